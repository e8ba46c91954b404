#include "data/placing.h"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include "data/geometry.h"
#include "data/simulator.h"

namespace lode {
namespace {

const PlacingSettings kUsual = {.ground_height = kUsualGroundHeight};

/// Rings on the ground at z = -1.74, as a spinning scanner draws them, and the walls of a few blocks. The
/// ground's points come first.
constexpr std::int64_t kGroundPoints = std::int64_t{30} * 360;
PointCloud courtyard() {
  PointCloud scan = {.fields = {"x", "y", "z"}};
  const auto add = [&](double radius, double degrees, double z) {
    const double angle = degrees * std::numbers::pi / 180;
    for (const double value : {radius * std::cos(angle), radius * std::sin(angle), z})
      scan.values.push_back(static_cast<float>(value));
  };
  for (int ring = 0; ring < 30; ++ring) {
    for (int degrees = 0; degrees < 360; ++degrees) add(100.0 / (32 - ring), degrees, -1.74);
  }
  for (int block = 0; block < 6; ++block) {
    for (int row = 0; row < 20; ++row) {
      for (int column = 0; column < 30; ++column) add(8 + block, 60 * block + column, -1.74 + 0.15 * row);
    }
  }
  return scan;
}

PointCloud moved(PointCloud scan, const Affine& map) {
  for (std::int64_t row = 0; row < scan.size(); ++row) move_point(map, scan.row(row));
  return scan;
}

Affine shift(double x, double y, double z) {
  return {{1, 0, 0, x, 0, 1, 0, y, 0, 0, 1, z}};
}

Affine pitch(double degrees) {
  const double cos = std::cos(degrees * std::numbers::pi / 180);
  const double sin = std::sin(degrees * std::numbers::pi / 180);
  return {{cos, 0, sin, 0, 0, 1, 0, 0, -sin, 0, cos, 0}};
}

/// Checks that placing brings the courtyard back to where it was.
void check_restored(PointCloud scan, const PlacingSettings& settings, double along_ground) {
  const PlacedScan placed = place_scan(scan, settings);
  CHECK(placed.problem == "");
  placed.placement.apply(scan);
  const PointCloud original = courtyard();
  double worst_height = 0;
  double worst_place = 0;
  for (std::int64_t row = 0; row < kGroundPoints / 2; ++row) {
    const float* const now = scan.row(row);
    const float* const before = original.row(row);
    worst_height = std::max<double>(worst_height, std::fabs(now[2] - before[2]));
    worst_place = std::max(worst_place, planar_length(now[0] - before[0], now[1] - before[1]));
  }
  CHECK(worst_height < 0.02);
  CHECK(worst_place <= along_ground);
}

TEST_CASE("a scan that suits the model is not moved") {
  for (const PointCloud& scan :
       {courtyard(), moved(courtyard(), shift(0, 0, 0.2)), moved(courtyard(), pitch(2)), simulate_scan(3)}) {
    const PlacedScan placed = place_scan(scan, kUsual);
    CHECK(!placed.placement.moves());
    CHECK(placed.steps.empty());
    CHECK(placed.problem == "");
  }
}

TEST_CASE("placing finds the ground's height and tilt, and the sensor in a map") {
  for (const double height : {1.74, -30.0, 310.0})
    check_restored(moved(courtyard(), shift(0, 0, height)), kUsual, 0);
  for (const double degrees : {5.0, -20.0}) check_restored(moved(courtyard(), pitch(degrees)), kUsual, 0.7);
  check_restored(moved(courtyard(), shift(170, -40, 12)), kUsual, 0.5);

  PointCloud in_utm = moved(courtyard(), shift(-300, 211, 4));
  in_utm.origin = {456000, 5428000, 110};
  check_restored(in_utm, kUsual, 0.5);
}

TEST_CASE("a box comes back to the file's coordinates") {
  const ScanPlacement placement =
      place_scan(moved(courtyard(), {{1000, 0, 0, 0, 0, -1000, 0, 0, 0, 0, -1000, -1740}}),
                 {0.001, UpAxis::minus_z, kUsualGroundHeight})
          .placement;
  const Box box = placement.undo({.box = {10, 2, -1, 4, 2, 1.5F, 0.5F}}).box;
  CHECK(box.x == doctest::Approx(10000));
  CHECK(box.y == doctest::Approx(-2000));
  CHECK(box.z == doctest::Approx(-740).epsilon(0.02));
  CHECK(box.length == doctest::Approx(4000));
  CHECK(box.yaw == -0.5F);
}

TEST_CASE("a wrong unit or axis is named with the option that mends it") {
  const auto check = [](const Affine& map, const std::string& option, PlacingSettings mended) {
    const PointCloud scan = moved(courtyard(), map);
    const PlacedScan placed = place_scan(scan, kUsual);
    CHECK(placed.is_misread);
    CHECK_MESSAGE(placed.problem.ends_with("--set " + option), placed.problem);
    mended.ground_height = kUsualGroundHeight;
    check_restored(scan, mended, 1e-3);
  };
  check({{1000, 0, 0, 0, 0, 1000, 0, 0, 0, 0, 1000, 0}}, "data.unit=mm", {.unit = 0.001});
  check({{100, 0, 0, 0, 0, 100, 0, 0, 0, 0, 100, 0}}, "data.unit=cm", {.unit = 0.01});
  check({{1, 0, 0, 0, 0, -1, 0, 0, 0, 0, -1, 0}}, "data.up=-z", {.up = UpAxis::minus_z});
  check({{1, 0, 0, 0, 0, 0, 1, 0, 0, -1, 0, 0}}, "data.up=y", {.up = UpAxis::y});
  check({{1, 0, 0, 0, 0, 0, -1, 0, 0, 1, 0, 0}}, "data.up=-y", {.up = UpAxis::minus_y});
}

TEST_CASE("a scan without ground stays, and is reported") {
  PointCloud walls = courtyard();
  walls.keep_if([](const float* point) {
    return point[2] > -1.7F && point[0] > 0 && point[1] > 0 && point[1] < point[0];
  });
  REQUIRE(walls.size() > 500);
  const PlacedScan placed = place_scan(walls, kUsual);
  CHECK(!placed.placement.moves());
  CHECK_MESSAGE(placed.problem.starts_with("it shows no ground"), placed.problem);
}

}  // namespace
}  // namespace lode
