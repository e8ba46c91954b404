// Kernels that detectors share. They work in float32 and pass no gradients.

#include <algorithm>
#include <cmath>

#include "backbones/voxel_encoder.h"
#include "cases/sparse_grids.h"
#include "cases/suite.h"
#include "detection/candidates.h"
#include "engine/check.h"

namespace lode::selftest {
namespace {

void add_local_features_case(Suite& suite, double share) {
  const VoxelGrid grid{.origin = {-2, -3, -1}, .voxel = {0.5F, 0.75F, 0.4F}, .cells = {5, 8, 9}};
  const Dims cells = followed_by({2}, grid.cells);
  const Input coordinates = random_cells(suite, cells, share);
  suite.add_float32({"local_features",
                     fmt::format("{} voxels", coordinates.array.size(0)),
                     {suite.constant({coordinates.array.size(0), 5}, -2, 2), coordinates},
                     [=](const Tensors& x) { return local_features(to_sparse(x[0], x[1], cells), grid); },
                     [=](const Arrays& x) {
                       const Arrays sorted = sparsify(densify(x[0], x[1], cells), occupancy(x[1], cells));
                       return tabulate({x[0].size(0), 9}, [&](const Dims& i) {
                         const auto point = [&](std::int64_t field) { return sorted[0].at({i[0], field}); };
                         const std::int64_t column = i[1];
                         if (column >= 6) return point(column - 4);
                         const double range = std::hypot(point(0), point(1));
                         if (column >= 3) return column == 5 ? range / 20 : point(column - 3) / range;
                         const double centre = grid.origin[column] +
                                               (sorted[1].at({i[0], 3 - column}) + 0.5) * grid.voxel[column];
                         return (point(column) - centre) / (grid.voxel[column] / 2);
                       });
                     }});
}

// The places of the fields of a ScoredBox.
constexpr int kZ = 2, kLength = 3, kWidth = 4, kHeight = 5, kYaw = 6, kLabel = 7, kScore = 8;

using Row = std::vector<double>;

/// Applies a rule to each frame's list of candidates.
Array for_each_list(Array lists, const std::function<void(std::vector<Row>&)>& rule) {
  for (std::int64_t frame = 0; frame < lists.size(0); ++frame) {
    std::vector<Row> rows(lists.size(1), Row(lists.size(2)));
    for_each_index({lists.size(1), lists.size(2)},
                   [&](const Dims& i) { rows[i[0]][i[1]] = lists.at({frame, i[0], i[1]}); });
    rule(rows);
    for_each_index({lists.size(1), lists.size(2)},
                   [&](const Dims& i) { lists.at({frame, i[0], i[1]}) = rows[i[0]][i[1]]; });
  }
  return lists;
}

Row padding() {
  Row row(ScoredBox::kFields);
  row[kScore] = ScoredBox::kDropped;
  return row;
}

void sort_reference(std::vector<Row>& rows) {
  std::ranges::stable_sort(rows, {}, [](const Row& row) { return -row[kScore]; });
}

/// Crowded boxes with a yaw of 0, so that their overlaps are products. Some are dropped already.
Input draw_candidates(Suite& suite, std::int64_t boxes, double extent = 6, double dropped = 0.1) {
  const Array draws = suite.constant({2, boxes, ScoredBox::kFields}, 0, 1).array;
  const Array lists = tabulate(draws.shape, [&](const Dims& i) -> double {
    const double u = draws.at(i);
    if (i[2] <= kZ) return extent * u;
    if (i[2] <= kHeight) return 2 + u;
    if (i[2] == kYaw) return 0;
    if (i[2] == kLabel) return std::floor(2 * u);
    return i[2] == kScore && u < dropped ? ScoredBox::kDropped : u;
  });
  return given(lists.shape, lists.values);
}

double overlap(const Row& a, const Row& b) {
  double shared = 1;
  for (const int axis : {0, 1}) {
    shared *= std::max(0.0, std::min(a[axis] + a[kLength + axis] / 2, b[axis] + b[kLength + axis] / 2) -
                                std::max(a[axis] - a[kLength + axis] / 2, b[axis] - b[kLength + axis] / 2));
  }
  return shared / (a[kLength] * a[kWidth] + b[kLength] * b[kWidth] - shared);
}

void suppress_reference(std::vector<Row>& rows, double limit, double vote_limit) {
  const std::vector<Row> given_rows = rows;
  for (std::size_t winner = 0; winner < rows.size(); ++winner) {
    if (rows[winner][kScore] < 0) continue;
    const Row& best = given_rows[winner];
    Row sums(kYaw);
    double total = 0;
    for (std::size_t other = 0; other < rows.size(); ++other) {
      const Row& voter = given_rows[other];
      if (other > winner && overlap(best, voter) > limit) rows[other][kScore] = ScoredBox::kDropped;
      if (voter[kScore] < 0 || voter[kLabel] != best[kLabel] ||
          (other != winner && overlap(best, voter) <= vote_limit))
        continue;
      for (int field = 0; field < kYaw; ++field) sums[field] += voter[kScore] * voter[field];
      total += voter[kScore];
    }
    for (int field = 0; field < kYaw; ++field) rows[winner][field] = sums[field] / total;
  }
  std::erase_if(rows, [](const Row& row) { return row[kScore] < 0; });
  rows.resize(given_rows.size(), padding());
}

void add_candidate_cases(Suite& suite, std::int64_t boxes) {
  Input candidates = draw_candidates(suite, boxes);
  suite.add_float32({"sort_by_score",
                     fmt::format("{} boxes", boxes),
                     {candidates},
                     [](const Tensors& x) { return sort_by_score(x[0]); },
                     [](const Arrays& x) { return for_each_list(x[0], sort_reference); }});
  suite.add_float32({"drop_unfit",
                     fmt::format("{} boxes, the first frame empty", boxes),
                     {candidates, given({2}, {1, 1}, Input::Role::int32)},
                     [](const Tensors& x) { return drop_unfit(x[0], x[1], 0.5F); },
                     [](const Arrays& x) {
                       return tabulate(x[0].shape, [&](const Dims& i) {
                         return i[0] == 1 && x[0].at({1, i[1], kScore}) >= 0.5 ? x[0].at(i) : padding()[i[2]];
                       });
                     }});
  suite.add_float32({"drop_outside",
                     fmt::format("{} boxes", boxes),
                     {candidates},
                     [](const Tensors& x) { return drop_outside(x[0], {1, 0.5F, 2, 5, 4, 5.5F}); },
                     [](const Arrays& x) {
                       return for_each_list(x[0], [](std::vector<Row>& rows) {
                         for (Row& row : rows) {
                           if (row[0] < 1 || row[0] > 5 || row[1] < 0.5 || row[1] > 4 || row[kZ] < 2 ||
                               row[kZ] > 5.5)
                             row[kScore] = ScoredBox::kDropped;
                         }
                       });
                     }});
  candidates.array = for_each_list(candidates.array, sort_reference);
  for (const float vote_limit : {1.0F, 0.5F}) {
    suite.add_float32({"suppress",
                       fmt::format("{} boxes, votes above {}", boxes, vote_limit),
                       {candidates},
                       [=](const Tensors& x) { return suppress(x[0], 0.25F, vote_limit); },
                       [=](const Arrays& x) {
                         return for_each_list(x[0], [&](std::vector<Row>& rows) {
                           suppress_reference(rows, 0.25, vote_limit);
                         });
                       }});
  }
}

/// Longer than the 4096 boxes that a GPU takes at a time. The list's order stands for that of the scores, so
/// that the dropped boxes, which make it quick, lie all over it. Some boxes are there twice.
void add_long_suppression_case(Suite& suite, float vote_limit, std::int64_t max_kept) {
  constexpr std::int64_t kBoxes = 4501;
  Input candidates = draw_candidates(suite, kBoxes, 50, 0.85);
  for_each_index({2, 100, ScoredBox::kFields}, [&](const Dims& i) {
    candidates.array.at({i[0], 4040 + i[1], i[2]}) = candidates.array.at({i[0], 4000 + i[1], i[2]});
  });
  suite.add_float32(
      {"suppress",
       fmt::format("{} of {} boxes, votes above {}", max_kept, kBoxes, vote_limit),
       {candidates},
       [=](const Tensors& x) { return suppress(x[0], 0.25F, vote_limit, max_kept); },
       [=](const Arrays& x) {
         const Array all =
             for_each_list(x[0], [&](std::vector<Row>& rows) { suppress_reference(rows, 0.25, vote_limit); });
         return tabulate({2, max_kept, ScoredBox::kFields}, [&](const Dims& i) { return all.at(i); });
       }});
}

}  // namespace

void add_detection_cases(Suite& suite) {
  add_local_features_case(suite, 0);
  add_local_features_case(suite, 0.3);
  add_candidate_cases(suite, 0);
  add_candidate_cases(suite, 300);
  add_long_suppression_case(suite, 0.5F, 600);
  add_long_suppression_case(suite, 1, 150);
}

}  // namespace lode::selftest
