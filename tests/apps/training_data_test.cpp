// What a run makes of its data: scans in other frames, several datasets, and simulated streets.

#include <doctest/doctest.h>
#include <fmt/core.h>
#include <lode/data/dataset.h>

#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"
#include "engine/files.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;

/// The tiny dataset's train frames in the plain layout, with its cars under another name.
fs::path moved_copy(const fs::path& out, const Vector3& shift, const char* car = "Car",
                    float brightness = 1) {
  const std::unique_ptr<Dataset> source = open_dataset(tiny_dataset(), "train");
  for (std::int64_t frame = 0; frame < source->size(); ++frame) {
    const Sample sample = read_sample(*source, frame, {{"Car"}});
    std::string scan = "x y z intensity\n";
    for (std::int64_t row = 0; row < sample.points.size(); ++row) {
      const float* const p = sample.points.row(row);
      scan += fmt::format("{:.4f} {:.4f} {:.4f} {}\n", p[0] + shift.x, p[1] + shift.y, p[2] + shift.z,
                          p[3] * brightness);
    }
    std::string labels;
    for (const TargetBox& target : sample.boxes) {
      const auto& [x, y, z, length, width, height, yaw] = target.box;
      labels += fmt::format("{:.4f} {:.4f} {:.4f} {} {} {} {} {}\n", x + shift.x, y + shift.y, z + shift.z,
                            length, width, height, yaw, car);
    }
    write_file(out / "scans" / (sample.name + ".txt"), scan);
    write_file(out / "labels" / (sample.name + ".txt"), labels);
  }
  return out;
}

const Arguments kOneStep = {"--set", "train.max_steps=1", "--set", "augment.paste.counts=[]"};

double first_loss(const fs::path& run) {
  return json::parse(content_of(run / "metrics.jsonl")).at("loss");
}

fs::path recipe_with_built_in_range(const TemporaryFolder& folder) {
  write_file(folder / "recipe.yaml", "extends: demo\naugment:\n  paste: {counts: []}\n");
  return folder / "recipe.yaml";
}

TEST_CASE("scans at any height teach what they teach as recorded") {
  const TemporaryFolder folder;
  const auto loss_at = [&](const char* name, double height) {
    lode_succeeds(Arguments{"train", recipe_with_built_in_range(folder), "--data",
                            moved_copy(folder / name, {0, 0, height}), "--out", folder / name / "run"} +
                  kOneStep);
    return first_loss(folder / name / "run");
  };
  CHECK(loss_at("raised", 310) == doctest::Approx(loss_at("as recorded", 0)).epsilon(0.03));
}

TEST_CASE("a run whose range misses most frames stops before it starts") {
  const TemporaryFolder folder;
  check_outcome(run_lode(tiny_training(folder / "run", moved_copy(folder / "data", {0, 0, 30})) + kOneStep),
                1, {"most frames would teach nothing", "data.range"});
  CHECK_FALSE(fs::exists(folder / "run/config.yaml"));
}

TEST_CASE("a run resumes with its own recipe after a built-in file has changed") {
  const TemporaryFolder folder;
  const Arguments command =
      Arguments{"train", "demo", "--data", tiny_dataset(), "--out", folder.path(), "--resume"} + kOneStep;
  // As if the built-in file had had this rate then.
  lode_succeeds(command + Arguments{"--set", "train.learning_rate=0.005"});
  const std::string model = content_of(folder / "model.safetensors");
  fs::remove(folder / "model.safetensors");
  check_outcome(run_lode(command), 0, {"train.learning_rate was 0.005 and is now 0.008"});
  CHECK(content_of(folder / "model.safetensors") == model);
  check_outcome(run_lode(command + Arguments{"--set", "train.learning_rate=0.001"}), 1, {"cannot resume"});
}

TEST_CASE("further datasets join a run, placed and with their classes merged") {
  const TemporaryFolder folder;
  const Arguments both =
      tiny_training(folder / "run") + kOneStep +
      Arguments{"--overwrite", "--also-data", moved_copy(folder / "more", {0, 0, 50}, "auto")};
  check_outcome(run_lode(both), 1, {"none of its labels (auto)", "data.aliases"});
  const Arguments merged = both + Arguments{"--set", "data.aliases.auto=Car"};
  check_outcome(run_lode(merged + Arguments{"--set", "data.also_repeats=[1, 2]"}), 1, {"one for each"});

  const Outcome outcome =
      lode_succeeds(merged + Arguments{"--set", "data.also_repeats=[3]", "--set", "train.max_steps=6"});
  // Its last scan is for val.
  check_outcome(outcome, 0, {"adds 15 frames", "auto as Car"});
  CHECK(outcome.err.find("teaches nothing") == std::string::npos);
  CHECK(json::parse(content_of(folder / "run/results.json")).at("given").at("frames") == 6 + 15);

  check_outcome(run_lode(tiny_training(folder / "bright") +
                         Arguments{"--also-data", moved_copy(folder / "255", {}, "Car", 255)}),
                1, {"its intensities reach", "data.fields"});
}

TEST_CASE("street starts from simulated weights unless told otherwise, whatever the number of streets") {
  const TemporaryFolder folder;
  lode_succeeds({"data", "synth", "--simulator", "streets", "--sensor", "rosette", "--train", "500000",
                 "--val", "0", "--out", folder / "streets"});
  const auto train = [&](const char* run, const Arguments& more) {
    return lode_succeeds(Arguments{"train", "street", "--data", folder / "streets", "--out", folder / run,
                                   "--set", "data.range=[0, -12.8, -3.3, 25.6, 12.8, 1.5]"} +
                         kOneStep + more);
  };
  check_outcome(train("default", {}), 0, {"Starting from street-simulated", "500000 simulated frames"});
  CHECK(train("none", {"--init", "none"}).err.find("Starting from") == std::string::npos);
  train("named", {"--init", "street-simulated"});
  const auto model_of = [&](const char* run) { return content_of(folder / run / "model.safetensors"); };
  CHECK((model_of("default") == model_of("named")));
  CHECK((model_of("default") != model_of("none")));
  CHECK(json::parse(content_of(folder / "default/results.json")).at("start") == "street-simulated");
  CHECK(json::parse(content_of(folder / "none/results.json")).at("start") == "none");
}

TEST_CASE("sparsify refuses simulated streets before it simulates any") {
  const TemporaryFolder folder;
  lode_succeeds({"data", "synth", "--simulator", "streets", "--train", "2", "--out", folder / "streets"});
  const Outcome refused = run_lode({"data", "sparsify", folder / "streets", "--out", folder / "few"});
  check_outcome(refused, 1, {"streets: labels can be withheld only", "--simulator kitti"});
}

}  // namespace
}  // namespace lode::test
