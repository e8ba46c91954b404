#include "detection/metrics.h"

#include <lode/data/results.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "data/simulator.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using doctest::Approx;

/// An easy car in the given one of a row of places that are far apart.
KittiObject car_at(int place, double score = 1) {
  return {"Car", 0,    0, 0, {100.0 * place, 100, 100.0 * place + 80, 150}, 1.5, 2, 4, {10.0 * place, 1, 20},
          0,     score};
}

/// One frame in which all of 80 cars are found, so that each change shows against an AP of 100.
struct PerfectFrame {
  PerfectFrame() {
    for (int i = 0; i < 80; ++i) {
      frame.truths.push_back(car_at(i));
      frame.found.push_back(car_at(i, 0.9 - i / 100.0));
    }
  }

  Scores scores() const { return kitti_metric({&frame, 1}, scored_classes({})); }
  double ap(std::string_view measure = "3d", std::string_view level = "easy") const {
    return scores().curve("Car", measure, level).r40();
  }

  // A false alarm with the top score leaves the best precision at the last recall.
  static constexpr double kWithOneFalseAlarm = 100 * 80.0 / 81;
  ScoredFrame<KittiObject> frame;
};

TEST_CASE_FIXTURE(PerfectFrame, "kitti: perfect results score 100, but not on 40 objects or fewer") {
  for (const char* measure : {"3d", "bev", "2d", "aos", "3d_loose", "bev_loose"}) CHECK(ap(measure) == 100);
  frame.truths.resize(21);
  frame.found.resize(21);
  CHECK(ap() == 50);
  frame.found.resize(1);
  CHECK(scores().curve("Car", "3d", "hard").r11() == Approx(100.0 / 11));
  frame.found.clear();
  CHECK(ap() == 0);
}

TEST_CASE_FIXTURE(PerfectFrame, "kitti: a second detection of one object is a false alarm") {
  frame.found.push_back(car_at(0, 0.895));
  frame.found.back().type = "CAR";
  CHECK(ap() == Approx(kWithOneFalseAlarm));
}

TEST_CASE_FIXTURE(PerfectFrame,
                  "kitti: vans, harder objects and small detections are neither right nor wrong") {
  KittiObject& truth = frame.truths.emplace_back(car_at(-1));
  KittiObject& found = frame.found.emplace_back(car_at(-1));
  truth.type = "Truck";
  CHECK(ap() == Approx(kWithOneFalseAlarm));
  found.image_box.bottom = 139;
  CHECK(ap() == 100);
  CHECK(ap("3d", "moderate") == Approx(kWithOneFalseAlarm));
  truth.type = "Van";
  CHECK(ap("3d", "moderate") == 100);
  truth.type = "Car";
  truth.occlusion = 2;
  CHECK(ap("3d", "moderate") == 100);
  CHECK(scores().curve("Car", "3d", "moderate").objects == 80);
  CHECK(scores().curve("Car", "3d", "hard").objects == 81);
}

TEST_CASE_FIXTURE(PerfectFrame, "kitti: DontCare excuses a false alarm in the image only") {
  frame.truths.emplace_back(car_at(-1)).type = "DontCare";
  frame.found.push_back(car_at(-1));
  CHECK(ap("2d") == 100);
  CHECK(ap("bev") == Approx(kWithOneFalseAlarm));
}

TEST_CASE_FIXTURE(PerfectFrame,
                  "kitti: height, overlap thresholds and headings each affect their own measure") {
  // Half a metre up leaves a 3D overlap of 1 / 2, and a little less leaves more.
  for (KittiObject& found : frame.found) {
    found.location.y -= 0.45;
    found.alpha = math::kPi / 3;
  }
  CHECK(ap("3d") == 0);
  CHECK(ap("3d_loose") == 100);
  CHECK(ap("bev") == 100);
  CHECK(ap("aos") == Approx(75));
  frame.found[5].alpha = -10;
  check_error([&] { ap("aos"); }, {"no 'aos'"});
}

