#include <doctest/doctest.h>
#include <fmt/format.h>
#include <lode/engine/device.h>

#include <cmath>

#include "data/drive.h"
#include "data/files.h"
#include "data/simulated_drive.h"
#include "data/stored_dataset.h"
#include "drives/odometry.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

constexpr std::string_view kStill = "1 0 0 0 0 1 0 0 0 0 1 0\n";
constexpr std::string_view kCar =
    R"({"class": "Car", "center": [9, 0, 0], "size": [4, 2, 2], "yaw": 0, "track": 7})";

struct ThreeScans : Files {
  explicit ThreeScans(const std::string& folder = "") { add(folder); }

  void add(const std::string& folder) const {
    for (const char* name : {"scans/a.csv", "scans/b.csv", "scans/c.csv"}) with(folder + name, "9 0 0\n");
    with(folder + "times.txt", "0.5\n0.6\n0.8\n");
  }
  std::unique_ptr<Dataset> open(const char* split = "all") const { return open_dataset(root(), split); }
};

TEST_CASE_FIXTURE(ThreeScans, "times and poses are read as editors save them, and a split parts the drive") {
  for (const std::string& times : saved_variants("0.5\n0.6\n0.8\n")) {
    with("times.txt", times);
    // "0,5" alone on a line might as well be seconds and nanoseconds.
    if (times.starts_with("0,5")) {
      check_error([&] { open()->time(2); }, {"times.txt, line 1", "decimal point"});
    } else {
      CHECK(open()->time(2) == 0.8);
    }
  }
  const std::string turned = "0 -1 0 5.5 1 0 0 2 0 0 1 0\n";
  for (const std::string& poses : saved_variants(turned + "0 -1 0 5.5 1 0 0 3.5 0 0 1 0\n" + turned)) {
    with("poses.txt", poses);
    const std::vector<Drive> drives = drives_of(*open(), {2, 0, 1});
    REQUIRE(drives.size() == 1);
    CHECK(drives[0].times == std::vector{0.5, 0.6, 0.8});
    CHECK(drives[0].sensor(1).x == 1.5);
  }
  with("poses.txt", format_poses(std::vector<Pose>{{}, {}, {.part = 1}}));
  CHECK(drives_of(*open(), {0, 1, 2}).at(1).frames == std::vector<std::int64_t>{2});
}

TEST_CASE_FIXTURE(ThreeScans, "a drive's faults are errors with file and line") {
  const std::string still(kStill);
  for (const auto& fault : std::vector<std::array<std::string, 4>>{
           {"times.txt", "1\n3\n2\n", "times.txt, line 3", "does not come after"},
           {"times.txt", "1\n2\n", "times.txt, line 2", "3 scans"},
           {"times.txt", "1\n2\n3\n4\n", "times.txt, line 4", "only 3 scans"},
           {"times.txt", "100\n200\n300\n", "times.txt, line 2", "no seconds"},
           {"poses.txt", still + still, "poses.txt, line 2", "3 scans"},
           {"poses.txt", still + "2 0 0 0 0 1 0 0 0 0 1 0\n" + still, "poses.txt, line 2", "no rotation"},
           {"poses.txt", still + still + "-1 0 0 0 0 1 0 0 0 0 1 0\n", "poses.txt, line 3", "no rotation"},
           {"labels/a.json", fmt::format(R"({{"boxes": [{0}, {0}]}})", kCar), "a.json, box 2", "same track"},
           {"labels/a.txt", "x y z l w h yaw class track\n1 1 1 1 1 1 0 a 3\n9 1 1 1 1 1 0 a 3\n",
            "a.txt, line 3", "same track"}}) {
    const ThreeScans drive;
    drive.with(fault[0], fault[1]);
    check_error([&] { drive.open()->objects(0); }, {fault[2], fault[3]});
  }
  with("scans/9.csv", "1 1 1\n");
  with("scans/10.csv", "1 1 1\n");
  check_error([&] { open(); }, {"10 comes before 9", "digits"});
}

TEST_CASE("a drive that is being labelled gives no frame to val") {
  const Files files;
  std::string times;
  for (int scan = 0; scan < 8; ++scan) {
    files.with(fmt::format("scans/{}.csv", scan), "9 0 0\n");
    if (scan < 6) files.with(fmt::format("labels/{}.json", scan), fmt::format(R"({{"boxes": [{}]}})", kCar));
    times += fmt::format("{}\n", scan);
  }
  CHECK(dataset_splits(files.root()) == std::vector<std::string>{"train", "val"});
  files.with("times.txt", times);
  CHECK(dataset_splits(files.root()) == std::vector<std::string>{"train"});
  CHECK(open_dataset(files.root(), "train")->objects(5).at(0).track == 7);
}

TEST_CASE("a dataset may hold several drives, and its lists name whole ones") {
  const ThreeScans files("north/");
  files.add("south/");
  files.with("south/labels/b.json", fmt::format(R"({{"boxes": [{}]}})", kCar));
  const auto all = files.open("train");
  CHECK(frames_by_sequence(*all) == std::vector<std::vector<std::int64_t>>{{0, 1, 2}, {3, 4, 5}});
  CHECK(all->name(4) == "south/b");
  CHECK(completed_labels(*all, 4, {}).name == "south/b.json");

  std::vector<KeptLabels> kept(6);
  kept[4] = {LabelStatus::partial, {0}};
  const TemporaryFolder out;
  write_with_fewer_labels(files.root(), *all, kept, out / "copy");
  CHECK(open_dataset(out / "copy", "all")->label_status(4) == LabelStatus::partial);
  CHECK(open_dataset(out / "copy", "all")->time(5) == 0.8);

  files.with("ImageSets/val.txt", "north\n");
  CHECK(files.open("val")->sequence(0) == "north");
  CHECK(frame_names(*files.open("train")) == std::vector<std::string>{"south/a", "south/b", "south/c"});
}

