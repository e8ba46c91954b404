// The shipped weights are also a stored file of format version 1, which every later release must open.

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "apps/program.h"

namespace lode::test {
namespace {

TEST_CASE("the shipped model opens, and is small") {
  const auto info = nlohmann::json::parse(
      lode_succeeds({"info", source_folder() / "models/centerpoint-lite.safetensors", "--json"}).out);
  CHECK(info.at("classes") == nlohmann::json{"Car", "Pedestrian", "Cyclist"});
  CHECK(std::filesystem::file_size(source_folder() / "models/centerpoint-lite.safetensors") < 4'000'000);
}

TEST_CASE("weights that learnt from whole circles beside KITTI's frames need no turned views") {
  const TemporaryFolder folder;
  lode_succeeds({"data", "synth", "--out", folder / "data", "--train", "0", "--val", "1", "--full-circle"});
  const auto warnings_of = [&](const char* model) {
    return lode_succeeds({"detect", model, folder / "data/training/velodyne", "--out", folder / model}).err;
  };
  CHECK(warnings_of("centerpoint-lite").find("turns") != std::string::npos);
  CHECK(warnings_of("street").find("turns") == std::string::npos);
}

// Under the sanitizers, 92 real scans would take minutes.
#ifndef __SANITIZE_ADDRESS__
REAL_DATA_TEST_CASE("the shipped model has the scores on its card", "kitti") {
  const auto cars =
      nlohmann::json::parse(
          lode_succeeds({"eval", "centerpoint-lite", "--data", real_data("kitti"), "--json"}).out)
          .at("Car");
  CHECK(cars.at("3d").at("R40").at(1).get<double>() == doctest::Approx(65.38).epsilon(1e-4));
  CHECK(cars.at("aos").at("R40").at(1).get<double>() == doctest::Approx(84.82).epsilon(1e-4));
}

REAL_DATA_TEST_CASE("weights that have seen no real scan are scored on KITTI by its own protocol", "kitti") {
  const auto scores = nlohmann::json::parse(
      lode_succeeds({"eval", "street-simulated", "--data", real_data("kitti"), "--json"}).out);
  CHECK(scores.at("Car").at("3d").at("R40").at(1).get<double>() == doctest::Approx(64.3).epsilon(1e-3));
}
#endif

}  // namespace
}  // namespace lode::test
