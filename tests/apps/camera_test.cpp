// A user's way with virtual points, and with further unlabelled scans.

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"
#include "data/folders.h"
#include "engine/files.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

Arguments with_virtual_points() {
  Arguments arguments;
  for (const char* assignment :
       {"data.fields=[x, y, z, intensity, red, source]", "data.virtual.cell=0.008",
        "model.sparse.nrconv=true", "model.sparse.discard=0.1", "augment.paste.coarse_chance=0.5",
        "augment.paste.shadows=true", "augment.paste.spin=0.5", "augment.paste.shift=0.5",
        "augment.pyramids.drop_chance=0.3", "train.max_steps=1"})
    arguments = arguments + Arguments{"--set", assignment};
  return arguments;
}

TEST_CASE("a model with virtual points works from the KITTI folder alone, and the same from stored points") {
  const TemporaryFolder folder;
  const fs::path data = folder / "data";
  lode_succeeds(
      {"data", "synth", "--out", data, "--train", "2", "--val", "1", "--max-distance", "24", "--camera"});
  fs::remove(data / "training/depth_2/000000.png");
  for (const char* frame : {"000000.png", "000002.png"}) fs::remove(data / "training/image_2" / frame);

  const Outcome trained = lode_succeeds(tiny_training(folder / "run", data) + with_virtual_points());
  constexpr std::string_view kWarning = "2 of the 3 frames have no image";
  check_outcome(trained, 0, {kWarning});
  CHECK(trained.err.find("no image") == trained.err.rfind("no image"));
  CHECK(content_of(folder / "run/report.html").find("By distance") != std::string::npos);

  lode_succeeds(tiny_training(folder / "plain", data) + Arguments{"--set", "train.max_steps=1"});
  CHECK(lode_succeeds({"compare", folder / "run", "--baseline", folder / "plain"}).out.find("gain") !=
        std::string::npos);

  const Outcome stored = lode_succeeds({"data", "virtual", data, "--out", folder / "copy", "--pictures"});
  check_outcome(stored, 0, {kWarning});
  CHECK(stored.out.find("every eighth beam was hidden") != std::string::npos);
  CHECK(is_present(folder / "copy/training/depth_pictures/000001.png"));
  CHECK(content_of(folder / "copy/training/label_2/000001.txt") ==
        content_of(data / "training/label_2/000001.txt"));
  check_outcome(run_lode({"data", "virtual", data, "--out", folder / "copy"}), 1, {"not empty"});

  const Arguments detect = {"detect", folder / "run", data / "training/velodyne/000001.bin", "--out",
                            folder / "found"};
  const auto boxes_with = [&](const fs::path& root, const Arguments& more = {}) {
    lode_succeeds(detect + Arguments{"--calib", root / "training/calib"} + more);
    return content_of(folder / "found/000001.json");
  };
  const std::string boxes = boxes_with(data);
  CHECK(boxes_with(folder / "copy", {"--set", "data.virtual.source=stored"}) == boxes);
  CHECK(boxes_with(data, {"--set", "data.virtual.source=completion"}) != boxes);
  lode_succeeds({"view", folder / "copy/training/velodyne/000001.bin", "--model", folder / "run", "--out",
                 folder / "scan.png", "--set", "data.virtual.source=stored"});
  check_outcome(run_lode(detect), 2, {"needs --calib"});
  fs::remove(data / "training/calib/000001.txt");
  check_outcome(run_lode(detect + Arguments{"--calib", data / "training/calib"}), 1, {"calib/000001.txt"});
}

TEST_CASE("eval gives its scores by distance") {
  const Arguments eval = {"eval", tiny_model(), "--data", tiny_dataset(), "--distances"};
  const nlohmann::json bands =
      nlohmann::json::parse(lode_succeeds(eval + Arguments{"12.5,20", "--json"}).out)["Car"]["by_distance"];
  REQUIRE(bands.size() == 3);
  CHECK(bands[1]["from"] == 12.5);
  CHECK(bands[2]["to"].is_null());
  CHECK(bands[0]["3d"]["R40"].size() == 3);
  CHECK(lode_succeeds(eval + Arguments{"20"}).out.find("from 20") != std::string::npos);
  for (const char* wrong : {"20,10", "0", "20,x"})
    check_outcome(run_lode(eval + Arguments{wrong}), 2, {"rising"});
}

TEST_CASE("virconv-s labels the scans of an odometry sequence, and trains on them") {
  const TemporaryFolder folder;
  const fs::path sequence = folder / "odometry/sequences/03";
  fs::create_directories(sequence);
  copy_of(tiny_dataset() / "training/velodyne", sequence / "velodyne");
  Arguments train = tiny_training(folder / "run") +
                    Arguments{"--unlabelled", folder / "odometry", "--unlabelled-every", "4"};
  check_outcome(run_lode(train), 2, {"--method"});
  train = train +
          Arguments{"--method",
                    "virconv-s",
                    "--init",
                    tiny_model(),
                    "--set",
                    "method.miner={type: fixed, first_min_score: [0], min_consistency: [0], min_points: [0]}",
                    "--set",
                    "method.teacher={min_score: 0, views: {rotations: [0]}}"};
  check_outcome(run_lode(train), 1, {"03/calib.txt", "missing"});

  write_file(sequence / "calib.txt",
             "P2: 721.5377 0 609.5593 0 0 721.5377 172.854 0 0 0 1 0\nTr: 0 -1 0 0 0 0 -1 0 1 0 0 0\n");
  const Outcome outcome = lode_succeeds(train);
  check_outcome(outcome, 0, {"8 simulated frames", "Round 1, mined"});
  CHECK(outcome.err.find("mined: 0 Car, 0 Pedestrian, 0 Cyclist") == std::string::npos);
}

}  // namespace
}  // namespace lode::test
