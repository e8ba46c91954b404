#include <doctest/doctest.h>

#include <cmath>
#include <set>

#include "data/geometry.h"
#include "mining/budget.h"
#include "rounds/class_trust.h"
#include "rounds/rejections.h"
#include "support/errors.h"
#include "tracks/drive_labels.h"

namespace lode::test {
namespace {

using doctest::Approx;

constexpr int kScans = 30;

/// Hollow boxes of points, past which the sensor goes at 5 m/s: three parked ones, and one that moves.
class Street final : public Dataset {
 public:
  static Box truth(int object, std::int64_t scan) {
    const float step = object == 3 ? 0.3F : -0.5F;
    return {static_cast<float>(8 + 7 * (object % 3)) + step * static_cast<float>(scan),
            object == 3 ? -4.0F : 5.0F,
            -1,
            4.4F,
            1.8F,
            1.5F,
            0};
  }

  std::int64_t size() const override { return kScans; }
  std::string name(std::int64_t frame) const override { return std::to_string(frame); }
  std::string sequence(std::int64_t /*frame*/) const override { return "street"; }
  LabelStatus label_status(std::int64_t /*frame*/) const override { return LabelStatus::partial; }
  std::optional<double> time(std::int64_t frame) const override { return static_cast<double>(frame) / 10; }
  std::optional<Pose> pose(std::int64_t frame) const override {
    return Pose{{{1, 0, 0, static_cast<double>(frame) / 2, 0, 1, 0, 0, 0, 0, 1, 0}}};
  }
  std::vector<LabelledObject> objects(std::int64_t frame) const override {
    std::vector<LabelledObject> list;
    for (const int object : given) {
      if (frame == 10 || labels_all)
        list.push_back({.class_name = "Car", .box = truth(object, frame), .track = 40 + object});
    }
    return list;
  }
  std::vector<LabelledObject> rejected(std::int64_t frame) const override {
    return rejects && frame < 3 ? std::vector<LabelledObject>{{.box = truth(1, frame), .track = 0}}
                                : std::vector<LabelledObject>();
  }
  PointCloud points(std::int64_t frame) const override {
    PointCloud cloud = {.fields = {"x", "y", "z"}};
    for (int object = 0; object < 4; ++object) {
      // Object 2 is hidden for a moment.
      if (object == 2 && frame == 20) continue;
      const Affine place = unit_cube_to(widened(truth(object, frame), -0.08F));
      for (int step = 0; step < 75; ++step) {
        const double along = step % 25 / 24.0 - 0.5;
        const int level = step / 25;
        const double up = 0.25 * level - 0.1;
        for (const Vector3& own : {Vector3{along, 0.5, up}, Vector3{along, -0.5, up}, Vector3{0.5, along, up},
                                   Vector3{-0.5, along, up}}) {
          const Vector3 point = place(own);
          cloud.values.insert(cloud.values.end(), {static_cast<float>(point.x), static_cast<float>(point.y),
                                                   static_cast<float>(point.z)});
        }
      }
    }
    return cloud;
  }

  /// The detector sees these objects in scans 5 to 24, a little off and a fifth too high.
  PerFrame<PseudoLabel> labels(const std::vector<int>& detected) const {
    std::vector<MiningFrame> frames;
    std::vector<std::int64_t> indexes;
    RandomStream random(RandomKey(2));
    for (std::int64_t scan = 0; scan < kScans; ++scan) {
      MiningFrame& frame = frames.emplace_back(MiningFrame{this, scan});
      indexes.push_back(scan);
      for (const int object : mined_before) frame.mined.push_back({{truth(object, scan), 0, 0.45F}});
      for (const LabelledObject& object : objects(scan)) frame.given.push_back({object.box, 0});
      for (const int object : scan >= 5 && scan < 25 ? detected : std::vector<int>()) {
        Box box = truth(object, scan);
        box.x += static_cast<float>(random.uniform(-0.2, 0.2));
        box.y += 0.1F;
        box.height *= 1.2F;
        frame.candidates.push_back({{{box, 0, 0.7F}}});
      }
    }
    PerFrame<PseudoLabel> result = label_through_time(frames, drives_of(*this, indexes), {{0.35}, {5}});
    drop_rejected(frames, result);
    return result;
  }

