// Waymo matches afresh at each of 101 score cut-offs, for the greatest sum of overlaps.

#include <algorithm>

#include "engine/check.h"
#include "metrics/benchmarks.h"
#include "metrics/rectangle_index.h"
#include "metrics/sparse_assignment.h"

namespace lode {
namespace {

constexpr int kCutoffs = 101;
constexpr int kVehicle = 1;

/// From the vehicle, in three dimensions.
struct Band {
  const char* name;
  double from, to;
};
constexpr Band kBands[] = {
    {"", 0, HUGE_VAL}, {" [0, 30)", 0, 30}, {" [30, 50)", 30, 50}, {" [50, inf)", 50, HUGE_VAL}};

/// At one cut-off.
struct Counts {
  double hits = 0;
  /// The hits, each weighted by how well its heading agrees.
  double headings = 0;
  double false_alarms = 0;
  /// Up to level 1, and up to level 2.
  std::array<double, 2> misses{};
};
using Curve = std::array<Counts, kCutoffs>;

int level_of(const WaymoObject& truth) {
  constexpr int kFewPoints = 5;
  if (truth.level != 0) return truth.level;
  return truth.lidar_points <= kFewPoints ? 2 : 1;
}

std::vector<SparseAssignment::Row> gains_of(std::span<const WaymoObject> found,
                                            std::span<const WaymoObject> truths) {
  const auto is_thin = [](const Box& box) { return std::min({box.length, box.width, box.height}) <= 0.01F; };
  const RectangleIndex index(truths, [](const WaymoObject& truth) { return bounds_of(truth.box); });
  std::vector<SparseAssignment::Row> rows;
  for (const WaymoObject& each : found) {
    SparseAssignment::Row& gains = rows.emplace_back();
    for (const int column : index.touching(bounds_of(each.box))) {
      const WaymoObject& truth = truths[column];
      const float overlap = is_thin(each.box) || is_thin(truth.box) ? 0 : iou_3d(each.box, truth.box);
      if (overlap >= (truth.type == kVehicle ? 0.7F : 0.5F))
        gains.push_back({column, std::llround(1e6 * overlap)});
    }
  }
  return rows;
}

// Lowering the cut-off only adds boxes, so one matching grows through all of them.
void add_frame(std::span<const WaymoObject> truths, std::vector<WaymoObject> found, Curve& curve) {
  std::ranges::stable_sort(found, std::greater(), &WaymoObject::score);
  const std::vector<SparseAssignment::Row> gains = gains_of(found, truths);
  SparseAssignment assignment(truths.size(), gains);
  auto next = found.begin();
  double alarms = 0;
  for (int cutoff = kCutoffs - 1; cutoff >= 0; --cutoff) {
    for (; next != found.end() && next->score >= static_cast<float>(cutoff * 0.01); ++next) {
      alarms += next->is_in_no_label_zone ? 0 : 1;
      assignment.add_row(next - found.begin());
    }
    Counts& counts = curve[cutoff];
    counts.false_alarms += alarms;
    for (std::size_t column = 0; column < truths.size(); ++column) {
      const std::int64_t row = assignment.row_of(column);
      for (int level = level_of(truths[column]); row < 0 && level <= 2; ++level)
        ++counts.misses.at(level - 1);
      if (row < 0) continue;
      ++counts.hits;
      counts.headings +=
          1 - std::fabs(math::wrap_angle<double>(double{found[row].box.yaw} - truths[column].box.yaw)) /
                  math::kPi;
      counts.false_alarms -= found[row].is_in_no_label_zone ? 0 : 1;
    }
  }
}

/// The area under the envelope. A gap in the recalls gets the lower precision for all but its last 0.05.
double average_precision(const Curve& curve, int level, double Counts::* good) {
  constexpr double kWidestGap = 0.05;
  std::map<double, double, std::greater<>> best = {{0, 0}};
  for (const Counts& counts : curve) {
    if (counts.hits == 0) continue;
    double& precision = best[counts.hits / (counts.hits + counts.misses.at(level - 1))];
    precision = std::max(precision, counts.*good / (counts.hits + counts.false_alarms));
  }
  double area = 0;
  auto [last_recall, envelope] = std::pair<double, double>(*best.begin());
  for (const auto& [recall, precision] : best) {
    while (last_recall - recall > kWidestGap + 1e-6) {
      area += kWidestGap * envelope;
      last_recall -= kWidestGap;
    }
    area += (last_recall - recall) * (envelope + std::max(envelope, precision)) / 2;
    envelope = std::max(envelope, precision);
    last_recall = recall;
  }
  return area;
}

std::vector<WaymoObject> objects_in(const WaymoObjects& all, const WaymoFrameId& id, int type,
                                    const Band& band) {
  std::vector<WaymoObject> objects;
  const auto frame = all.find(id);
  if (frame == all.end()) return objects;
  std::ranges::copy_if(frame->second, std::back_inserter(objects), [&](const WaymoObject& object) {
    const Box& box = object.box;
    const double distance = std::sqrt(double{box.x} * box.x + double{box.y} * box.y + double{box.z} * box.z);
    return object.type == type && distance >= band.from && distance < band.to;
  });
  return objects;
}

Curve curve_of(const WaymoObjects& truths, const WaymoObjects& results, int type, const Band& band) {
  Curve curve;
  for (const auto& [id, objects] : truths) {
    std::vector<WaymoObject> seen = objects_in(truths, id, type, band);
    std::erase_if(seen, [](const WaymoObject& truth) { return truth.lidar_points == 0; });
    add_frame(seen, objects_in(results, id, type, band), curve);
  }
  // The ground truth has no entry for a frame without objects.
  for (const auto& [id, objects] : results) {
    if (!truths.contains(id)) add_frame({}, objects_in(results, id, type, band), curve);
  }
  return curve;
}

}  // namespace

Scores waymo_metric(const WaymoObjects& truths, const WaymoObjects& results) {
  Scores scores = {.protocol = "waymo", .levels = {"all"}, .frames = std::ssize(truths)};
  scores.note =
      fmt::format("The waymo protocol on {} frames, at the levels 1 and 2, and by metres from the vehicle",
                  truths.size());
  for (const Band& band : kBands) {
    for (int type = 1; type < std::ssize(kWaymoTypes); ++type) {
      const Curve curve = curve_of(truths, results, type, band);
      const std::string subject = std::string(kWaymoTypes[type]) + band.name;
      for (const int level : {1, 2}) {
        scores.figures.push_back(
            {subject, fmt::format("AP_L{}", level), average_precision(curve, level, &Counts::hits)});
        scores.figures.push_back(
            {subject, fmt::format("APH_L{}", level), average_precision(curve, level, &Counts::headings)});
      }
    }
  }
  return scores;
}

}  // namespace lode