TEST_CASE("lidar: the truth scores 100 on a tiny set with any class names and no camera") {
  MemoryDataset dataset;
  const Box bus{-49.3915F, 17.5002F, 0, 6.41644F, 2.78625F, 3, 3.13511F};
  const Box cone{1, 1, 0, 0.3F, 0.3F, 0.5F, 0};
  dataset.frames = {{.objects = {{"Bus", bus}, {"traffic cone", cone}}}, {}};
  ScoreSettings settings{"lidar", {"Bus", "traffic cone", "Truck"}};
  const Scores scores = score_detections(dataset, {{{bus, 0, 1}, {cone, 1, 1}}, {}}, settings);
  for (const char* name : {"Bus", "traffic cone"}) {
    CHECK(scores.curve(name, "3d", "all").r40() == 100);
    CHECK(scores.curve(name, "bev", "all").r11() == 100);
  }
  CHECK(scores.curve("Truck", "3d", "all").objects == 0);
  CHECK(score_detections(dataset, {{}, {}}, settings).curve("Bus", "3d", "all").r40() == 0);
  check_error([&] { score_detections(dataset, {}, settings); }, {"2 frames", "0 lists"});

  check_error([&] { check_scoring(dataset, {}); }, {"image boxes", "score.protocol=lidar"});
  check_error([&] { check_scoring(dataset, {"coco"}); }, {"'coco'", "kitti, lidar"});
  check_error([&] { check_scoring(dataset, {"lidar", {"Bus"}, {0.7, 0.5}}); }, {"2 numbers", "1 classes"});
  check_error([&] { check_scoring(dataset, {"lidar", {"Bus"}, {70}}); }, {"70 for Bus"});
  check_error([&] { check_scoring(dataset, {"lidar", {"Bus", "bus"}}); }, {"twice"});
}

TEST_CASE("lidar: average precision has the value worked out on paper") {
  const auto bus = [](float x, float score) { return NamedBox{"Bus", {x, 0, 0, 4, 2, 2, 0}, score}; };
  ScoredFrame<NamedBox> frame{{bus(0, 1), bus(10, 1), bus(20, 1), bus(30, 1)},
                              {bus(10, 0.7F), bus(0, 0.9F), bus(0.1F, 0.8F), bus(21, 0.6F)}};
  const auto ap = [&](const char* measure) {
    return lidar_metric({&frame, 1}, scored_classes({"lidar", {"Bus"}})).curve("Bus", measure, "all").r40();
  };
  // Hit, duplicate, hit, then an overlap of 0.6: precision 1 to recall 1/4, then 2/3 or, if that counts, 3/4.
  CHECK(ap("3d") == Approx(25 + 25 * 2.0 / 3));
  CHECK(ap("3d_loose") == Approx(25 + 50 * 0.75));
  for (NamedBox& found : frame.found) found.score = 0.5F;
  CHECK(ap("3d") == Approx(50 * 0.5));
}

TEST_CASE_FIXTURE(PerfectFrame,
                  "kitti: a band counts its own objects and false alarms, and a box just beyond it can hit") {
  // The car in place i stands sqrt((10 i)^2 + 20^2) away, so the last 50 lie beyond 300.6 m.
  frame.found[30].location.x -= 0.2;
  frame.found.push_back(car_at(-3));
  const Scores all = kitti_metric({&frame, 1}, scored_classes({}), std::array{300.6});
  REQUIRE(all.bands.size() == 2);
  const PrecisionCurve& near = all.bands[0].rows[0].curves[0];
  const PrecisionCurve& far = all.bands[1].rows[0].curves[0];
  CHECK(near.objects == 30);
  CHECK(near.r40() == Approx(100 * 29.0 / 40 * 30 / 31));
  CHECK(far.objects == 50);
  CHECK(far.r40() == 100);
  check_error([&] { kitti_metric({&frame, 1}, scored_classes({}), std::array{20.0, 20.0}); }, {"rising"});
}

