#include "model/coverage.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "data/geometry.h"

namespace lode {
namespace {

/// How far a part reaches past its own share of the scan, so that it sees an object on the border whole.
constexpr float kContext = 6;
/// A box on a border is taken from both sides, and the better one stays.
constexpr float kBorder = 1;
constexpr std::int64_t kFewestPoints = 50;

using Parts = std::vector<std::vector<Detection>>;

/// The directions within an angle of x, which is under a quarter turn or about that.
class Wedge {
 public:
  explicit Wedge(double half_angle)
      : cos_(static_cast<float>(math::cos(half_angle))), sin_(static_cast<float>(math::sin(half_angle))) {}

  bool holds(float x, float y, float margin) const { return std::fabs(y) * cos_ - x * sin_ <= margin; }

 private:
  float cos_, sin_;
};

/// Of evenly spaced points.
template <class Test>
double share_of(const PointCloud& scan, const Test& test) {
  double count = 0;
  double found = 0;
  for (std::int64_t row = 0; row < scan.size(); row += scan.size() / 4001 + 1, ++count)
    found += test(scan.row(row)) ? 1 : 0;
  return count > 0 ? found / count : 0;
}

/// 1 unless the model learnt only the view ahead, and the scan has much besides.
int turns_for(const PointCloud& scan, double half_view) {
  constexpr double kWidestAhead = 1.65;
  if (half_view > kWidestAhead) return 1;
  const Wedge ahead(half_view);
  if (share_of(scan, [&](const float* point) { return !ahead.holds(point[0], point[1], 2 * kContext); }) <
          0.01 &&
      share_of(scan, [](const float* point) { return point[0] < -kContext / 2; }) < 0.01)
    return 1;
  return static_cast<int>(std::clamp(std::ceil(math::kPi / half_view), 4.0, 12.0));
}

void detect_in_turns(const PointCloud& scan, int turns, double half_view, const DetectPart& detect,
                     Parts& parts) {
  for (int turn = 0; turn < turns; ++turn) {
    const GlobalTransform view = {.rotation = static_cast<float>(2 * math::kPi * turn / turns)};
    const Wedge own(std::max(math::kPi / turns, turn == 0 ? half_view : 0));
    PointCloud part = scan;
    view.apply(part);
    part.keep_if([&](const float* point) { return own.holds(point[0], point[1], kContext); });
    std::vector<Detection>& kept = parts.emplace_back();
    for (const Detection& found : detect(part)) {
      if (own.holds(found.box.x, found.box.y, kBorder))
        kept.push_back({view.undo(found.box), found.label, found.score, view.undo(found.velocity)});
    }
  }
}

/// Divides the plane into squares that fit into the range with their context. Each that holds points which
/// `is_left` is moved to the middle of the range.
template <class Test>
void detect_in_windows(const PointCloud& scan, const Test& is_left, double ground_height,
                       const DetectorInput& input, const DetectPart& detect, Parts& parts) {
  const float fitting =
      std::min(input.range_max[0] - input.range_min[0], input.range_max[1] - input.range_min[1]);
  const double side = std::max(fitting - 2 * kContext, fitting / 2);
  const Vector3 middle = {(input.range_min[0] + input.range_max[0]) / 2,
                          (input.range_min[1] + input.range_max[1]) / 2, ground_height};
  using Square = std::pair<double, double>;
  std::map<Square, std::vector<std::int64_t>> rows;
  std::map<Square, std::int64_t> left;
  for (std::int64_t row = 0; row < scan.size(); ++row) {
    const float* const point = scan.row(row);
    if (!std::isfinite(point[0] + point[1])) continue;
    const Square square = {std::floor(point[0] / side), std::floor(point[1] / side)};
    rows[square].push_back(row);
    if (is_left(point)) ++left[square];
  }
  for (const auto& [square, count] : left) {
    if (count < kFewestPoints) continue;
    const Vector3 centre = {(square.first + 0.5) * side, (square.second + 0.5) * side, 0};
    const auto is_within = [&](float x, float y, float margin) {
      return std::max(std::fabs(x - centre.x), std::fabs(y - centre.y)) <= side / 2 + margin;
    };
    PointCloud part = {.fields = scan.fields};
    for (const int along_x : {-1, 0, 1}) {
      for (const int along_y : {-1, 0, 1}) {
        for (const std::int64_t row : rows[{square.first + along_x, square.second + along_y}]) {
          const float* const point = scan.row(row);
          if (is_within(point[0], point[1], kContext))
            part.values.insert(part.values.end(), point, point + scan.width());
        }
      }
    }
    const ScanPlacement window = place_window(part, centre, middle);
    window.apply(part);
    std::vector<Detection>& kept = parts.emplace_back();
    for (const Detection& each : detect(part)) {
      const Detection found = window.undo(each);
      if (is_within(found.box.x, found.box.y, kBorder)) kept.push_back(found);
    }
  }
}

/// Within a part the model's own suppression has been at work.
std::vector<Detection> merged(const Parts& parts) {
  constexpr float kSameObject = 0.1F;
  std::vector<std::pair<Detection, std::size_t>> all;
  for (std::size_t part = 0; part < parts.size(); ++part) {
    for (const Detection& found : parts[part]) all.emplace_back(found, part);
  }
  std::ranges::stable_sort(all, std::greater(), [](const auto& each) { return each.first.score; });
  std::vector<Detection> kept;
  std::vector<std::size_t> kept_parts;
  for (const auto& [found, part] : all) {
    bool is_known = false;
    for (std::size_t better = 0; better < kept.size() && !is_known; ++better)
      is_known = kept_parts[better] != part && bev_iou(kept[better].box, found.box) > kSameObject;
    if (is_known) continue;
    kept.push_back(found);
    kept_parts.push_back(part);
  }
  return kept;
}

}  // namespace

std::vector<Detection> cover_scan(const PointCloud& scan, const TrainingFrame& frame,
                                  const DetectorInput& input, const DetectPart& detect,
                                  std::vector<std::string>& steps) {
  const int turns = turns_for(scan, frame.half_view);
  Parts parts;
  if (turns == 1) {
    parts.push_back(detect(scan));
  } else {
    detect_in_turns(scan, turns, frame.half_view, detect, parts);
    steps.push_back(fmt::format("covered it in {} turns, as the model learnt only the view ahead", turns));
  }

  // One sensor's points thin out with distance, and the far ones are too few to find objects in. A tile of a
  // map has as many there as anywhere.
  constexpr float kFar = 50;
  constexpr double kShareInTile = 0.25;
  const float reach =
      std::max({-input.range_min[0], -input.range_min[1], input.range_max[0], input.range_max[1], kFar});
  const auto is_far = [&](const float* point) { return planar_length(point[0], point[1]) > reach; };
  const auto is_left = [&](const float* point) {
    if (turns > 1)
      return planar_length(point[0], point[1]) > std::min(input.range_max[0], input.range_max[1]);
    return point[0] < input.range_min[0] || point[0] >= input.range_max[0] || point[1] < input.range_min[1] ||
           point[1] >= input.range_max[1];
  };
  const std::size_t before = parts.size();
  if (frame.ground_height && share_of(scan, is_far) > kShareInTile)
    detect_in_windows(scan, is_left, *frame.ground_height, input, detect, parts);
  if (parts.size() > before)
    steps.push_back(fmt::format("covered what lies out of reach in {} windows", parts.size() - before));
  return parts.size() == 1 ? parts.front() : merged(parts);
}

}  // namespace lode