  std::vector<int> given;
  std::vector<int> mined_before;
  bool labels_all = false;
  bool rejects = false;
};

/// By the scan.
std::map<int, PseudoLabel> labels_on(int object, const PerFrame<PseudoLabel>& labels) {
  std::map<int, PseudoLabel> own;
  for (int scan = 0; scan < kScans; ++scan) {
    for (const PseudoLabel& each : labels[scan]) {
      if (bev_iou(each.box, Street::truth(object, scan)) > 0.7) own[scan] = each;
    }
  }
  return own;
}

TEST_CASE("a parked object is labelled wherever it has points, with one box that those points have moved") {
  const PerFrame<PseudoLabel> labels = Street().labels({0, 1, 2, 3});
  const std::map<int, PseudoLabel> parked = labels_on(2, labels);
  CHECK(parked.size() == kScans - 1);
  CHECK_FALSE(parked.contains(20));
  for (const auto& [scan, each] : parked) {
    CHECK(each.box.x + 0.5 * scan == Approx(parked.at(0).box.x));
    CHECK(each.box.y < 5.07);
    CHECK(each.track == parked.at(0).track);
  }
  const std::map<int, PseudoLabel> moving = labels_on(3, labels);
  CHECK(moving.size() == 20);
  CHECK(moving.at(15).velocity.x == Approx(8).epsilon(0.05));
}

TEST_CASE("a given box labels its whole track under its own number, and corrects the size of the rest") {
  Street street;
  street.given = {0, 3};
  const PerFrame<PseudoLabel> labels = street.labels({0, 1, 2, 3});
  const std::map<int, PseudoLabel> own = labels_on(0, labels);
  CHECK(own.size() == kScans - 1);
  CHECK_FALSE(own.contains(10));
  for (const auto& [scan, each] : own) {
    CHECK(iou_3d(each.box, Street::truth(0, scan)) > 0.999);
    CHECK(each.track == 40);
  }
  CHECK(labels_on(3, labels).at(20).box.height == 1.5);
  // Two given boxes undo two thirds of the error.
  CHECK(labels_on(1, labels).at(0).box.height == Approx(1.8 * std::pow(1.2, -2.0 / 3)));
  CHECK(labels_on(1, labels).at(0).track > 43);
}

TEST_CASE("a teacher that has learnt a drive's labels cannot raise their scores") {
  Street street;
  CHECK(labels_on(0, street.labels({0, 1})).at(10).score > 0.6F);
  street.mined_before = {0};
  const PerFrame<PseudoLabel> labels = street.labels({0, 1});
  CHECK(labels_on(0, labels).at(10).score == 0.45F);
  CHECK(labels_on(1, labels).at(10).score == 0.35F);
}

TEST_CASE("a given box that no detector finds is followed by its points") {
  Street street;
  street.given = {1, 3};
  const PerFrame<PseudoLabel> labels = street.labels({});
  for (const int object : street.given) CHECK(labels_on(object, labels).size() == kScans - 1);
  CHECK(labels[0].size() == 2);
}

TEST_CASE("a rejected track is gone from all scans, and no other is") {
  Street street;
  street.rejects = true;
  const PerFrame<PseudoLabel> labels = street.labels({0, 1});
  CHECK(labels_on(1, labels).empty());
  CHECK(labels_on(0, labels).size() == kScans);
}

TEST_CASE("a budget of boxes takes each from another track, and easy and hard go by distance") {
  Street street;
  street.given = {0, 1, 2, 3};
  street.labels_all = true;
  LabelBudget budget = {.classes = {{"Car"}}, .choice = ObjectChoice::easy};
  CHECK(choose_labels(street, budget)[0].objects == std::vector<std::int64_t>{3});
  budget.choice = ObjectChoice::hard;
  CHECK(choose_labels(street, budget)[0].objects == std::vector<std::int64_t>{2});
  // The farthest has no points there.
  street.given = {1, 2};
  CHECK(choose_labels(street, budget)[20].objects == std::vector<std::int64_t>{0});

  street.given = {0, 1, 2, 3};
  budget = {.classes = {{"Car"}}, .boxes = 4};
  std::multiset<std::int64_t> kept;
  for (const KeptLabels& frame : choose_labels(street, budget))
    kept.insert(frame.objects.begin(), frame.objects.end());
  CHECK(kept == std::multiset<std::int64_t>{0, 1, 2, 3});
  budget.boxes = 5;
  check_error([&] { choose_labels(street, budget); }, {"only 4 different objects"});
}

TEST_CASE("a class with many middling scores is trusted less, and keeps only its best labels") {
  // The typical score is 1. Of class 0, 16 of 20 are sure, and of class 1, 4 of 20.
  MiningFrame frame;
  PerFrame<PseudoLabel> labels(1);
  for (int index = 0; index < 20; ++index) {
    frame.candidates.push_back({{{{}, 0, index < 16 ? 0.9F : 0.5F}}});
    frame.candidates.push_back({{{{}, 1, index < 4 ? 0.9F : 0.5F}}});
    labels[0].push_back({{{}, index % 2, static_cast<float>(index) / 20}});
  }
  frame.candidates.push_back({{{{}, 2, 0.4F}}});
  // A given object, with many sure boxes on it, changes nothing.
  const Box given = {10, 0, 0, 1, 1, 1, 0};
  frame.given.push_back({given, 1});
  for (int index = 0; index < 10; ++index) {
    frame.candidates.push_back({{{given, 1, 1}}});
    labels[0].push_back({{given, 1, 1}});
  }
  const std::vector<double> trust = class_trust({.frames = {&frame, 1}, .classes = 3});
  CHECK(trust == std::vector{1.0, 0.25, 1.0});
  labels[0].push_back({{{}, 1, 0}, 1, /*track=*/3});
  keep_trusted(std::array{&std::as_const(frame)}, labels, trust);
  std::vector<float> scores;
  for (const PseudoLabel& each : labels[0]) {
    if (each.label == 1) scores.push_back(each.score);
  }
  CHECK(scores == std::vector{0.75F, 0.85F, 0.95F, 0.0F});
  CHECK(labels[0].size() == 14);
}

}  // namespace
}  // namespace lode::test
