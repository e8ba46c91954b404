// nuScenes and Waymo. samples/make.py describes the made-up ones.

#include "data/box_checks.h"
#include "data/dataset_check.h"
#include "data/files.h"
#include "data/geometry.h"
#include "data/nuscenes_dataset.h"
#include "data/point_grid.h"
#include "data/scan_formats.h"
#include "data/training_set.h"
#include "data/waymo_dataset.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using doctest::Approx;
namespace fs = std::filesystem;

void check_values(const std::vector<float>& actual, const std::vector<float>& expected) {
  REQUIRE(actual.size() == expected.size());
  for (std::size_t index = 0; index < actual.size(); ++index)
    CHECK(std::fabs(actual[index] - expected[index]) < 1e-4);
}

TEST_CASE("a nuScenes frame merges its sweeps, and has its labels in the scanner's frame") {
  const NuscenesDataset dataset(sample_file("nuscenes"), "val", {.sweeps = 4});
  REQUIRE(dataset.size() == 2);
  // Earlier sweeps lie 2.5 m further back each, lose the point on the roof, and the oldest is repeated.
  check_values(dataset.points(1).values, {10, 1,    -1, 50, 0,  0.5, 0.5, 0, 9, 0,  7.5, 1,  -1,
                                          50, 0.25, 5,  1,  -1, 50,  0.5, 5, 1, -1, 50,  0.5});
  // A scene's first frame repeats itself, and only the first copy keeps that point.
  check_values(dataset.points(0).values,
               {10, 1, -1, 50, 0, 0.5, 0.5, 0, 9, 0, 10, 1, -1, 50, 0, 10, 1, -1, 50, 0, 10, 1, -1, 50, 0});
  const LabelledObject car = dataset.objects(1).at(0);
  CHECK(car.class_name == "car");
  check_same_box(car.box, {10, -5, -1, 4.5, 2, 1.5, -kPi / 2});
  check_values({car.velocity.x, car.velocity.y}, {0, -4});

  const NuscenesResults results = {
      {"sample1", to_nuscenes_boxes({{"Car", car.box, 1, car.velocity}, {"Tram", car.box}},
                                    dataset.key_sweep(1).sensor_to_map)}};
  const Files files;
  const std::vector<NuscenesBox> read =
      read_nuscenes_submission(files.with("a.json", format_nuscenes_submission(results))).at("sample1");
  REQUIRE(read.size() == 1);
  CHECK(read[0].centre().x == Approx(105));
  CHECK(read[0].centre().y == Approx(216));
  CHECK(read[0].yaw() == Approx(0));
  CHECK(read[0].length == 4.5);
  CHECK(read[0].velocity_x == Approx(4));
  CHECK(read[0].attribute == "vehicle.moving");
  check_error([] { open_dataset(sample_file("nuscenes"), "train"); }, {"no scene of the split 'train'"});
}

TEST_CASE("nuScenes with virtual points has MVP's fields, and cameras posed at the time of their pictures") {
  const auto dataset =
      open_dataset(sample_file("nuscenes"), "val", {.virtual_points = VirtualPointOptions(), .sweeps = 2});
  PointCloud points = dataset->points(1);
  select_fields(points,
                std::vector<std::string>{"x", "y", "z", "intensity", "time_lag", "source", "seen_1", "seen_2",
                                         "seen_score"},
                "");
  check_values(points.values, {10,   1,   -1, 50, 0,    2, 0, 1, 0.75,  //
                               0.5,  0.5, 0,  9,  0,    2, 0, 0, 0,     //
                               7.5,  1,   -1, 50, 0.25, 2, 0, 1, 0.75,  //
                               10.5, 1,   -1, 0,  0,    1, 0, 1, 0.75,  //
                               10,   1.5, -1, 0,  0,    1, 0, 1, 0.75,  //
                               8,    1,   -1, 0,  0.25, 1, 0, 1, 0.75,  //
                               7.5,  1.5, -1, 0,  0.25, 1, 0, 1, 0.75});

  // The pictures were taken 2.5 m earlier, from 1 m behind the scanner and 1 m below it.
  const Calibration front = dataset->other_cameras(1).at(0);
  const Pixel pixel = front.project(front.lidar_to_camera({6.5, 2, 0}));
  CHECK(pixel.u == Approx(800 - 1000 * 2.0 / 10));
  CHECK(pixel.v == Approx(450 - 1000 * 1.0 / 10));
  const Calibration back = dataset->calibration(1).value();
  CHECK(back.sees({-10, 0, 0}));
  CHECK_FALSE(back.sees({10, 0, 0}));
  CHECK_FALSE(open_dataset(sample_file("nuscenes"), "val")->calibration(1));
}

