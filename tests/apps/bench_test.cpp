#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "apps/program.h"
#include "engine/digest.h"
#include "engine/files.h"

namespace lode::test {
namespace {

Arguments quick_bench(const std::string& only) {
  return {"bench", "--only", only, "--seconds", "0", "--threads", "1"};
}

TEST_CASE("bench counts only the products with voxels that exist") {
  const TemporaryFolder folder;
  // One point gives one voxel in each of the two frames, which has no neighbours.
  const std::filesystem::path scan = folder / "one \"point\".bin";
  write_file(scan, bytes_of(std::vector<float>{10, 0, -1, 0.5}));
  const auto report =
      nlohmann::json::parse(lode_succeeds(quick_bench("sparse") + Arguments{"--scan", scan, "--json"}).out);
  CHECK_EQ(report["source"], scan.string());
  CHECK_EQ(report["simulated"], false);
  CHECK_GT(report["peak_gflops"].get<double>(), 0);
  int checked = 0;
  for (const auto& layer : report["layers"]) {
    if (layer["model"] != "centerpoint-lite" || layer["kind"] != "submanifold") continue;
    CHECK_EQ(layer["flops"].get<int>(), 2 * 2 * layer["in"].get<int>() * layer["out"].get<int>());
    for (const char* pass : {"forward", "input_gradient", "weight_gradient"})
      CHECK_GT(layer[pass]["share"].get<double>(), 0);
    ++checked;
  }
  CHECK_GT(checked, 0);
}

TEST_CASE("bench rates a dense layer by the direct method's products") {
  const auto report =
      nlohmann::json::parse(lode_succeeds(quick_bench("centerpoint-lite") + Arguments{"--json"}).out);
  const auto& layer = report["layers"].back();
  REQUIRE_EQ(layer["input"], nlohmann::json{2, 80, 68});
  // Along an axis of n cells, 3 n - 2 pairs lie inside the map.
  CHECK_EQ(layer["flops"].get<double>(), 2.0 * 2 * (3 * 80 - 2) * (3 * 68 - 2) * 64 * 64);
  CHECK_GT(layer["gflops_after_relu"].get<double>(), 0);
}

TEST_CASE("bench says when its voxels are simulated") {
  const std::string table = lode_succeeds(quick_bench("centerpoint-lite")).out;
  for (const char* part : {"simulated data", "Peak", "submanifold", "dense"})
    CHECK_MESSAGE(table.find(part) != std::string::npos, table);
}

TEST_CASE("bench refuses a scan without voxels, and two sources at once") {
  const TemporaryFolder folder;
  write_file(folder / "empty.bin", "");
  const Arguments arguments = quick_bench("sparse") + Arguments{"--scan", folder / "empty.bin"};
  check_outcome(run_lode(arguments), 1, {"empty.bin", "no voxels"});
  check_outcome(run_lode(arguments + Arguments{"--data", folder.path()}), 2, {"not both"});
}

}  // namespace
}  // namespace lode::test
