// What users stored in version 1 of each format. Later releases must pass these tests on the same files.

#include <doctest/doctest.h>
#include <lode/data/dataset.h>
#include <lode/nn/safetensors.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

fs::path stored(const fs::path& name) {
  return source_folder() / "tests/stored/1" / name;
}

/// The stored file's values must all be there. Numbers may differ by rounding.
void check_holds(const fs::path& file, const fs::path& expected) {
  const nlohmann::json values = nlohmann::json::parse(content_of(file)).flatten();
  const nlohmann::json wanted = nlohmann::json::parse(content_of(expected)).flatten();
  REQUIRE(wanted.size() >= 9);
  for (const auto& entry : wanted.items()) {
    const std::string& place = entry.key();
    CAPTURE(place);
    REQUIRE(values.contains(place));
    if (entry.value().is_number()) {
      CHECK(values[place].get<double>() == doctest::Approx(entry.value().get<double>()).epsilon(1e-3));
    } else {
      CHECK(values[place] == entry.value());
    }
  }
}

void check_finds_the_stored_boxes(const fs::path& model) {
  const TemporaryFolder folder;
  lode_succeeds({"detect", model, stored("data/scans/c.bin"), "--out", folder.path()});
  check_holds(folder / "c.json", stored("found/c.json"));
}

Arguments training(const fs::path& recipe, const fs::path& out) {
  return {"train", recipe, "--data", stored("data"), "--out", out};
}

TEST_CASE("a stored model finds the boxes that it found") {
  check_finds_the_stored_boxes(stored("run/model.safetensors"));
}

TEST_CASE("a run that was stored within a round of mining resumes, and ends as it did") {
  const TemporaryFolder folder;
  const fs::path run = copy_of(stored("run"), folder / "run");
  fs::remove(run / "model.safetensors");
  check_outcome(run_lode(training(stored("recipe.yaml"), run) + Arguments{"--resume"}), 0,
                {"Resuming after step 55 of 60"});
  check_finds_the_stored_boxes(run / "model.safetensors");
  CHECK(std::ranges::count(content_of(run / "metrics.jsonl"), '\n') == 60);
}

TEST_CASE("a stored recipe, as written or as resolved, still describes its model") {
  const NamedTensors expected = read_safetensors(stored("run/model.safetensors")).tensors;
  for (const char* recipe : {"recipe.yaml", "run/config.yaml"}) {
    const TemporaryFolder folder;
    lode_succeeds(training(stored(recipe), folder.path()) + Arguments{"--set", "train.max_steps=2"});
    const NamedTensors weights = read_safetensors(folder / "model.safetensors").tensors;
    CHECK(std::ranges::equal(weights, expected, [](const auto& first, const auto& second) {
      return first.first == second.first && first.second.shape() == second.second.shape();
    }));
  }
}

TEST_CASE("a stored record of mining gives the labels that it gave") {
  const TemporaryFolder folder;
  lode_succeeds({"label", stored("run"), "--data", stored("data"), "--out", folder / "completed"});
  check_holds(folder / "completed/a.json", stored("completed/a.json"));
}

TEST_CASE("stored labels keep their boxes and how complete they are") {
  const std::unique_ptr<Dataset> dataset = open_dataset(stored("data"), "all");
  REQUIRE(dataset->size() == 3);
  CHECK(dataset->label_status(0) == LabelStatus::partial);
  CHECK(dataset->label_status(2) == LabelStatus::full);
  const std::vector<LabelledObject> objects = dataset->objects(2);
  REQUIRE(objects.size() == 2);
  const auto [x, y, z, length, width, height, yaw] = objects[1].box;
  CHECK(objects[1].class_name == "crate");
  CHECK(std::vector{x, y, z, length, width, height, yaw} == std::vector<float>{9, 2, -1, 2, 1, 1, 0.5});
}

}  // namespace
}  // namespace lode::test
