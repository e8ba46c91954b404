// A user's way with a depth network.

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"
#include "engine/files.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

TEST_CASE("a depth network trains, resumes to the same bits, is scored, and makes virtual points") {
  const TemporaryFolder folder;
  const fs::path data = folder / "data";
  lode_succeeds(
      {"data", "synth", "--out", data, "--train", "2", "--val", "1", "--max-distance", "24", "--camera"});
  // The first frame must teach by its hidden beams.
  for (const char* file : {"depth_2/000000.png", "image_2/000000.png"}) fs::remove(data / "training" / file);
  fs::remove_all(data / "training/label_2");
  const Arguments train = {"train",
                           "depth-lite",
                           "--data",
                           data,
                           "--out",
                           folder / "run",
                           "--checkpoint-every",
                           "2",
                           "--set",
                           "depth={widths: [4, 4], head: [], window: [32, 32], type: lite, squared_loss: 0}",
                           "--set",
                           "train.max_steps=3"};
  const Outcome trained = lode_succeeds(train + Arguments{"--threads", "1"});
  check_outcome(trained, 0, {"2 simulated frames, of which 1 have an image"});
  CHECK(trained.out.find("pixels, image withheld: network") != std::string::npos);
  CHECK(content_of(folder / "run/report.html").find("beams, with image: completion") != std::string::npos);

  const std::string model = content_of(folder / "run/model.safetensors");
  fs::remove(folder / "run/model.safetensors");
  REQUIRE(fs::remove(folder / "run/checkpoint-000000003.safetensors"));
  check_outcome(run_lode(train + Arguments{"--resume", "--seed", "1"}), 1, {"train.seed was 0"});
  check_outcome(run_lode(train + Arguments{"--resume", "--threads", "2"}), 0, {"Resuming after step 2"});
  CHECK(content_of(folder / "run/model.safetensors") == model);
  check_outcome(run_lode(train + Arguments{"--method", "lode"}), 2, {"--method does not apply"});
  check_outcome(run_lode({"train", "penet", "--data", data, "--out", folder / "penet"}), 1, {"lode import"});

  // The stored points take the place of the depth map, and a lower confidence lets more of them in.
  const auto stored_bytes = [&](const char* out, const char* confidence) {
    lode_succeeds({"data", "virtual", data, "--split", "val", "--depth", folder / "run", "--min-confidence",
                   confidence, "--out", folder / out});
    return fs::file_size(folder / out / "training/velodyne_depth/000002.npy");
  };
  CHECK(stored_bytes("all", "0") > 2 * stored_bytes("none", "1"));
  check_outcome(run_lode({"data", "virtual", data, "--depth", tiny_model(), "--out", folder / "wrong"}), 1,
                {"a depth network is needed"});
  check_outcome(
      run_lode({"detect", "depth-lite", data / "training/velodyne/000000.bin", "--out", folder / "wrong"}), 1,
      {"this is a Lode depth network"});
}

TEST_CASE("info knows the depth networks, and eval scores one on a JPEG's frame") {
  using nlohmann::json;
  const json penet = json::parse(lode_succeeds({"info", "penet", "--json"}).out);
  // As PyTorch counts them in its authors' code.
  CHECK(penet["parameters"] == 131'908'376);
  CHECK(penet["shipped_depth_networks"] == json::array({"depth-lite"}));
  const json scores =
      json::parse(lode_succeeds({"eval", "depth-lite", "--data",
                                 source_folder() / "tests/detection/depth/frame", "--split", "all", "--json"})
                      .out);
  CHECK(scores.at("beams, with image: network")["all"]["hidden"] > 40);
  CHECK(scores.at("beams, with image: network")["objects"]["mean"].is_null());
}

}  // namespace
}  // namespace lode::test
