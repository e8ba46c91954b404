#include "augment/ground.h"
#include "data/box_checks.h"
#include "data/dataset_check.h"
#include "data/geometry.h"
#include "data/unlabelled.h"
#include "datasets/kitti_dataset.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using Names = std::vector<std::string>;

/// Of these frames, KITTI's published lists have 000000 and 000003 in train, and 000001 in val.
struct SmallKitti {
  SmallKitti() {
    for (const char* name : {"000000", "000001", "000003"}) write_kitti_frame(training, name);
  }

  Names names(std::string_view split, const std::filesystem::path& below = "") const {
    const std::unique_ptr<Dataset> dataset = open_dataset(folder / below, split);
    Names all;
    for (std::int64_t frame = 0; frame < dataset->size(); ++frame) all.push_back(dataset->name(frame));
    return all;
  }

  TemporaryFolder folder;
  std::filesystem::path training = folder / "training";
  WarningText warnings;
};

TEST_CASE_FIXTURE(SmallKitti, "without ImageSets the published splits apply, to the frames that are there") {
  CHECK(recognise_dataset(folder.path()) == "kitti");
  CHECK(dataset_splits(folder.path()) == Names{"train", "val"});
  CHECK(names("train") == Names{"000000", "000003"});
  CHECK(warnings.has("2 of its 3712 frames"));
  CHECK(names("val", "training") == Names{"000001"});
  CHECK(names("trainval") == Names{"000000", "000003", "000001"});
  CHECK(names("all") == Names{"000000", "000001", "000003"});
  write_kitti_frame(training, "006059");
  CHECK(names("train_0.01_1") == Names{"006059"});
  check_error([&] { names("valid"); }, {"no split 'valid'", "ImageSets/valid.txt"});
  check_error([&] { names("test"); }, {"testing/velodyne"});
  check_error([&] { names("test", "training"); }, {"testing/velodyne"});
}

TEST_CASE_FIXTURE(SmallKitti, "a dataset's own lists come first") {
  const auto list = [&](std::string_view text) { write_file(folder / "ImageSets/val.txt", text); };
  list(
      "\xef\xbb\xbf"
      "000003\r\n\r\n0\r\n");
  CHECK(names("val") == Names{"000003", "000000"});
  CHECK(names("val", "training") == Names{"000003", "000000"});
  CHECK(warnings.text().empty());
  list("000003\n3\n");
  check_error([&] { names("val"); }, {"val.txt, line 2", "twice"});
  list("../000003\n");
  check_error([&] { names("val"); }, {"line 1", "no folder"});
  list("\n");
  check_error([&] { names("val"); }, {"val.txt", "empty"});
}

TEST_CASE_FIXTURE(SmallKitti, "KITTI's extensions may be in any letter case, and in a list") {
  for (const auto& [from, to] : {std::pair("velodyne/000001.bin", "velodyne/000001.BIN"),
                                 {"calib/000001.txt", "calib/000001.TXT"},
                                 {"label_2/000001.txt", "label_2/000001.Txt"}})
    std::filesystem::rename(training / from, training / to);
  const Sample sample = read_sample(*open_dataset(folder.path(), "val"), 0, {{"Car"}});
  CHECK(sample.points.size() == 1);
  CHECK(sample.boxes.size() == 1);

  write_file(folder / "ImageSets/val.TXT", "000003.bin\n000001.BIN\n0.txt\n");
  CHECK(names("val") == Names{"000003", "000001", "000000"});
  write_file(training / "label_status.txt", "000001.bin partial\n");
  CHECK(open_dataset(folder.path(), "val")->label_status(1) == LabelStatus::partial);
  write_file(folder / "ImageSets/val.TXT", "000003.bin\n000003\n");
  check_error([&] { names("val"); }, {"line 2", "twice"});
}

TEST_CASE_FIXTURE(SmallKitti, "a published list never brings in a frame of the user's opposite list") {
  write_kitti_frame(training, "000002");
  write_file(folder / "ImageSets/train.txt", "000000\n000001\n");
  CHECK(names("val") == Names{"000002"});
  write_file(folder / "ImageSets/train.txt", "000001\n000002\n");
  CHECK(dataset_splits(folder.path()) == Names{"train"});
}

