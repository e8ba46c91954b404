// The heads on points and on queries.

#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "cases/roi_lists.h"
#include "detection/candidates.h"
#include "engine/check.h"
#include "heads/point/point_coder.h"
#include "heads/query/queries.h"

namespace lode::selftest {
namespace {

constexpr MapGeometry kMap = {-1.5F, 2, 0.5F, 0.25F, 6, 7};
constexpr std::int64_t kCells = kMap.rows * kMap.columns;

double probability(double logit) {
  return 1 / (1 + std::exp(-logit));
}

Array rows_of(const std::vector<std::vector<double>>& rows, std::int64_t width) {
  return tabulate({std::ssize(rows), width}, [&](const Dims& i) { return rows[i[0]][i[1]]; });
}

void add_point_coder_cases(Suite& suite, std::int64_t points) {
  constexpr BoxCoder kCoder = {kMetricMap, false};
  const Input sizes = given({2, 3}, {4, 3, 2, 0.75, 1, 1.5});
  const Input positions = suite.constant({points, 3}, -4, 4);
  Input boxes = suite.constant({1, 3, ScoredBox::kFields}, 0.5, 3);
  for (std::int64_t box = 0; box < 3; ++box) boxes.array.at({0, box, 7}) = static_cast<double>(box % 2);
  suite.add_float32({"encode_point_boxes",
                     fmt::format("{} points", points),
                     {sizes, positions, boxes, suite.integers({points}, -1, 3)},
                     [=](const Tensors& x) {
                       const PointBoxTargets targets = encode_point_boxes(kCoder, x[0], x[1], x[2], x[3]);
                       return concatenate({targets.classes, targets.codes}, 1);
                     },
                     [=](const Arrays& x) {
                       std::vector<std::vector<double>> rows(points, std::vector<double>(10));
                       for (std::int64_t row = 0; row < points; ++row) {
                         if (x[3][row] < 0) continue;
                         const Roi box = rois_of(x[2])[std::lround(x[3][row])];
                         const double* const size = &x[0].values[3 * std::lround(box.label)];
                         const double diagonal = box.label == 0 ? 5 : 1.25;
                         rows[row] = {1 - box.label,
                                      box.label,
                                      (box.x - x[1][3 * row]) / diagonal,
                                      (box.y - x[1][3 * row + 1]) / diagonal,
                                      (box.z - x[1][3 * row + 2]) / size[2],
                                      std::log(box.length / size[0]),
                                      std::log(box.width / size[1]),
                                      std::log(box.height / size[2]),
                                      std::cos(box.yaw),
                                      std::sin(box.yaw)};
                       }
                       return rows_of(rows, 10);
                     }});
  suite.add_float32({"decode_point_boxes",
                     fmt::format("{} points", points),
                     {sizes, positions, suite.constant({points, 2}, -3, 3), suite.constant({points, 8})},
                     [=](const Tensors& x) { return decode_point_boxes(kCoder, x[0], x[1], x[2], x[3]); },
                     [=](const Arrays& x) {
                       std::vector<std::vector<double>> rows;
                       for (std::int64_t row = 0; row < points; ++row) {
                         const std::int64_t label = x[2][2 * row + 1] > x[2][2 * row] ? 1 : 0;
                         const double* const size = &x[0].values[3 * label];
                         const double* const code = &x[3].values[8 * row];
                         const double diagonal = label == 0 ? 5 : 1.25;
                         const double score = probability(x[2][2 * row + label]);
                         rows.push_back(
                             {x[1][3 * row] + code[0] * diagonal, x[1][3 * row + 1] + code[1] * diagonal,
                              x[1][3 * row + 2] + code[2] * size[2], size[0] * std::exp(code[3]),
                              size[1] * std::exp(code[4]), size[2] * std::exp(code[5]),
                              std::atan2(code[7], code[6]), static_cast<double>(label), score, score, 0, 0});
                       }
                       return rows_of(rows, ScoredBox::kFields);
                     }});
}

/// Class 1 is crowded.
Arrays queries_scan(const Array& logits, std::int64_t count) {
  const Array heats = tabulate(logits.shape, [&](const Dims& i) {
    std::int64_t no_hotter = 0;
    for_each_index({kMap.rows, kMap.columns}, [&](const Dims& j) {
      if (std::abs(j[0] - i[1]) <= 1 && std::abs(j[1] - i[2]) <= 1 &&
          logits.at({i[0], j[0], j[1], i[3]}) <= logits.at(i))
        ++no_hotter;
    });
    return i[3] == 1 || no_hotter == 9 ? probability(logits.at(i)) : 0;
  });
  Arrays chosen = {Array({2 * count}), Array({2 * count}), Array({2 * count, 1})};
  for (std::int64_t frame = 0; frame < 2; ++frame) {
    std::vector<std::int64_t> places(3 * kCells);
    std::iota(places.begin(), places.end(), frame * 3 * kCells);
    std::ranges::stable_sort(places, {}, [&](std::int64_t place) { return -heats[place]; });
    for (std::int64_t rank = 0; rank < count; ++rank) {
      const auto [cell, label] = std::lldiv(places[rank], 3);
      chosen[0][frame * count + rank] = static_cast<double>(cell);
      chosen[1][frame * count + rank] = static_cast<double>(label);
      chosen[2][frame * count + rank] = heats[places[rank]];
    }
  }
  return chosen;
}

void add_choice_case(Suite& suite, std::int64_t count) {
  suite.add_float32({"choose_queries",
                     fmt::format("{} of them", count),
                     {{suite.distinct({2, kMap.rows, kMap.columns, 3}).array, Input::Role::constant},
                      given({3}, {0, 1, 0}, Input::Role::int32)},
                     [=](const Tensors& x) {
                       const ChosenQueries chosen = choose_queries(x[0], x[1], count);
                       return Tensors{chosen.cells, chosen.labels, chosen.heats};
                     },
                     [=](const Arrays& x) { return queries_scan(x[0], count); }});
}

double column_of(double cell) {
  return std::fmod(cell, 7);
}
double row_of(double cell) {
  return std::fmod(std::floor(cell / 7), 6);
}

void add_place_cases(Suite& suite, std::int64_t count) {
  const Input cells = suite.integers({count}, 0, 2 * kCells);
  const std::string variant = fmt::format("{} cells", count);
  suite.add_float32({"centres_of",
                     variant,
                     {cells},
                     [=](const Tensors& x) { return centres_of(x[0], kMap); },
                     [=](const Arrays& x) {
                       return tabulate({count, 2}, [&](const Dims& i) {
                         return (i[1] == 0 ? column_of : row_of)(x[0][i[0]]) + 0.5;
                       });
                     }});
  suite.add_float32({"window_cells",
                     variant,
                     {cells},
                     [=](const Tensors& x) { return reshape(window_cells(x[0], kMap, 5), {5, 5, count}); },
                     [=](const Arrays& x) {
                       return tabulate({5, 5, count}, [&](const Dims& i) {
                         const double row = row_of(x[0][i[2]]) + static_cast<double>(i[0] - 2);
                         const double column = column_of(x[0][i[2]]) + static_cast<double>(i[1] - 2);
                         if (row < 0 || row > 5 || column < 0 || column > 6) return -1.0;
                         return (x[0][i[2]] < kCells ? 0 : kCells) + 7 * row + column;
                       });
                     }});
  Input heats = suite.constant({count, 1}, -0.25, 1);
  for (double& heat : heats.array.values) heat = std::max(heat, 0.0);
  suite.add_float32({"decode_queries",
                     variant,
                     {cells, suite.integers({count}, 0, 3), heats, suite.constant({count, 3}, -3, 3),
                      suite.constant({count, 11})},
                     [=](const Tensors& x) {
                       return decode_queries({kMap, false, true}, {2}, {x[0], x[1], x[2], x[3], x[4]});
                     },
                     [=](const Arrays& x) {
                       std::vector<std::vector<double>> rows;
                       for (std::int64_t row = 0; row < count; ++row) {
                         const double* const code = &x[4].values[11 * row];
                         const double sure = x[2][row] * probability(x[3].at({row, std::lround(x[1][row])}));
                         rows.push_back({(column_of(x[0][row]) + code[0]) / 2 - 1.5,
                                         (row_of(x[0][row]) + code[1]) / 4 + 2, code[2], std::exp(code[3]),
                                         std::exp(code[4]), std::exp(code[5]), std::atan2(code[7], code[6]),
                                         x[1][row],
                                         sure == 0 ? -1 : sure * std::pow(probability(code[10]), 2), sure,
                                         code[8], code[9]});
                       }
                       return rows_of(rows, ScoredBox::kFields);
                     }});
}

}  // namespace

void add_query_cases(Suite& suite) {
  for (const std::int64_t count : {0, 37}) {
    add_point_coder_cases(suite, count);
    add_place_cases(suite, count);
  }
  // The last has more queries than there are peaks.
  for (const std::int64_t count : {0, 9, 70}) add_choice_case(suite, count);
}

}  // namespace lode::selftest
