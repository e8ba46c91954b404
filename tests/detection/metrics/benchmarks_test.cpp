#include "metrics/benchmarks.h"

#include <doctest/doctest.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>

#include "data/nuscenes_dataset.h"
#include "data/waymo_dataset.h"
#include "detection/metrics.h"
#include "metrics/assignment.h"
#include "support/errors.h"
#include "support/paths.h"

namespace lode::test {
namespace {

using doctest::Approx;

TEST_CASE("after each row, the assignment gains as much as the best of all pairings") {
  constexpr int kSize = 5;
  RandomStream random(RandomKey(1));
  for (int trial = 0; trial < 40; ++trial) {
    Assignment assignment(kSize);
    std::vector<std::vector<std::int64_t>> gains;
    for (int row = 0; row < kSize + 1; ++row) {
      gains.emplace_back();
      for (int column = 0; column < kSize; ++column)
        gains.back().push_back(random.chance(0.5) ? random.below(9) : 0);
      assignment.add_row(gains.back());
      std::array<int, kSize + 1> owners{};
      std::iota(owners.begin(), owners.end(), 0);
      const auto total = [&](const auto& owner_of) {
        std::int64_t sum = 0;
        for (int column = 0; column < kSize; ++column) {
          if (const std::int64_t owner = owner_of(column); owner >= 0 && owner <= row)
            sum += gains[owner][column];
        }
        return sum;
      };
      std::int64_t best = 0;
      do {
        best = std::max(best, total([&](int column) { return owners.at(column); }));
      } while (std::next_permutation(owners.begin(), owners.end()));
      CHECK(total([&](int column) { return assignment.row_of(column); }) == best);
    }
  }
}

REAL_DATA_TEST_CASE("the waymo protocol gives the figures of Waymo's own tool", "waymo/scoring") {
  const std::filesystem::path folder = real_data("waymo/scoring");
  const WaymoObjects truths = read_waymo_objects(folder / "fake_ground_truths.bin");
  const WaymoObjects results = read_waymo_objects(folder / "fake_predictions.bin");
  // One of the predictions that are a labelled box turned round gets no match from that tool. Lode gives it
  // one, and so scores a little higher wherever that box counts.
  const WaymoFrameId frame = {"16345319168590318167_1420_000_1440_000", 1553525894405757};
  const auto missed = std::ranges::find(results.at(frame), 0.14504942297935486F, &WaymoObject::score);
  REQUIRE(missed != results.at(frame).end());
  CHECK(std::ranges::any_of(
      truths.at(frame), [&](const WaymoObject& truth) { return iou_3d(truth.box, missed->box) > 0.9999F; }));

  const Scores scores = waymo_metric(truths, results);
  const std::string expected = read_text(folder / "expected.txt");
  REQUIRE(lines_of(expected).size() == 32);
  // Such as: RANGE_TYPE_VEHICLE_[0, 30)_LEVEL_1: [mAP 0.154727] [mAPH 0.129927]
  for (const std::string_view line : lines_of(expected)) {
    CAPTURE(std::string(line));
    const auto between = [&](std::size_t start, std::string_view end) {
      return std::string(line.substr(start, line.find(end, start) - start));
    };
    std::string subject = between(line.rfind("TYPE_") + 5, "_LEVEL");
    std::erase(subject, '+');
    const std::string level = between(line.find("LEVEL_") + 6, ":");
    const double ap_gap =
        scores.figure(subject, "AP_L" + level) - std::stod(between(line.find("mAP ") + 4, "]"));
    const double aph_gap =
        scores.figure(subject, "APH_L" + level) - std::stod(between(line.find("mAPH ") + 5, "]"));
    // The box is a vehicle 34 m away. The tool prints six decimals.
    const bool has_box = subject == "VEHICLE" || subject == "VEHICLE_[30, 50)";
    for (const double gap : {ap_gap, aph_gap}) {
      CHECK(gap > (has_box ? 5e-4 : -2e-6));
      CHECK(gap < (has_box ? 4e-3 : 2e-6));
    }
  }
}

TEST_CASE("a Waymo submission of the labels, one of them turned round, scores as it should") {
  const WaymoDataset dataset(source_folder() / "tests/data/samples/waymo", "all", {});
  std::vector<std::vector<Detection>> found;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame)
    found.push_back({{dataset.objects(frame)[0].box, 1, 0.9F}, {dataset.objects(frame)[1].box, 0, 0.9F}});
  found[0][0].box.yaw -= static_cast<float>(math::kPi);
  const std::vector<std::string> classes = {"pedestrian", "vehicle"};
  const Scores scores =
      waymo_metric(waymo_truths(dataset), parse_waymo_objects(format_submission(dataset, found, classes)));
  CHECK(scores.figure("Vehicle", "AP_L1") == Approx(1));
  CHECK(scores.figure("Vehicle", "APH_L1") == Approx(0.5));
  CHECK(scores.figure("Pedestrian", "APH_L2") == Approx(1));
  CHECK(scores.json() == score_detections(dataset, found, {.protocol = "waymo", .classes = classes}).json());
  check_error([&] { check_scoring(dataset, {.protocol = "waymo", .classes = classes, .distances = {30}}); },
              {"its own overlaps and distances"});
}

/// As in trial 0 of bench/compare_with_devkit.py.
NuscenesBox perturbed(NuscenesBox box) {
  const auto [x, y, z] = box.centre();
  const double t = 7 * x + 3 * y;
  const double yaw = box.yaw() + 2 * std::sin(5 * t);
  box.pose = {{std::cos(yaw), -std::sin(yaw), 0, x + 2 * std::pow(std::sin(t), 3), std::sin(yaw),
               std::cos(yaw), 0, y + 0.8 * std::cos(2 * t), 0, 0, 1, z}};
  for (double* side : {&box.length, &box.width, &box.height}) *side *= 1 + 0.2 * std::sin(3 * t);
  box.velocity_x = std::sin(t);
  box.velocity_y = std::cos(t);
  box.score = 0.5 + 0.4 * std::sin(11 * t);
  box.attribute = "vehicle.parked";
  return box;
}

REAL_DATA_TEST_CASE("the nuscenes protocol gives the figures of the official devkit", "nuscenes") {
  const NuscenesDataset dataset(real_data("nuscenes"), "all", {});
  NuscenesResults results;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame)
    std::ranges::transform(dataset.sample(frame).labels, std::back_inserter(results[dataset.name(frame)]),
                           perturbed);
  const Scores scores = nuscenes_metric(dataset, results);
  const std::pair<const char*, double> official[] = {{"AP", 0.439492},  {"NDS", 0.316989}, {"ATE", 1.022899},
                                                     {"ASE", 0.389598}, {"AOE", 1.214985}, {"AVE", 2.081797},
                                                     {"AAE", 0.637975}};
  for (const auto& [measure, value] : official)
    CHECK(std::fabs(scores.figure("all", measure) - value) < 2e-6);
}

TEST_CASE("partly labelled frames give a recall, and leave the AP to the full ones") {
  const NamedBox near = {"Bus", {10, 0, 0, 4, 2, 2, 0}};
  const NamedBox far = {"Bus", {30, 0, 0, 4, 2, 2, 0}};
  const std::vector<ScoredClass> classes = {{"Bus", 0.7, 0.5}};
  std::vector<ScoredFrame<NamedBox>> frames = {{{near}, {near, far}, true}, {{near}, {far}, true}};
  const Scores partial = lidar_metric(frames, classes);
  CHECK(partial.rows.empty());
  CHECK(partial.figure("Bus", "recall_3d") == 50);
  CHECK(partial.table().find("no AP") != std::string::npos);
  frames.push_back({{near}, {near}});
  const Scores mixed = lidar_metric(frames, classes);
  CHECK(mixed.curve("Bus", "3d", "all").r40() == 100);
  CHECK(mixed.frames == 1);
  CHECK(nlohmann::json::parse(mixed.json()).at("Bus").at("recall_3d").get<double>() == 50);
}

}  // namespace
}  // namespace lode::test
