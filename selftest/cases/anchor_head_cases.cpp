// The anchor head's kernels. They work in float32 and pass no gradients. The references make every anchor,
// and compare each with every box.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "cases/suite.h"
#include "engine/check.h"
#include "heads/anchor/anchors.h"

namespace lode::selftest {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr std::int64_t kFrames = 3;
constexpr std::int64_t kRows = 23;
constexpr std::int64_t kColumns = 13;
constexpr std::int64_t kPerCell = 4;
constexpr std::int64_t kPerFrame = kRows * kColumns * kPerCell;

/// x, y, z, length, width, height and yaw, or the residuals of those.
using Seven = std::array<double, 7>;

/// They run from edge to edge of a map that is 6.5 by 9.2 m.
Anchors small_anchors(std::int64_t scores) {
  Recipe recipe = Recipe::parse(
      fmt::format("{{scores: {}, anchors: {{a: {{size: [3, 1.5, 1.5], bottom: -2, match: [0.45, 0.6]}}, "
                  "b: {{size: [0.75, 0.5, 2], bottom: -1, match: [0.35, 0.5]}}}}}}",
                  scores == 1 ? "own" : "all"),
      "selftest");
  return read_anchors(recipe.root(), {"a", "b"}, {1, -4, 0.5F, 0.4F, kRows, kColumns});
}

std::int64_t class_at(std::int64_t place) {
  return place % kPerCell / 2;
}

Seven anchor_at(std::int64_t place) {
  const std::int64_t column = place / kPerCell % kColumns;
  const std::int64_t row = place / kPerCell / kColumns % kRows;
  const double x = 1 + 6.5 * static_cast<double>(column) / (kColumns - 1);
  const double y = -4 + 9.2 * static_cast<double>(row) / (kRows - 1);
  const double yaw = place % 2 == 0 ? 0 : 1.57;
  return class_at(place) == 0 ? Seven{x, y, -1.25, 3, 1.5, 1.5, yaw} : Seven{x, y, 0, 0.75, 0.5, 2, yaw};
}

Seven seven_of(const Array& rows, std::int64_t row) {
  Seven result{};
  std::copy_n(rows.values.begin() + row * rows.size(-1), result.size(), result.begin());
  return result;
}

Array matrix(std::vector<double> values, std::int64_t width) {
  const Dims shape = {std::ssize(values) / width, width};
  return {shape, std::move(values)};
}

double limit_period(double value, double offset, double period) {
  return value - std::floor(value / period + offset) * period;
}

/// The length that two boxes with no yaw share along an axis.
double shared(const Seven& a, const Seven& b, int axis) {
  return std::max(0.0, std::min(a[axis] + a[axis + 3] / 2, b[axis] + b[axis + 3] / 2) -
                           std::max(a[axis] - a[axis + 3] / 2, b[axis] - b[axis + 3] / 2));
}

double upright_overlap(Seven a, Seven b) {
  for (Seven* box : {&a, &b}) {
    if (std::abs(limit_period((*box)[6], 0.5, kPi)) >= kPi / 4) std::swap((*box)[3], (*box)[4]);
  }
  const double area = shared(a, b, 0) * shared(a, b, 1);
  return area / (a[3] * a[4] + b[3] * b[4] - area);
}

Seven encode(const Seven& box, const Seven& a) {
  const double d = std::hypot(a[3], a[4]);
  return {(box[0] - a[0]) / d,     (box[1] - a[1]) / d,     (box[2] - a[2]) / a[5], std::log(box[3] / a[3]),
          std::log(box[4] / a[4]), std::log(box[5] / a[5]), box[6] - a[6]};
}

Seven decode(const Seven& t, const Seven& a) {
  const double d = std::hypot(a[3], a[4]);
  return {a[0] + t[0] * d,       a[1] + t[1] * d,       a[2] + t[2] * a[5], a[3] * std::exp(t[3]),
          a[4] * std::exp(t[4]), a[5] * std::exp(t[5]), a[6] + t[6]};
}

struct Object {
  std::int64_t frame;
  int label;
  double weight;
  Seven box;
};

/// From rows of nine numbers in [0, 1). They are crowded, some lie off the map, and the last frame has none.
std::vector<Object> objects_of(const Array& draws) {
  std::vector<Object> objects;
  for (std::int64_t i = 0; i < draws.size(0); ++i) {
    const auto u = [&](std::int64_t column) { return draws.at({i, column}); };
    const int label = u(7) < 0.5 ? 0 : 1;
    const Seven like = anchor_at(2 * label);
    Seven box = {10 * u(0) - 1,          13 * u(1) - 6, -u(2),        like[3] * (0.6 + 0.8 * u(3)),
                 like[4] * (0.6 + u(4)), 1 + u(5),      12 * u(6) - 6};
    for (double& value : box) value = static_cast<float>(value);
    objects.push_back({2 * i / draws.size(0), label, 0.5 + u(8), box});
  }
  return objects;
}

Tensors match(const std::vector<Object>& objects, std::int64_t scores, Device device) {
  PerFrame<TargetBox> boxes(kFrames);
  for (const Object& object : objects) {
    const auto at = [&](int field) { return static_cast<float>(object.box[field]); };
    boxes[object.frame].push_back(
        {{at(0), at(1), at(2), at(3), at(4), at(5), at(6)}, object.label, static_cast<float>(object.weight)});
  }
  const Targets targets = match_anchors(small_anchors(scores), upload_boxes(boxes, kFrames, 2, device));
  return {targets.heatmap, targets.heatmap_weights, targets.cells, targets.box_codes, targets.weights};
}

Arrays match_reference(const std::vector<Object>& objects, std::int64_t scores) {
  const auto overlap = [&](std::int64_t place, std::size_t index) {
    const Object& object = objects[index];
    if (object.frame != place / kPerFrame || object.label != class_at(place)) return 0.0;
    return upright_overlap(anchor_at(place), object.box);
  };
  std::vector<double> greatest(objects.size());
  for (std::int64_t place = 0; place < kFrames * kPerFrame; ++place) {
    for (std::size_t i = 0; i < objects.size(); ++i) greatest[i] = std::max(greatest[i], overlap(place, i));
  }

  Array heatmap({kFrames, kRows, kColumns, kPerCell * scores});
  Array heatmap_weights = tabulate(heatmap.shape, [](const Dims&) { return 1; });
  std::vector<double> places;
  std::vector<double> codes;
  std::vector<double> weights;
  for (std::int64_t place = 0; place < kFrames * kPerFrame && !objects.empty(); ++place) {
    std::size_t own = 0;
    bool is_forced = false;
    for (std::size_t i = 0; i < objects.size(); ++i) {
      if (overlap(place, i) > overlap(place, own)) own = i;
      is_forced = is_forced || (greatest[i] > 0 && overlap(place, i) > greatest[i] - 1e-12);
    }
    const bool is_large = class_at(place) == 0;
    const bool is_positive = is_forced || overlap(place, own) >= (is_large ? 0.6 : 0.5);
    if (!is_positive && overlap(place, own) < (is_large ? 0.45 : 0.35)) continue;
    const Object& object = objects[own];
    std::fill_n(&heatmap_weights[place * scores], scores, is_positive ? object.weight : 0);
    if (!is_positive) continue;
    heatmap[place * scores + (scores == 1 ? 0 : object.label)] = 1;
    places.push_back(static_cast<double>(place));
    for (const double code : encode(object.box, anchor_at(place))) codes.push_back(code);
    codes.push_back(std::floor(limit_period(object.box[6] - 0.78539, 0, 2 * kPi) / kPi));
    weights.push_back(object.weight);
  }
  return {heatmap, heatmap_weights, Array({std::ssize(places)}, places), matrix(codes, 8),
          matrix(weights, 1)};
}

void add_match_case(Suite& suite, std::int64_t count, std::int64_t scores) {
  const Input draws = suite.constant({count, 9}, 0, 1);
  const std::vector<Object> objects = objects_of(draws.array);
  suite.add_float32({"anchor_targets",
                     fmt::format("{} boxes, {} scores", count, scores),
                     {draws},
                     [=](const Tensors& x) { return match(objects, scores, x[0].device()); },
                     [=](const Arrays&) { return match_reference(objects, scores); }});
}

Arrays look_up_reference(const Arrays& x) {
  const std::int64_t count = x[0].count();
  Arrays found = {Array({count}), Array({count}), Array({count}), Array({count, 7})};
  for (std::int64_t i = 0; i < count; ++i) {
    const auto place = static_cast<std::int64_t>(x[0][i]);
    const std::array numbers = {place / kPerFrame, place / kPerCell, i * kPerCell + place % kPerCell};
    for (int part = 0; part < 3; ++part) found[part][i] = place < 0 ? -1 : static_cast<double>(numbers[part]);
    std::ranges::copy(place < 0 ? Seven{0, 0, 0, 1, 1, 1, 0} : anchor_at(place), &found[3][i * 7]);
  }
  return found;
}

void add_look_up_case(Suite& suite, std::int64_t count) {
  suite.add_float32({"anchor_lookup",
                     fmt::format("{} places", count),
                     {suite.integers({count}, -300, kFrames * kPerFrame)},
                     [](const Tensors& x) {
                       const AnchorLookup found = look_up_anchors(small_anchors(2), x[0]);
                       return Tensors{found.frames, found.cells, found.picks, found.boxes};
                     },
                     look_up_reference});
}

/// No box has a yaw, so that their overlaps are products.
void add_overlap_case(Suite& suite, std::int64_t count) {
  std::vector<Input> inputs = {suite.constant({count, 7}, 1, 3), suite.constant({count, 10}, -0.3, 0.3),
                               suite.constant({count, 8}, -0.3, 0.3)};
  for (Input& input : inputs) {
    for (std::int64_t row = 0; row < count; ++row) input.array.at({row, 6}) = 0;
  }
  suite.add_float32({"residual_overlaps", fmt::format("{} boxes", count), inputs,
                     [](const Tensors& x) { return residual_overlaps(x[0], x[1], x[2]); },
                     [=](const Arrays& x) {
                       return tabulate({count, 1}, [&](const Dims& i) {
                         const Seven a = decode(seven_of(x[1], i[0]), seven_of(x[0], i[0]));
                         const Seven b = decode(seven_of(x[2], i[0]), seven_of(x[0], i[0]));
                         const double volume = shared(a, b, 0) * shared(a, b, 1) * shared(a, b, 2);
                         return volume / (a[3] * a[4] * a[5] + b[3] * b[4] * b[5] - volume);
                       });
                     }});
}

Array decode_reference(const Arrays& x, double quality_power) {
  const auto sigmoid = [](double logit) { return 1 / (1 + std::exp(-logit)); };
  const std::int64_t scores = x[1].size(1);
  std::vector<double> rows;
  for (std::int64_t i = 0; i < x[0].count(); ++i) {
    const auto place = static_cast<std::int64_t>(x[0][i]);
    Seven box = decode(seven_of(x[2], i), anchor_at(place));
    const double turn = x[2].at({i, 8}) > x[2].at({i, 7}) ? kPi : 0;
    box[6] = limit_period(limit_period(box[6] - 0.78539, 0, kPi) + 0.78539 + turn, 0.5, 2 * kPi);
    const auto first = x[1].values.begin() + place * scores;
    const auto best = std::max_element(first, first + scores);
    rows.insert(rows.end(), box.begin(), box.end());
    rows.insert(rows.end(),
                {static_cast<double>(scores == 1 ? class_at(place) : best - first),
                 sigmoid(*best) * std::pow(sigmoid(x[2].at({i, 9})), quality_power), sigmoid(*best), 0, 0});
  }
  return {{kFrames, x[0].size(1), 12}, rows};
}

void add_decode_case(Suite& suite, std::int64_t count, std::int64_t scores, float quality_power) {
  suite.add_float32(
      {"anchor_decode",
       fmt::format("{} boxes, {} scores", count, scores),
       {suite.integers({kFrames, count}, 0, kFrames * kPerFrame),
        suite.constant({kFrames * kPerFrame, scores}, -3, 3), suite.constant({kFrames * count, 10}, -2, 2)},
       [=](const Tensors& x) {
         return decode_anchors(small_anchors(scores), x[0], x[1], x[2], {quality_power});
       },
       [=](const Arrays& x) { return decode_reference(x, quality_power); }});
}

}  // namespace

void add_anchor_head_cases(Suite& suite) {
  add_match_case(suite, 0, 2);
  add_match_case(suite, 41, 2);
  add_match_case(suite, 17, 1);
  for (const std::int64_t count : {0, 301}) {
    add_look_up_case(suite, count);
    add_overlap_case(suite, count);
  }
  add_decode_case(suite, 0, 2, 0);
  add_decode_case(suite, 401, 2, 0);
  add_decode_case(suite, 37, 1, 1.5F);
}

}  // namespace lode::selftest
