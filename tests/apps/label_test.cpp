#include <doctest/doctest.h>
#include <lode/mining/label.h>

#include <csignal>
#include <thread>

#include "apps/tiny_run.h"
#include "data/kitti_tracks.h"
#include "engine/files.h"
#include "support/datasets.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

std::int64_t count_below(const fs::path& folder) {
  return std::distance(fs::recursive_directory_iterator(folder), {});
}

TEST_CASE("label writes all of its files or none, into a new folder and over earlier ones") {
  const TemporaryFolder folder;
  const fs::path out = folder / "out";
  LabelOptions options = {.source = tiny_model(), .data = tiny_dataset(), .out = out, .overwrite = true};
  const auto stops_at = [&](int question) {
    options.should_stop = [&] { return --question == 0; };
    return label(options).was_stopped;
  };
  CHECK(stops_at(4));
  CHECK(fs::is_empty(folder.path()));
  CHECK_FALSE(stops_at(100));
  CHECK(count_below(folder.path()) == 8);

  write_file(out / "000000.txt", "corrected");
  write_file(out / "notes.md", "mine");
  CHECK(stops_at(6));
  CHECK(content_of(out / "000000.txt") == "corrected");
  CHECK_FALSE(stops_at(100));
  CHECK(content_of(out / "000000.txt") != "corrected");
  CHECK(content_of(out / "notes.md") == "mine");
  CHECK(count_below(folder.path()) == 9);
}

TEST_CASE("a model that sees all around labels only the camera's view of a KITTI dataset") {
  const TemporaryFolder folder;
  lode_succeeds({"data", "synth", "--full-circle", "--train", "1", "--val", "1", "--out", folder / "data"});
  fs::remove_all(folder / "data/training/label_2");
  const auto least_depth = [&](const std::vector<std::string>& overrides) {
    LabelOptions options = {.source = source_folder() / "models/street.safetensors",
                            .data = folder / "data",
                            .out = folder / "out",
                            .overwrite = true};
    options.overrides = overrides;
    options.min_score = 0.3;
    label(options);
    double least = 100;
    for (const KittiObject& each : parse_kitti_objects(TextTable(folder / "out/000000.txt"), BoxRole::result))
      least = std::min(least, each.location.z);
    return least;
  };
  CHECK(least_depth({}) > 0);
  CHECK(least_depth({"data.camera_view_only=false"}) < 0);
}

TEST_CASE("Ctrl-C while label writes leaves no part of the files, and no draft") {
  constexpr std::int64_t kFrames = 200;
  const TemporaryFolder folder;
  for (std::int64_t frame = 0; frame < kFrames; ++frame)
    write_kitti_frame(folder / "data/training", std::to_string(frame));
  const fs::path parent = folder / "parent";
  fs::create_directory(parent);
  Process process(
      {"label", tiny_model(), "--data", folder / "data", "--split", "all", "--out", parent / "out"});
  while (process.is_running() && fs::is_empty(parent))
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  process.send(SIGINT);
  const Outcome outcome = process.wait();
  // On a busy machine the signal may come too late.
  if (fs::is_empty(parent)) {
    check_outcome(outcome, 128 + SIGINT, {"Nothing was written"});
  } else {
    CHECK(count_below(parent) == kFrames + 2);
  }
}

}  // namespace
}  // namespace lode::test
