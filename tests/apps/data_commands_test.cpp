#include <doctest/doctest.h>

#include <cmath>

#include <nlohmann/json.hpp>
#include "apps/program.h"
#include "support/datasets.h"

namespace lode::test {
namespace {

bool has(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

TEST_CASE("data info gives the finite points, the fields and their ranges") {
  const TemporaryFolder folder;
  write_file(folder / "a.bin", bytes_of(std::vector<float>{1, 2, 3, 0.5F, NAN, 0, 0, 0, -4, 5, 6, 1}));
  CHECK(nlohmann::json::parse(lode_succeeds({"data", "info", folder / "a.bin", "--json"}).out) ==
        nlohmann::json::parse(R"({"points": 2, "non_finite": 1, "fields": ["x", "y", "z", "intensity"],
                                  "ranges": {"x": [-4, 1], "y": [2, 5], "z": [3, 6], "intensity": [0.5, 1]}})"));
  CHECK(has(lode_succeeds({"data", "info", folder / "a.bin"}).out, "2 points, and 1 more"));
  write_file(folder / "a.bin", "");
  CHECK(has(lode_succeeds({"data", "info", folder / "a.bin", "--json"}).out, R"("points":0,)"));
  check_outcome(run_lode({"data", "info", folder / "b.bin"}), 1, {"b.bin", "No such file"});
}

TEST_CASE("data check passes what data synth writes, and lists the bad files of every split") {
  const TemporaryFolder folder;
  CHECK(has(lode_succeeds({"data", "synth", "--out", folder.path(), "--train", "2", "--val", "1"}).out,
            "simulated"));
  const std::string sound = lode_succeeds({"data", "check", folder.path()}).out;
  for (const char* part : {"simulated", "train: 2 frames", "val: 1 frame,"}) CHECK(has(sound, part));

  write_file(folder / "training/velodyne/000001.bin", "short");
  write_file(folder / "training/label_2/000002.txt", "Car 1\n");
  write_file(folder / "ImageSets/val.txt", "000000\n000002\n");
  const Outcome broken = run_lode({"data", "check", folder.path()});
  check_outcome(broken, 1, {"2 problems"});
  for (const char* part : {"000001.bin", "000002.txt, line 1", "train and val share 1"})
    CHECK(has(broken.out, part));
  check_outcome(run_lode({"data", "check", folder.path(), "--split", "val"}), 1, {"1 problem "});
  check_outcome(run_lode({"data", "synth", "--out", folder / "training"}), 1, {"left as it is"});
}

TEST_CASE("score prints a table or JSON, for the classes and overlaps asked for") {
  const TemporaryFolder folder;
  // An overlap of 6 / 10.
  write_file(folder / "labels/a.txt", "10 0 0 4 2 2 0 Bus\n");
  write_file(folder / "results/a.txt", "11 0 0 4 2 2 0 Bus 0.9\n");
  const Arguments files = {"score", "--labels", folder / "labels", "--results", folder / "results"};
  const Arguments lidar = files + Arguments{"--protocol", "lidar"};
  CHECK(has(lode_succeeds(lidar).out, "Bus    3d         0.70      0.00"));
  CHECK(nlohmann::json::parse(
            lode_succeeds(lidar + Arguments{"--class", "Bus=0.55", "--json"}).out)["Bus"]["3d"]["R40"][0] ==
        100);
  check_outcome(run_lode(lidar + Arguments{"--class", "Bus=70"}), 2, {"Bus=70", "between 0 and 1"});
  check_outcome(run_lode(files + Arguments{"--protocol", "kitti"}), 1, {"a.txt, line 1", "found 8 fields"});
  check_outcome(run_lode(files), 2, {"--protocol"});
}

TEST_CASE("score warns only of the classes that were asked for") {
  const TemporaryFolder folder;
  write_kitti_frame(folder / "data/training", "000001");
  write_file(folder / "results/000001.txt", "");
  const Arguments score = {"score",         "--protocol", "kitti",           "--labels",
                           folder / "data", "--results",  folder / "results"};
  CHECK(has(lode_succeeds(score).err, "no label of Pedestrian"));
  CHECK_FALSE(has(lode_succeeds(score + Arguments{"--class", "Car"}).err, "no label of"));
}

TEST_CASE("what a label file holds cannot steer the terminal") {
  const TemporaryFolder folder;
  write_kitti_frame(folder / "training", "000001", "C\x7fr" + std::string(kCarLine).substr(3));
  const Outcome outcome = run_lode({"data", "check", folder.path()});
  CHECK(has(outcome.out, "C\\x7fr"));
  CHECK_FALSE(has(outcome.out + outcome.err, "\x7f"));
}

TEST_CASE("an option that would have no effect is refused") {
  check_outcome(run_lode({"info", "--dataset", "waymo"}), 2, {"--dataset needs"});
  check_outcome(run_lode({"train", "demo", "--data", "a", "--out", "b", "--unlabelled-every", "2"}), 2,
                {"needs --unlabelled"});
  const TemporaryFolder folder;
  write_kitti_frame(folder / "training", "000001");
  check_outcome(run_lode({"view", folder.path(), "--out", folder / "a.png", "--calib", "c"}), 2,
                {"only for scans"});
}

}  // namespace
}  // namespace lode::test