TEST_CASE("lidar: a band counts its own objects and false alarms, and a box just beyond it can hit") {
  const auto bus = [](float x, float score) { return NamedBox{"Bus", {x, 0, 0, 4, 2, 2, 0}, score}; };
  const ScoredFrame<NamedBox> frame{{bus(10, 1), bus(20.1F, 1), bus(30, 1)},
                                    {bus(3, 0.9F), bus(19.9F, 0.8F), bus(10, 0.7F)}};
  const Scores scores = lidar_metric({&frame, 1}, scored_classes({"lidar", {"Bus"}}), std::array{20.0});
  // Near: a false alarm and then its one object. Far: one of two, with no false alarm.
  CHECK(scores.bands.at(0).rows[0].curves[0].precision == std::vector(41, 50.0));
  CHECK(scores.bands.at(1).rows[0].curves[0].precision.at(20) == 100);
  CHECK(scores.bands.at(1).rows[0].curves[0].precision.at(21) == 0);
}

TEST_CASE("a curve may have any number of points") {
  // Precision 100 up to the recall 0.32, which covers 12 fortieths and the tenths 0 to 3.
  PrecisionCurve curve{std::vector(33, 100.0), 1};
  curve.precision.resize(101);
  CHECK(curve.r40() == Approx(100.0 * 12 / 40));
  CHECK(curve.r11() == Approx(100.0 * 4 / 11));
  CHECK(PrecisionCurve().r40() == 0);
}

TEST_CASE("scores print as a table and as JSON") {
  PrecisionCurve curve = zero_curve(7);
  curve.precision[0] = curve.precision[1] = 100;
  const Scores scores{"lidar",
                      {"all"},
                      3,
                      {{"A\"", "3d", 0.7, {curve}}, {"A\"", "bev", 0.7, {curve}}, {"B", "3d", 0.5, {{}}}}};
  CHECK(nlohmann::ordered_json::parse(scores.json()).dump() ==
        R"({"A\"":{"3d":{"R40":[2.5],"R11":[9.0909]},"bev":{"R40":[2.5],"R11":[9.0909]}},)"
        R"("B":{"3d":{"R40":[0.0],"R11":[0.0]}}})");
  CHECK(scores.table().find(
            "A\"     bev        0.70      2.50        9.09\nA\"     objects                 7\n") !=
        std::string::npos);
  CHECK(scores.table().find("B      3d         0.50         -           -\n") != std::string::npos);
}

TEST_CASE("detections score the same in memory, as KITTI files and as JSON files") {
  const TemporaryFolder folder;
  write_simulated_dataset(folder / "data", {.train_frames = 0, .val_frames = 6});
  const std::unique_ptr<Dataset> dataset = open_dataset(folder / "data", "val");
  ScoreSettings settings;
  RandomStream random(RandomKey(1));
  std::vector<std::vector<Detection>> detections(dataset->size());
  for (std::int64_t i = 0; i < dataset->size(); ++i) {
    const Sample sample = read_sample(*dataset, i, {settings.classes});
    for (TargetBox target : sample.boxes) {
      target.box.y += static_cast<float>(random.normal(0, 0.3));
      detections[i].push_back({target.box, target.label, static_cast<float>(random.uniform())});
    }
    write_file(folder / "json" / (sample.name + ".json"), json_results(detections[i], settings.classes));
    write_file(folder / "kitti/data" / (sample.name + ".txt"),
               kitti_results(detections[i], settings.classes, sample.calibration.value_or(Calibration{})));
  }
  for (const char* protocol : {"kitti", "lidar"}) {
    settings.protocol = protocol;
    const Scores scores = score_detections(*dataset, detections, settings);
    const double car = scores.curve("Car", "3d", scores.levels.back()).r40();
    CHECK((car > 5 && car < 95));
    CHECK(score_files(folder / "data", folder / "kitti", "", settings).json() == scores.json());
    CHECK(score_files(folder / "data/training/label_2", folder / "json", "", settings).json() ==
          scores.json());
  }
}

