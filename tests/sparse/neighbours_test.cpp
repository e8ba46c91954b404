// Edges and errors. The operation suite compares the queries with scans of all points.

#include "sparse/neighbours.h"

#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>

#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

Tensor one_frame(const std::vector<float>& xyz, Device device = {}) {
  return Tensor::from(xyz, {1, std::ssize(xyz) / 3, 3}, device);
}

TEST_CASE("a point set crops its clouds by x and y alone, and keeps the points on the border") {
  for (const Device device : available_devices()) {
    const auto cloud = [&](const std::vector<float>& fields) {
      return Tensor::from(fields, {std::ssize(fields) / 4, 4}, device);
    };
    const PointSet points = PointSet::of(
        {cloud({-0.5F, 0, 0, 9, 0, -1, 50, 9, 2, 1, 0, 9}), cloud({}), cloud({1, 1.5F, 0, 9, 1, 0, 3, 9})},
        {0, -1}, {2, 1});
    CHECK_EQ(values(points.frames), Values{-1, 0, 0, -1, 2});
    CHECK_EQ(values(slice(points.positions, 0, 4, 5)), Values{1, 0, 3});
    CHECK_EQ(values(farthest_points(points, 3)), Values{1, 2, 1, -1, -1, -1, 4, 4, 4});
  }
}

TEST_CASE("points and queries beyond any grid find only their true neighbours") {
  for (const Device device : available_devices()) {
    const PointSet points =
        PointSet::of(one_frame({0, 0, 0, 3e38F, 0, 0, -3e38F, 0, 0, 1e12F, 0, 0}, device));
    const Tensor queries =
        one_frame({3e38F, 0, 0.5F, 2e12F, 0, 0, NAN, 0, 0, 0, HUGE_VALF, 0, 0, 0.5F, 0}, device);
    CHECK_EQ(values(ball_query(points, queries, 1, 4).rows), Values{1, -1, -1, -1, 0});
    CHECK_EQ(values(farthest_points(points, 4)), Values{0, 1, 2, 3});
  }
}

TEST_CASE("a scattered order spreads a ball's first points, whatever the other frames hold") {
  // 400 points in a row, all within the ball.
  const Tensor line = counting({1, 400, 3}) * 1e-3;
  const Tensor queries = Tensor::zeros({2, 1, 3});
  const auto first_rows = [&](const Tensor& other_frame) {
    const PointSet points = scattered(PointSet::of(concatenate({line, other_frame}, 0)));
    return values(slice(ball_query(points, queries, 5, 32).rows, 0, 0, 32));
  };
  const Values rows = first_rows(line);
  for (int quarter = 0; quarter < 4; ++quarter)
    CHECK(std::ranges::any_of(rows, [&](double row) { return static_cast<int>(row) / 100 == quarter; }));
  CHECK_EQ(first_rows(line + 1), rows);
}

TEST_CASE("queries refuse arguments that do not fit, and say which") {
  const Tensor xyz = one_frame({0, 0, 0});
  const PointSet points = PointSet::of(xyz);
  check_error([&] { ball_query(points, xyz, 0, 4); }, {"ball_query", "positive radius"});
  check_error([&] { ball_query(points, xyz, NAN, 4); }, {"ball_query", "positive radius"});
  check_error([&] { ball_query(points, xyz, 1, 0); }, {"ball_query", "at least one neighbour"});
  check_error([&] { ball_query(points, Tensor::zeros({2, 1, 3}), 1, 4); }, {"ball_query", "the queries"});
  check_error([&] { voxel_query(points, xyz, {.stride = 0}, 1, 4); }, {"voxel_query", "stride"});
  check_error([&] { farthest_points(points, -1); }, {"farthest_points", "-1"});
  check_error([&] { turned(ball_query(points, xyz, 1, 4), Tensor::zeros({1, 2, 2})); }, {"2 headings for 1"});
  check_error([&] { PointSet::of({Tensor::zeros({1, 2})}, {}, {}); }, {"x, y and z"});
}

}  // namespace
}  // namespace lode::test
