// CenterPoint's own kernels. They work in float32 and pass no gradients.

#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "cases/suite.h"
#include "detection/candidates.h"
#include "heads/center/center_head.h"

namespace lode::selftest {
namespace {

constexpr MapGeometry kMap{
    .origin_x = 0, .origin_y = -4, .cell_x = 0.5F, .cell_y = 0.25F, .rows = 33, .columns = 19};
constexpr std::int64_t kFrames = 3;
constexpr std::int64_t kClasses = 2;
constexpr std::int64_t kCodes = 10;

CenterHead small_head() {
  Recipe recipe = Recipe::parse(
      "{format: 1, model: {head: {width: 0, axis: true}, targets: {reach: 1, min_radius: 1}, loss: {quality: "
      "1}}, decode: {quality_power: 2}}",
      "selftest");
  return {recipe.root(), 1, kClasses, kMap};
}

using Row = std::vector<double>;

Row row_of(const Array& matrix, std::int64_t row) {
  const auto first = matrix.values.begin() + row * matrix.size(-1);
  return {first, first + matrix.size(-1)};
}

/// An object with its centre in cells.
struct Object {
  std::int64_t frame, label;
  double weight, x, y, z, length, width, height, yaw;

  bool is_on_map() const { return x >= 0 && x < kMap.columns && y >= 0 && y < kMap.rows; }
  double squared_distance(std::int64_t row, std::int64_t column) const {
    return std::pow(static_cast<double>(column) + 0.5 - x, 2) +
           std::pow(static_cast<double>(row) + 0.5 - y, 2);
  }
};

/// From rows of nine numbers in [0, 1), in order of frame. The last frame has none, and some lie off the map.
std::vector<Object> objects_of(const Array& draws) {
  std::vector<Object> objects;
  for (std::int64_t i = 0; i < draws.size(0); ++i) {
    const Row u = row_of(draws, i);
    objects.push_back({2 * i / draws.size(0), u[0] < 0.5 ? 0 : 1, 0.5 + u[1], 21 * u[2] - 1, 35 * u[3] - 1,
                       u[4], 1 + 5 * u[5], 1 + u[6], 1 + u[7], 6 * u[8] - 3});
  }
  return objects;
}

Tensors assign(const std::vector<Object>& objects, Device device) {
  PerFrame<TargetBox> boxes(kFrames);
  const auto narrow = [](double value) { return static_cast<float>(value); };
  for (const Object& o : objects) {
    const Box box{narrow(kMap.origin_x + o.x * kMap.cell_x),
                  narrow(kMap.origin_y + o.y * kMap.cell_y),
                  narrow(o.z),
                  narrow(o.length),
                  narrow(o.width),
                  narrow(o.height),
                  narrow(o.yaw)};
    boxes[o.frame].push_back({.box = box, .label = static_cast<int>(o.label), .weight = narrow(o.weight)});
  }
  const Outputs outputs{
      .heatmap_logits = Tensor::zeros({kFrames, kMap.rows, kMap.columns, kClasses}, DType::float32, device)};
  const Targets targets = small_head().assign(outputs, boxes);
  return {targets.heatmap, targets.heatmap_weights, targets.cells, targets.box_codes, targets.weights};
}

/// CenterNet's three roots, at an overlap of 0.1.
double peak_radius(const Object& object) {
  const double o = 0.1;
  const double area = object.length / kMap.cell_x * object.width / kMap.cell_y;
  const double s = object.length / kMap.cell_x + object.width / kMap.cell_y;
  return std::max(1.0, std::floor(std::min({(s + std::sqrt(s * s - 4 * area * (1 - o) / (1 + o))) / 2,
                                            s + std::sqrt(s * s - 4 * (1 - o) * area),
                                            -o * s + std::sqrt(o * o * s * s + 4 * o * (1 - o) * area)})));
}

Arrays heatmap_reference(const std::vector<Object>& objects) {
  Array heat({kFrames, kMap.rows, kMap.columns, kClasses});
  Array weights = tabulate(heat.shape, [](const Dims&) { return 1.0; });
  for_each_index(heat.shape, [&](const Dims& i) {
    for (const Object& object : objects) {
      if (object.frame != i[0] || object.label != i[3] || !object.is_on_map()) continue;
      const double radius = peak_radius(object);
      const double down = static_cast<double>(i[1]) - std::floor(object.y);
      const double across = static_cast<double>(i[2]) - std::floor(object.x);
      const double value =
          std::exp(-(down * down + across * across) / (2 * std::pow((2 * radius + 1) / 6, 2)));
      if (std::max(std::abs(down), std::abs(across)) > radius || value <= heat.at(i)) continue;
      heat.at(i) = value;
      weights.at(i) = object.weight;
    }
  });
  return {heat, weights};
}

Arrays targets_reference(const std::vector<Object>& objects) {
  const std::int64_t slots = 9 * std::ssize(objects);
  Array cells({slots}, Row(slots, -1));
  Array codes({slots, kCodes});
  Array weights({slots, 1});
  for (std::int64_t first = 0; first < slots; first += 9) {
    const Object& o = objects[first / 9];
    if (!o.is_on_map()) continue;
    double total = 0;
    for (std::int64_t near = 0; near < 9; ++near) {
      const std::int64_t row = static_cast<std::int64_t>(o.y) + near / 3 - 1;
      const std::int64_t column = static_cast<std::int64_t>(o.x) + near % 3 - 1;
      const bool is_taken = std::ranges::any_of(objects, [&](const Object& other) {
        return other.frame == o.frame && other.is_on_map() &&
               other.squared_distance(row, column) < o.squared_distance(row, column);
      });
      if (row < 0 || row >= kMap.rows || column < 0 || column >= kMap.columns || (is_taken && near != 4))
        continue;
      cells[first + near] = static_cast<double>((o.frame * kMap.rows + row) * kMap.columns + column);
      const Row code{o.x - static_cast<double>(column),
                     o.y - static_cast<double>(row),
                     o.z,
                     std::log(o.length),
                     std::log(o.width),
                     std::log(o.height),
                     std::cos(o.yaw),
                     std::sin(o.yaw),
                     std::cos(2 * o.yaw),
                     std::sin(2 * o.yaw)};
      std::ranges::copy(code, &codes.at({first + near, 0}));
      weights[first + near] = 1 / (1 + o.squared_distance(row, column));
      total += weights[first + near];
    }
    for (std::int64_t near = 0; near < 9; ++near) weights[first + near] *= o.weight / total;
  }
  Arrays results = heatmap_reference(objects);
  results.insert(results.end(), {cells, codes, weights});
  return results;
}

/// For boxes that share their axis, whose intersection is then a box too.
double overlap_reference(const Row& a, const Row& b) {
  const double yaw = std::atan2(b[9], b[8]) / 2;
  const double dx = (a[0] - b[0]) * kMap.cell_x;
  const double dy = (a[1] - b[1]) * kMap.cell_y;
  const Row shift{dx * std::cos(yaw) + dy * std::sin(yaw), dy * std::cos(yaw) - dx * std::sin(yaw),
                  a[2] - b[2]};
  double shared = 1;
  for (int axis = 0; axis < 3; ++axis) {
    const double half_a = std::exp(a[3 + axis]) / 2;
    const double half_b = std::exp(b[3 + axis]) / 2;
    shared *= std::max(0.0, std::min(shift[axis] + half_a, half_b) - std::max(shift[axis] - half_a, -half_b));
  }
  return shared / (std::exp(a[3] + a[4] + a[5]) + std::exp(b[3] + b[4] + b[5]) - shared);
}

void add_overlap_case(Suite& suite, std::int64_t rows) {
  const Input wanted = suite.constant({rows, kCodes});
  Input predicted = suite.constant({rows, kCodes + 1});
  for_each_index({rows, 2}, [&](const Dims& i) {
    predicted.array.at({i[0], 8 + i[1]}) = wanted.array.at({i[0], 8 + i[1]});
  });
  suite.add_float32({"code_overlaps",
                     std::to_string(rows) + " rows",
                     {predicted, wanted},
                     [](const Tensors& x) { return code_overlaps({kMap, true}, x[0], x[1]); },
                     [=](const Arrays& x) {
                       return tabulate({rows, 1}, [&](const Dims& i) {
                         return overlap_reference(row_of(x[0], i[0]), row_of(x[1], i[0]));
                       });
                     }});
}

constexpr DecodeOptions kDecoding{.min_score = 0.2F, .max_boxes = 25, .nms = false};
constexpr std::int64_t kFoundFields = 11;

/// Rows of frame, box, label, score and objectness. The last frame has no voxel.
Tensor decode(const Tensors& x) {
  const Outputs outputs{.heatmap_logits = x[0], .box_codes = [&](const Tensor& cells) {
                          return rows_at(FeatureMap::of(x[1]), cells);
                        }};
  const Tensor voxel_frames = Tensor::from(std::vector<std::int32_t>{0, 1, 1}, {3}, x[0].device());
  const Tensor list = small_head().candidates(outputs, kDecoding.max_boxes, kDecoding.min_score);
  const PerFrame<Prediction> found = to_predictions(select_boxes(list, voxel_frames, kDecoding));
  std::vector<float> rows;
  for (std::size_t frame = 0; frame < found.size(); ++frame) {
    for (const Prediction& p : found[frame]) {
      rows.insert(rows.end(),
                  {static_cast<float>(frame), p.box.x, p.box.y, p.box.z, p.box.length, p.box.width,
                   p.box.height, p.box.yaw, static_cast<float>(p.label), p.score, p.objectness});
    }
  }
  return Tensor::from(rows, {std::ssize(rows) / kFoundFields, kFoundFields});
}

Array decode_reference(const Arrays& x) {
  const auto sigmoid = [](double logit) { return 1 / (1 + std::exp(-logit)); };
  Row values;
  for (std::int64_t frame = 0; frame < kFrames - 1; ++frame) {
    std::vector<Row> rows;
    for_each_index({kMap.rows, kMap.columns, kClasses}, [&](const Dims& i) {
      const Row code = row_of(x[1], (frame * kMap.rows + i[0]) * kMap.columns + i[1]);
      double yaw = std::atan2(code[9], code[8]) / 2;
      if (std::cos(yaw) * code[6] + std::sin(yaw) * code[7] < 0) yaw -= std::copysign(std::numbers::pi, yaw);
      const double heat = sigmoid(x[0].at({frame, i[0], i[1], i[2]}));
      rows.push_back({static_cast<double>(frame),
                      kMap.origin_x + (static_cast<double>(i[1]) + code[0]) * kMap.cell_x,
                      kMap.origin_y + (static_cast<double>(i[0]) + code[1]) * kMap.cell_y, code[2],
                      std::exp(code[3]), std::exp(code[4]), std::exp(code[5]), yaw, static_cast<double>(i[2]),
                      heat * std::pow(sigmoid(code[kCodes]), 2), heat});
    });
    std::ranges::stable_sort(rows, {}, [](const Row& row) { return -row[10]; });
    rows.resize(kDecoding.max_boxes);
    std::ranges::stable_sort(rows, {}, [](const Row& row) { return -row[9]; });
    for (const Row& row : rows) {
      if (row[9] >= kDecoding.min_score) values.insert(values.end(), row.begin(), row.end());
    }
  }
  return {{std::ssize(values) / kFoundFields, kFoundFields}, values};
}

}  // namespace

void add_center_head_cases(Suite& suite) {
  for (const std::int64_t count : {0, 90}) {
    // The head takes boxes on the host, so the tensor only tells the device.
    const Input draws = suite.constant({count, 9}, 0, 1);
    const std::vector<Object> objects = objects_of(draws.array);
    suite.add_float32({"center_targets",
                       std::to_string(count) + " objects",
                       {draws},
                       [=](const Tensors& x) { return assign(objects, x[0].device()); },
                       [=](const Arrays&) { return targets_reference(objects); }});
  }
  add_overlap_case(suite, 0);
  add_overlap_case(suite, 301);
  suite.add_float32(
      {"center_decode",
       "",
       {{suite.distinct({kFrames, kMap.rows, kMap.columns, kClasses}).array, Input::Role::constant},
        suite.constant({kFrames, kMap.rows, kMap.columns, kCodes + 1})},
       decode,
       decode_reference});
}

}  // namespace lode::selftest