TEST_CASE("a folder with testing/ alone is a dataset without labels") {
  const TemporaryFolder folder;
  const WarningText warnings;
  check_error([&] { open_dataset(folder / "absent", "val"); }, {"absent", "no such folder"});
  check_error([&] { open_dataset(folder.path(), "val"); }, {"no dataset", "training/velodyne"});
  write_kitti_frame(folder / "testing", "000001");
  CHECK(dataset_splits(folder.path()) == Names{"test"});
  const Sample sample = read_sample(*open_dataset(folder.path(), "test"), 0, {{"Car"}});
  CHECK(sample.label_status == LabelStatus::none);
  CHECK(sample.points.size() == 1);
  CHECK(sample.boxes.empty());
  check_error([&] { open_dataset(folder.path(), "val"); }, {"training/velodyne"});
  check_error([&] { open_dataset(folder.path(), "test", {.kind = "kity"}); }, {"'kity'", "kitti"});
  std::filesystem::remove_all(folder / "testing/calib");
  check_error([&] { open_dataset(folder.path(), "test"); }, {"calib", "missing"});
}

TEST_CASE_FIXTURE(
    SmallKitti,
    "a sample has the points in view, the trained classes as targets, and the rest as obstacles") {
  const std::string rest(kCarLine.substr(3));
  // The view spans 45 degrees to either side of the camera at x = 1.
  write_kitti_frame(training, "000001", "CAR" + rest + "Van" + rest + "Tram" + rest + "DontCare" + rest,
                    {11, 9.9F, 0, 1, 11, 10.1F, 0, 2, -11, 0, 0, 3, 11, 0, 4, 4});
  const Sample sample =
      read_sample(*open_dataset(folder.path(), "val"), 0, {{"Cyclist", "Car"}, {{"van", "Car"}}});
  CHECK(sample.name == "000001");
  CHECK(sample.points.values == std::vector<float>{11, 9.9F, 0, 1});
  REQUIRE(sample.boxes.size() == 2);
  CHECK(sample.boxes[1].label == 1);
  CHECK(sample.boxes[1].weight == 1);
  check_same_box(sample.boxes[0].box, {11, -2, -1, 4, 2, 1.5F, -kPi / 2});
  CHECK(sample.other_boxes.size() == 1);
  CHECK(sample.calibration.has_value());
  CHECK(sample.label_status == LabelStatus::full);

  const auto uncropped =
      open_dataset(folder.path(), "val", {.camera_view_only = false, .labels = LabelStatus::partial});
  CHECK(uncropped->points(0).size() == 4);
  CHECK(uncropped->label_status(0) == LabelStatus::partial);
}

TEST_CASE("label_status.txt says how completely each frame is labelled, and the option speaks for the rest") {
  const test::TemporaryFolder folder;
  const std::filesystem::path part = folder / "training";
  for (const char* name : {"000000", "000001", "000002", "000003"}) test::write_kitti_frame(part, name);
  std::filesystem::remove(part / "label_2/000003.txt");
  const auto open = [&](std::string_view statuses, LabelStatus labels = LabelStatus::full) {
    write_file(part / "label_status.txt", statuses);
    return open_dataset(folder.path(), "all", {.labels = labels});
  };
  const auto dataset = open("format 1\n000000 full\n1 Partial\n", LabelStatus::partial);
  CHECK(dataset->label_status(0) == LabelStatus::full);
  CHECK(dataset->label_status(2) == LabelStatus::partial);
  CHECK(dataset->label_status(3) == LabelStatus::none);
  CHECK(open("1 Partial\n")->label_status(1) == LabelStatus::partial);
  CHECK(open("000003 none\n")->objects(3).empty());
  const WarningText warnings;
  open("000000 full\n00000l partial\n");
  CHECK(warnings.has("1 of its names are no frames of this dataset, the first being '00000l'"));

  test::check_error([&] { open(""); }, {"label_status.txt", "empty"});
  test::check_error([&] { open("format 1\n")->objects(3); }, {"000003.txt", "missing"});
  test::check_error([&] { open("000000 none\n")->objects(0); }, {"000000.txt", "holds labels"});
  test::check_error([&] { open("000000 full\n000001 some\n"); }, {"label_status.txt, line 2", "'some'"});
  test::check_error([&] { open("000000 full\n000000 none\n"); }, {"label_status.txt, line 2", "twice"});
  test::check_error([&] { open("format 2\n"); }, {"newer Lode"});
}

