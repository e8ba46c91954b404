// What keeps scoring about linear in a frame's boxes must change no figure.

#include <doctest/doctest.h>
#include <lode/engine/random.h>
#include <algorithm>

#include <cmath>

#include "detection/metrics.h"
#include "metrics/rectangle_index.h"
#include "metrics/sparse_assignment.h"

namespace lode::test {
namespace {

TEST_CASE("the index gives every box that overlaps another, in order, and few more") {
  RandomStream random(RandomKey(3));
  const auto draw = [&](int most) { return static_cast<float>(random.below(100L * most)) / 100; };
  std::vector<Box> boxes = {{NAN, 0, 0, 1, 1, 1, 0}, {50, 50, 0, 150, 2, 1, 0.8F}};
  while (boxes.size() < 400) boxes.push_back({draw(100), draw(100), 0, draw(6), draw(3), 1, draw(7)});
  const RectangleIndex index(boxes, bounds_of);
  std::size_t overlapping = 0;
  std::size_t offered = 0;
  for (const Box& box : boxes) {
    std::vector<int> wanted;
    for (int other = 0; other < std::ssize(boxes); ++other) {
      if (bev_iou(box, boxes[other]) > 0) wanted.push_back(other);
    }
    const std::vector<int> near = index.touching(bounds_of(box));
    CHECK((std::ranges::is_sorted(near) && std::ranges::includes(near, wanted)));
    overlapping += wanted.size();
    offered += near.size();
  }
  CHECK(overlapping > boxes.size());
  CHECK(offered < 10 * boxes.size());
}

TEST_CASE("after each row, the assignment by clusters pairs as the whole one does") {
  constexpr int kColumns = 40;
  RandomStream random(RandomKey(4));
  std::vector<SparseAssignment::Row> rows(60);
  for (SparseAssignment::Row& row : rows) {
    for (int column = 0; column < kColumns; ++column) {
      if (random.chance(0.03)) row.push_back({column, 1 + random.below(1'000'000)});
    }
  }
  SparseAssignment sparse(kColumns, rows);
  Assignment whole(kColumns);
  for (std::int64_t row = 0; row < std::ssize(rows); ++row) {
    std::vector<std::int64_t> gains(kColumns);
    for (const auto& [column, amount] : rows[row]) gains[column] = amount;
    whole.add_row(gains);
    sparse.add_row(row);
    for (int column = 0; column < kColumns; ++column) CHECK(sparse.row_of(column) == whole.row_of(column));
  }
}

TEST_CASE("kitti: image boxes match at a low overlap though they share only their rims") {
  ScoredFrame<KittiObject> frame;
  for (int place = 0; place < 80; ++place) {
    const double left = 300.0 * place;
    frame.truths.push_back({"Car", 0, 0, 0, {left, 0, left + 100, 50}, 1.5, 2, 4, {10.0 * place, 1, 20}});
    frame.found.push_back(frame.truths.back());
    frame.found.back().image_box = {left + 80, 0, left + 180, 50};  // An IoU of 1/9.
  }
  const auto ap = [&](double overlap) {
    return kitti_metric({&frame, 1}, std::vector<ScoredClass>{{"Car", overlap, 0.05}})
        .curve("Car", "2d", "easy")
        .r40();
  };
  CHECK(ap(0.11) == 100);
  CHECK(ap(0.12) == 0);
}

}  // namespace
}  // namespace lode::test