TEST_CASE_FIXTURE(Files, "a missing or foreign file of virtual points is named") {
  fs::copy(sample_file("nuscenes"), root(), fs::copy_options::recursive);
  const std::string name = "samples/LIDAR_TOP_VIRTUAL/scan.pcd.bin.pkl.npy";
  const auto read = [&] {
    open_dataset(root(), "val", {.virtual_points = VirtualPointOptions()})->points(0);
  };
  with("samples/LIDAR_TOP/scan.pcd.bin", "");
  check_error(read, {name, "made for another"});
  with(name, read_file(sample_file("scans/image.npy"), 1 << 20));
  check_error(read, {name, "not Python objects"});
  fs::remove(root() / name);
  check_error(read, {name, "MVP"});
}

TEST_CASE_FIXTURE(Files, "a bad nuScenes table is named with its record") {
  fs::copy(sample_file("nuscenes"), root(), fs::copy_options::recursive);
  const std::string name = "v1.0-mini/sample_annotation.json";
  const std::string sound = read_file(root() / name, 1 << 20);
  with(name, replaced(sound, "sample1", "other"));
  check_error([&] { open_dataset(root(), "val"); }, {name, "record 2", "no sample 'other'"});
  with(name, sound.substr(0, 100));
  check_error([&] { open_dataset(root(), "val"); }, {name, "not valid JSON"});
}

REAL_DATA_TEST_CASE("the points in each of nuScenes' boxes are as many as its tables say", "nuscenes") {
  const NuscenesDataset dataset(real_data("nuscenes"), "all", {.sweeps = 1});
  REQUIRE(dataset.size() == 16);
  std::int64_t boxes = 0;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    const PointCloud points = dataset.points(frame);
    const PointGrid grid(points);
    for (NuscenesBox label : dataset.sample(frame).labels) {
      label.pose = dataset.key_sweep(frame).sensor_to_map.inverse().after(label.pose);
      std::int64_t inside = 0;
      grid.for_cells_near(label.centre().x, label.centre().y, label.length + label.width, [&](int cell) {
        for (const std::int64_t row : grid.points_in_cell(cell))
          inside += label.contains(position_of(points.row(row))) ? 1 : 0;
      });
      CHECK(inside == label.lidar_points);
      ++boxes;
    }
  }
  CHECK(boxes == 901);
  CHECK(open_dataset(real_data("nuscenes"), "train")->sequence(7) == "scene-0523");
  CHECK(open_dataset(real_data("nuscenes"), "val")->sequence(0) == "scene-0916");
}

