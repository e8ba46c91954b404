#include <doctest/doctest.h>
#include <fmt/format.h>
#include <lode/mining/train.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "apps/tiny_run.h"
#include "data/folders.h"
#include "engine/files.h"
#include "support/datasets.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

Json boxes_in(const fs::path& file) {
  return Json::parse(content_of(file)).at("boxes");
}

struct ShortDrive {
  ShortDrive() {
    lode_succeeds({"data", "synth", "--simulator", "drive", "--sensor", "even", "--seed", "3", "--scans", "5",
                   "--out", drive});
  }

  TemporaryFolder folder;
  fs::path drive = folder / "drive";
};

TEST_CASE_FIXTURE(ShortDrive,
                  "track: the labels of a drive, as detections, give back their tracks and velocities") {
  for (const Arguments& mode : {Arguments(), Arguments{"--offline"}}) {
    lode_succeeds(Arguments{"track", drive, "--results", drive / "labels", "--out", folder / "tracks"} +
                  mode);
    std::set<std::pair<int, int>> pairs;
    std::set<int> objects;
    for (const char* scan : {"000000.json", "000002.json", "000004.json"}) {
      for (const Json& found : boxes_in(folder / "tracks" / scan)) {
        for (const Json& label : boxes_in(drive / "labels" / scan)) {
          const auto off = [&](int axis) {
            return found["center"][axis].get<double>() - label["center"][axis].get<double>();
          };
          if (std::hypot(off(0), off(1)) > 0.1) continue;
          pairs.emplace(label["track"], found["track"]);
          objects.insert(label["track"].get<int>());
          if (!mode.empty())
            CHECK(std::fabs(found["velocity"][0].get<double>() -
                            label.value("velocity", std::array{0.0, 0.0})[0]) < 1.5);
        }
      }
    }
    CHECK(objects.size() > 5);
    CHECK(pairs.size() == objects.size());
  }
  check_outcome(run_lode({"track", drive, "--results", drive / "labels", "--out", drive / "labels"}), 1,
                {"not empty"});
  check_outcome(run_lode({"track", tiny_model(), tiny_dataset(), "--out", folder / "none"}), 1,
                {"times.txt"});
  check_outcome(run_lode({"poses", drive, "--out", drive / "poses.txt"}), 1, {"--overwrite"});
}

TEST_CASE("track: KITTI's detections come back in its tracking format, with a gap filled") {
  const TemporaryFolder folder;
  std::string lines;
  for (const int frame : {0, 1, 2, 4, 5})
    lines += fmt::format("{},2,{},100,{},150,9,1.5,1.6,4,2,1.7,{},-1.57,0\n", frame, 10 * frame,
                         60 + 10 * frame, 20 + frame);
  write_file(folder / "found/Car/0007.txt", lines);
  lode_succeeds(
      {"track", "--results", folder / "found", "--format", "kitti", "--offline", "--out", folder / "out"});
  const std::string text = content_of(folder / "out/0007.txt");
  CHECK(std::ranges::count(text, '\n') == 6);
  CHECK(text.find("\n3 0 Car -1 -1 ") != std::string::npos);
  const std::string up_to_z = " 30.0000 100.0000 90.0000 150.0000 1.5000 1.6000 4.0000 2.0000 1.7000 ";
  REQUIRE(text.find(up_to_z) != std::string::npos);
  CHECK(std::stod(text.substr(text.find(up_to_z) + up_to_z.size())) == doctest::Approx(23).epsilon(1e-4));
}