TEST_CASE("KITTI tracking is a dataset with times, poses and tracks") {
  const Files files;
  for (const std::string sequence : {"0000", "0001"}) {
    files.with("training/calib/" + sequence + ".txt",
               std::string(kCalibrationText) + "Tr_imu_velo 1 0 0 -1 0 1 0 0 0 0 1 0\n");
    for (const char* scan : {"/000000.bin", "/000002.bin"})
      files.with("training/velodyne/" + sequence + scan, "");
  }
  files.with("training/label_02/0000.txt", "2 5 " + std::string(kCarLine));
  // Heading north, and then 0.0001 degrees further, which are 11.132 m on this sphere.
  files.with("training/oxts/0000.txt",
             "49 8 100 0 0 1.5707963\n49 8 100 0 0 1.5707963\n49.0001 8 101 0 0 1.5707963\n");
  const auto train = open_dataset(files.root(), "train");
  CHECK(frame_names(*train) == std::vector<std::string>{"0000/000000", "0000/000002"});
  CHECK(train->objects(0).empty());
  CHECK(train->objects(1).at(0).track == 5);
  const Drive drive = drives_of(*train, {0, 1}).at(0);
  CHECK(drive.times[1] == 0.2);
  CHECK(drive.sensor(1).x == doctest::Approx(11.132).epsilon(1e-4));
  CHECK(drive.sensor(1).z == doctest::Approx(1));
  CHECK(open_dataset(files.root(), "val")->label_status(0) == LabelStatus::none);
  files.with("training/label_02/0000.txt", "2 5 " + std::string(kCarLine) + "2 5 " + std::string(kCarLine));
  check_error([&] { open_dataset(files.root(), "train"); }, {"0000.txt, line 2", "track 5 twice"});
}

TEST_CASE("a recording is refused with the command that converts it") {
  const Files files;
  const std::string bag = files.with("run/a.mcap", "x");
  check_error([&] { read_scan(bag); }, {"lode-convert '" + bag + "' --out"});
  check_error([&] { recognise_dataset(bag); }, {"lode-convert"});
  check_error([&] { recognise_dataset(files.root() / "run"); }, {"lode-convert"});
}

/// A few scans of few beams, since the sanitizers slow registration down very much.
struct SimulatedDrive {
  explicit SimulatedDrive(double speed, std::int64_t seed = 3) {
    write_simulated_drive(folder / "drive", {seed, /*scans=*/6, /*rate=*/10, speed, ScanPattern::even});
    frames = open_dataset(folder / "drive", "all");
  }

  /// The largest distance from the true position.
  double error(bool deskews) const {
    Odometry odometry;
    double largest = 0;
    for (std::int64_t scan = 0; scan < frames->size(); ++scan) {
      const Pose found = odometry
                             .add(deskews ? frames->recorded_points(scan) : frames->points(scan),
                                  frames->time(scan).value_or(0))
                             .pose;
      const Affine truth = frames->pose(0).value_or(Pose()).to_world.inverse().after(
          frames->pose(scan).value_or(Pose()).to_world);
      const Vector3 off = truth.inverse().after(found.to_world)({});
      CHECK(found.part == 0);
      largest = std::max(largest, std::hypot(off.x, off.y, off.z));
    }
    return largest;
  }

  TemporaryFolder folder;
  std::unique_ptr<Dataset> frames;
};

TEST_CASE("odometry finds a fast start, and deskewing makes it better") {
  const SimulatedDrive drive(25);
  const double deskewed = drive.error(true);
  CHECK(deskewed < 0.1);
  CHECK(deskewed < drive.error(false) / 2);
}

TEST_CASE("a sensor that stands still amid traffic stays where it is, and labels follow the traffic") {
  const SimulatedDrive drive(0);
  CHECK(drive.error(true) < 0.02);
  std::int64_t moving = 0;
  for (const LabelledObject& before : drive.frames->objects(0)) {
    for (const LabelledObject& after : drive.frames->objects(5)) {
      if (after.track != before.track) continue;
      CHECK(std::fabs(after.box.x - before.box.x - 0.5 * before.velocity.x) < 1e-3);
      moving += before.velocity != Velocity() ? 1 : 0;
    }
  }
  CHECK(moving > 0);
}

TEST_CASE(
    "poses have the same bits at any thread count, and an empty scan or another street splits the drive") {
  const SimulatedDrive drive(5);
  const SimulatedDrive other(5, 4);
  write_file(drive.folder / "drive/scans/000005.pcd",
             read_file(other.folder / "drive/scans/000005.pcd", 1 << 24));
  const std::vector<std::int64_t> frames = {3, 4, 5};
  WarningText warnings;
  const int threads = thread_count();
  set_thread_count(1);
  const std::vector<Pose> poses = estimate_poses(*drive.frames, frames);
  set_thread_count(3);
  CHECK(estimate_poses(*drive.frames, frames)[1].to_world.rows == poses[1].to_world.rows);
  set_thread_count(threads);
  CHECK(poses[1].part == 0);
  CHECK(poses[2].part == 1);
  CHECK(warnings.has("(000005), the registration"));

  Odometry odometry;
  odometry.add(drive.frames->points(0), 0);
  CHECK(odometry.add({}, 0.1).pose.part == 1);
}

}  // namespace
}  // namespace lode::test