TEST_CASE_FIXTURE(SmallKitti, "the dataset check lists every bad file, also several of one frame") {
  write_file(training / "velodyne/000000.bin", "short");
  write_file(training / "label_2/000000.txt", "Car 1 2");
  write_file(training / "calib/000000.txt", "");
  std::filesystem::remove(training / "label_2/000003.txt");
  write_kitti_frame(training, "000001", "", {NAN, 0, 0, 0});
  const std::unique_ptr<Dataset> dataset = open_dataset(folder.path(), "all");
  check_error([&] { require_sound_dataset(*dataset); },
              {"4 problems", "velodyne/000000.bin", "label_2/000000.txt, line 1", "calib/000000.txt",
               "label_2/000003.txt"});
  CHECK(warnings.has("not finite are dropped (1 in all) in 1 frame: 000001"));
  CHECK(warnings.has("no points in view in 1 frame: 000001"));
}

TEST_CASE_FIXTURE(SmallKitti, "the fingerprint follows the content, not the place") {
  const auto fingerprint = [](const TemporaryFolder& at) {
    return check_dataset(*open_dataset(at.path(), "train")).fingerprint;
  };
  const SmallKitti copy;
  const std::uint64_t original = fingerprint(folder);
  CHECK(fingerprint(copy.folder) == original);
  write_kitti_frame(training, "000001", "");
  CHECK(fingerprint(folder) == original);
  write_kitti_frame(training, "000000", "");
  CHECK(fingerprint(folder) != original);
  write_kitti_frame(training, "000000", kCarLine, {11, -2, -1, 0.75F});
  CHECK(fingerprint(folder) != original);
}

REAL_DATA_TEST_CASE("real KITTI frames are sound and have the published numbers of objects", "kitti") {
  DatasetCheck check = check_dataset(*open_dataset(real_data("kitti"), "val"));
  CHECK(check.errors.empty());
  CHECK(check.warnings.empty());
  CHECK(check.objects_by_class["Car"] == 323);
  CHECK(check.objects_by_class["Pedestrian"] == 31);
  CHECK(check.objects_by_class["Cyclist"] == 21);
}

REAL_DATA_TEST_CASE(
    "real cars hold points, stand on the estimated ground, and project onto their image boxes", "kitti") {
  const KittiDataset dataset(real_data("kitti"), "val", {});
  int cars = 0;
  int filled = 0;
  int grounded = 0;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    const PointCloud points = dataset.points(frame);
    const PointGrid grid(points);
    const GroundMap ground(grid);
    const Calibration camera = dataset.camera(frame);
    for (const KittiObject& label : dataset.camera_labels(frame)) {
      if (label.type != "Car" || !kKittiLevels[0].admits(label)) continue;
      const Box box = to_lidar_box(label, camera.lidar_to_camera.inverse());
      const KittiObject written = to_kitti_object(box, camera);
      CHECK_LT(std::fabs(written.image_box.left - label.image_box.left), 4);
      CHECK_LT(std::fabs(written.image_box.bottom - label.image_box.bottom), 4);
      CHECK_LT(std::fabs(std::remainder(written.alpha - label.alpha, 2 * math::kPi)), 0.03);
      ++cars;
      if (grid.points_in(box).size() > 30) ++filled;
      if (std::fabs(ground.height_at(box.x, box.y).value_or(9) - bottom_of(box)) < 0.15) ++grounded;
    }
  }
  CHECK(cars > 50);
  CHECK(filled > 0.9 * cars);
  CHECK(grounded > 0.85 * cars);
}

TEST_CASE("a labelled folder adds only its train frames as unlabelled ones, and messages keep their lines") {
  const TemporaryFolder folder;
  write_kitti_frame(folder / "own/training", "000000");
  for (const char* name : {"000000", "000001", "000003"}) write_kitti_frame(folder / "other/training", name);
  const WarningText warnings;
  const auto joined =
      with_unlabelled_frames(open_dataset(folder / "own", "train"), folder / "other/training", 1, {});
  CHECK(frame_names(*joined) == Names{"000000", "unlabelled/000000", "unlabelled/000003"});
  CHECK(joined->place_of(0, 0).ends_with("000000.txt, line 1"));
}

}  // namespace
}  // namespace lode::test