TEST_CASE("score: KITTI tracking takes a file for each sequence or scan, and so do several drives") {
  const TemporaryFolder folder;
  const std::string car = "Car 0 0 0 500 150 600 220 1.5 1.6 4 2 1.7 20 0";
  fs::create_directories(folder / "kitti/training/calib");
  fs::copy_file(files_in(tiny_dataset() / "training/calib", ".txt").at(0),
                folder / "kitti/training/calib/0001.txt");
  for (const std::string scan : {"000000", "000003"})
    write_file(folder / "kitti/training/velodyne/0001" / (scan + ".bin"), "");
  write_file(folder / "kitti/training/label_02/0001.txt", "3 7 " + car + "\n");
  write_file(folder / "whole/0001.txt", "3 1 " + car + " 0.9\n");
  write_file(folder / "early/0001.txt", "0 1 " + car + " 0.9\n");
  write_file(folder / "scans/0001/000003.txt", car + " 0.9\n");
  const auto score = [&](const char* protocol, const char* labels, const char* results) {
    const Outcome outcome = run_lode({"score", "--protocol", protocol, "--labels", folder / labels, "--split",
                                      "all", "--results", folder / results, "--json"});
    return Json::parse(outcome.out).at("Car").at("3d").at("R11").at(0).get<double>();
  };
  // KITTI's own code reaches only the first of its eleven recalls with one object.
  CHECK(score("kitti", "kitti", "whole") == doctest::Approx(100.0 / 11));
  CHECK(score("kitti", "kitti", "scans") == doctest::Approx(100.0 / 11));
  CHECK(score("kitti", "kitti", "early") == 0);

  write_file(folder / "drives/a/scans/0.txt", "1 2 3\n");
  write_file(folder / "drives/a/times.txt", "0\n");
  write_file(folder / "drives/a/labels/0.txt", "10 0 0 4 2 1.5 0 Car\n");
  write_file(folder / "found/a/0.txt", "10 0 0 4 2 1.5 0 Car 0.9\n");
  CHECK(score("lidar", "drives", "found") > 0);
}

TEST_CASE_FIXTURE(ShortDrive,
                  "two boxes of a drive become tracks, and a run on it resumes with the same bits") {
  const fs::path few = folder / "few";
  lode_succeeds({"data", "sparsify", drive, "--boxes", "2", "--class", "Car", "--out", few});
  const Arguments train = {"train",    source_folder() / "tests/support/tiny_model.yaml",
                           "--data",   few,
                           "--method", "lode",
                           "--set",    "train.epochs=1",
                           "--set",    "augment.paste.counts=[6]",
                           "--set",    "method.rounds.count=2",
                           "--set",    "method.burn_in.repeats=1",
                           "--set",    "method.teacher.fuse_views=false",
                           "--set",    "train.micro_batches=1"};
  lode_succeeds(train + Arguments{"--out", folder / "a"});
  lode_succeeds({"label", folder / "a", "--data", few, "--out", folder / "labels"});
  // The model is untrained, so only the given boxes' own points can have led to these.
  std::multiset<int> given;
  std::multiset<int> added;
  for (const fs::path& file : files_in(folder / "labels", ".json")) {
    for (const Json& box : boxes_in(file))
      (box.contains("score") ? added : given).insert(box.at("track").get<int>());
  }
  REQUIRE(given.size() == 2);
  // One is oncoming and has about 20 points, too few to hold on to. The other drives ahead of the sensor.
  constexpr int kAhead = 4005;
  for (const int track : given) CHECK(added.count(track) >= 2);
  const auto distance_ahead = [](const fs::path& file) {
    const Json boxes = boxes_in(file);
    return std::ranges::find_if(boxes, [](const Json& box) { return box.at("track") == kAhead; })
        ->at("center")[0]
        .get<double>();
  };
  REQUIRE(added.count(kAhead) == 4);
  for (const fs::path& file : files_in(folder / "labels", ".json"))
    CHECK(std::abs(distance_ahead(file) - distance_ahead(drive / "labels" / file.filename())) < 0.3);

  TrainOptions options = {.model = train[1],
                          .data = few,
                          .out = folder / "b",
                          .method = "lode",
                          .earlier_run = EarlierRun::resume};
  for (std::size_t word = 7; word < train.size(); word += 2) options.overrides.push_back(train[word]);
  int steps = 0;
  options.on_step = [&](const StepResult& /*step*/) { ++steps; };
  options.should_stop = [&] { return steps == 2; };
  CHECK(lode::train(options).was_stopped);
  lode_succeeds(train + Arguments{"--out", folder / "b", "--resume"});
  for (const char* file : {"model.safetensors", "mined.safetensors"})
    CHECK(content_of(folder / "a" / file) == content_of(folder / "b" / file));
}

}  // namespace
}  // namespace lode::test