TEST_CASE("Waymo's range images give the points that NumPy made of them, and both forms the same labels") {
  const WaymoDataset raw(sample_file("waymo"), "train", {});
  const WaymoDataset processed(sample_file("waymo-processed"), "train", {});
  REQUIRE(frame_names(raw) == std::vector<std::string>{"segment-a_000", "segment-a_001"});
  CHECK(frame_names(processed) == frame_names(raw));
  for (const std::int64_t frame : {0, 1}) {
    CHECK(raw.points(frame).size() > 64);
    check_values(raw.points(frame).values, processed.points(frame).values);
    for (const WaymoDataset* dataset : {&raw, &processed}) {
      CHECK(dataset->labels(frame).id == WaymoFrameId{"made-up", 1'500'000'000'000'000 + frame});
      CHECK(dataset->labels(frame).objects.at(1).level == 2);
      // The third has no point.
      const std::vector<LabelledObject> objects = dataset->objects(frame);
      REQUIRE(objects.size() == 2);
      CHECK(objects[1].class_name == "Pedestrian");
      check_same_box(objects[0].box, {10, 2, 1, 4.5, 2, 1.5, 0.5});
    }
  }
  const PointCloud recorded =
      read_scan(sample_file("waymo-processed/waymo_processed_data_v0_5_0/segment-a/0000.npy"));
  for (std::int64_t row = 0; row < recorded.size(); row += 8)
    CHECK(raw.points(0).row(row)[3] == Approx(std::tanh(recorded.row(row)[3])));
  CHECK(parse_openpcdet_infos(read_file(sample_file("waymo-protocol-5.pkl"), 1 << 20))
            .at(1)
            .objects.at(0)
            .lidar_points == 40);
  CHECK(open_dataset(sample_file("waymo"), "train", {.train_stride = 2})->size() == 1);
}

TEST_CASE_FIXTURE(Files, "a user's val list takes its sequences out of Waymo's training folder") {
  const std::string bytes = read_file(sample_file("waymo/training/segment-a.tfrecord"), 1 << 20);
  for (const std::string name : {"a", "b"}) with("training/" + name + ".tfrecord", bytes);
  with("ImageSets/val.txt", "b\n");
  with("label_status.txt", "b_000 partial\nc_000 partial\n");
  const WarningText warnings;
  CHECK(frame_names(*open_dataset(root(), "train")) == std::vector<std::string>{"a_000", "a_001"});
  CHECK(warnings.has("1 of its names are no frames of this dataset, the first being 'c_000'"));
}

TEST_CASE_FIXTURE(Files, "a damaged TFRecord file is refused") {
  std::string bytes = read_file(sample_file("waymo/training/segment-a.tfrecord"), 1 << 20);
  with("a.tfrecord", bytes.substr(0, bytes.size() - 1));
  check_error([&] { open_dataset(root(), "all"); }, {"a.tfrecord", "cut off within record 2"});
  ++bytes[100];
  with("a.tfrecord", bytes);
  check_error([&] { open_dataset(root(), "all")->points(0); }, {"a.tfrecord", "damaged"});
}

REAL_DATA_TEST_CASE("a real Waymo record gives its labels and calibrations", "waymo") {
  const fs::path file = real_data("waymo/one-frame-no-range-images.tfrecord");
  const std::string bytes = read_record(file, index_records(file).at(0));
  const WaymoFrame frame = parse_waymo_frame(bytes);
  CHECK(frame.labels.id == WaymoFrameId{"1024360143612057520_3580_000_3600_000", 1553735853462203});
  REQUIRE(frame.labels.objects.size() == 75);
  const WaymoObject& sign = frame.labels.objects[0];
  CHECK(kWaymoTypes.at(sign.type) == "Sign");
  CHECK(sign.lidar_points == 46);
  check_same_box(sign.box, {-25.85269F, -10.84992F, 2.34941F, 0.12924F, 0.58209F, 0.54F, -0.21583F});
  REQUIRE(frame.lasers.size() == 5);
  CHECK(frame.lasers[0].inclinations.size() == 64);
  CHECK(frame.lasers[0].to_vehicle({}).z == Approx(2.184));
  CHECK(frame.lasers[4].to_vehicle({}).x == Approx(-1.155));
  CHECK(frame.lasers[4].highest == Approx(kPi / 6));
  CHECK(points_of(frame).size() == 0);
}

TEST_CASE("a copy with fewer labels keeps their velocities, and a lost file brings no withheld label back") {
  const TemporaryFolder copy;
  const std::unique_ptr<Dataset> full = open_dataset(sample_file("nuscenes"), "val");
  write_with_fewer_labels(sample_file("nuscenes"), *full,
                          std::vector<KeptLabels>{{}, {LabelStatus::partial, {0}}}, copy.path());
  const std::unique_ptr<Dataset> few = open_dataset(copy.path(), "val");
  CHECK(few->objects(0).empty());
  CHECK(few->label_status(1) == LabelStatus::partial);
  CHECK(few->objects(1).at(0).velocity.y == Approx(-4));
  CHECK(few->points(1).values == full->points(1).values);
  fs::remove(copy / "labels/sample1.json");
  check_error([&] { few->objects(1); }, {"sample1.json"});
}

MemoryDataset driving_cars() {
  MemoryDataset dataset;
  for (int frame = 0; frame < 4; ++frame) {
    const Box box = {10, 8.0F * static_cast<float>(frame) - 12, -1, 4, 2, 1.5F, 0.5F};
    PointCloud points;
    for (int step = 0; step < 360; ++step) {
      const auto angle = static_cast<float>(step);
      points.values.insert(points.values.end(), {30 * std::cos(angle), 30 * std::sin(angle), -2, 0, box.x,
                                                 box.y + angle / 720, -1, 0});
    }
    dataset.frames.push_back(
        {points, {{frame == 0 ? "Bus" : "Car", box, true, {6 * std::cos(0.5F), 6 * std::sin(0.5F)}}}});
  }
  return dataset;
}

TEST_CASE_FIXTURE(TemporaryCache, "however a car is pasted, turned or mirrored, it still drives ahead") {
  const MemoryDataset dataset = driving_cars();
  TrainingSetSettings settings = {.classes = {{"Car", "Bus"}}, .range_min = {-40, -40, -3}};
  settings.augment.object_noise.turn = 1;
  settings.augment.global.flip_x_chance = 0.5F;
  settings.augment.global.scale = {1.5F, 1.5F};
  settings.augment.paste.counts = {3, 1};
  settings.augment.paste.turn = 1;
  settings.augment.paste.mirror_chance = 0.5F;
  const TrainingSet set(dataset, settings);
  std::size_t boxes = 0;
  for (int draw = 0; draw < 16; ++draw) {
    for (const TargetBox& target : set.sample(draw % 4, RandomKey(draw), 0).boxes) {
      check_values({target.velocity.x, target.velocity.y},
                   {9 * std::cos(target.box.yaw), 9 * std::sin(target.box.yaw)});
      ++boxes;
    }
  }
  CHECK(boxes > 32);
}

TEST_CASE("balancing gives each class as many frames") {
  const MemoryDataset dataset = driving_cars();
  const TrainingSet set(dataset, {.classes = {{"Car", "Bus"}}, .balance_classes = true});
  std::vector<std::string> names;
  for (std::int64_t index = 0; index < set.size(); ++index)
    names.push_back(set.sample(index, RandomKey(0), 0).name);
  CHECK(names == std::vector<std::string>{"frame1", "frame2", "frame0", "frame0"});
}

}  // namespace
}  // namespace lode::test