TEST_CASE("a labelled frame without a result file has no detections, and one warning counts such frames") {
  const TemporaryFolder folder;
  const WarningText warnings;
  for (const char* name :
       {"labels/a.txt", "labels/b.txt", "labels/c.txt", "labels/d.txt", "results/a.txt", "results/z.txt"}) {
    write_file(folder / name, kCarLine);
  }
  const auto score = [&](const char* labels, const char* results, const char* protocol = "lidar") {
    return score_files(folder / labels, folder / results, "", {protocol, {}});
  };
  CHECK(score("labels", "results").curve("Car", "3d", "all").r40() == 25);
  CHECK(std::ranges::count(warnings.text(), '\n') == 2);
  CHECK(warnings.has("3 of 4 labelled frames have no result file"));
  CHECK(warnings.has("z.txt"));
  CHECK(score("labels/b.txt", "results/z.txt").curve("Car", "3d", "all").r40() == 100);

  write_file(folder / "rows/a.txt", "11 -2 -1 4 2 1.5 -1.57 Car\n");
  write_file(folder / "json/a.json",
             json_results(std::vector<Detection>{{{11, -2, -1, 4, 2, 1.5F, 1.57F}, 0, 1}},
                          std::vector<std::string>{"car"}));
  CHECK(score("rows", "json").curve("Car", "3d", "all").r40() == 100);
  write_file(folder / "other/a.txt", "11 -2 -1 4 2 1.5 -1.57 Vehicle\n");
  CHECK(score("rows", "other").curve("Car", "3d", "all").r40() == 0);
  CHECK(warnings.has("'Vehicle' are left out, since only 'Car'"));
  check_error([&] { score("labels", "json"); }, {"camera's frame", "calib/a.txt"});
  check_error([&] { score("labels", "json", "kitti"); }, {"a.json", "--format kitti"});
  check_error([&] { score("json", "json", "kitti"); }, {"--protocol lidar"});
  check_error([&] { score("labels", "absent"); }, {"absent", "no such"});
  check_error([&] { score(".", "results"); }, {"no .txt or .json label files"});
}

REAL_DATA_TEST_CASE("kitti: every figure that OpenPCDet printed for the 3769 val frames is reproduced",
                    "kitti-scoring") {
  const TemporaryFolder folder;
  const std::string unpack =
      "tar -xf '" + real_data("kitti-scoring/val.tar.xz").string() + "' -C '" + folder.path().string() + "'";
  // NOLINTNEXTLINE(bugprone-command-processor): the fixture is an archive, and tar unpacks it.
  REQUIRE(std::system(unpack.c_str()) == 0);
  const Scores scores = score_files(folder / "labels", folder / "results", "", {});
  CHECK(scores.frames == 3769);

  // A heading such as "Car AP_R40@0.70, 0.50, 0.50:" is followed by rows such as "bev  AP:96.5, 95.4, 90.7".
  const TextTable expected(real_data("kitti-scoring/expected.txt"), TextKind::words);
  std::vector<std::string> heading;
  int figures = 0;
  for (TextTable::Row row : expected.rows()) {
    if (!row.fields[1].starts_with("AP:")) {
      heading = row.fields;
      continue;
    }
    std::string measure = row.fields[0] == "bbox" ? "2d" : row.fields[0];
    if ((measure == "3d" || measure == "bev") && !heading[1].ends_with(heading[2])) measure += "_loose";
    row.fields[1].erase(0, 3);
    for (std::size_t level = 0; level < 3; ++level, ++figures) {
      CAPTURE(row.line);
      const PrecisionCurve& curve = scores.curve(heading[0], measure, scores.levels[level]);
      const double actual = heading[1].starts_with("AP_R40") ? curve.r40() : curve.r11();
      CHECK_LT(std::fabs(actual - expected.number(row, level + 1, "AP")), measure == "aos" ? 0.0051 : 0.0001);
    }
  }
  CHECK(figures == 144);
}

}  // namespace
}  // namespace lode::test
