#include "data/streets.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "data/point_grid.h"
#include "data/simulator.h"
#include "engine/digest.h"
#include "engine/files.h"
#include "streets/ray_casting.h"
#include "support/errors.h"
#include "support/paths.h"

namespace lode::test {
namespace {

using streets::Dice;

/// One level ring of rays that loses no echo.
streets::Sensor exact_ring(int columns) {
  streets::Sensor sensor = {.height = 50, .sensitivity = 1e6, .starts = {0}};
  sensor.starts.resize(columns + 1);
  for (int column = 0; column < columns; ++column) {
    const double azimuth = sensor.azimuth(column);
    sensor.rays.push_back(
        {static_cast<float>(std::cos(azimuth)), static_cast<float>(std::sin(azimuth)), 0, 0});
    sensor.starts[column + 1] = column + 1;
  }
  return sensor;
}

PointCloud echoes_of(const streets::Prop& prop) {
  Dice dice(RandomKey(1));
  const std::array props = {streets::PlacedProp{prop, {}}};
  return streets::cast_rays(exact_ring(36'000), streets::Terrain(50, dice), props, RandomKey(2)).points;
}

// The shipped weights learnt from these very frames, and users' runs resume only if they stay the same.
TEST_CASE("the streets of a seed never change") {
  std::uint64_t seen = 0;
  for (const int frame : {0, 1, 2, 3}) {
    const StreetScene scene = simulate_street(ScanPattern::any, RandomKey(frame));
    seen = digest(bytes_of(scene.points.values), seen);
    for (const LabelledObject& object : scene.objects) seen = digest(bytes_of(std::array{object.box}), seen);
  }
  CHECK(seen == 3234458474057432856U);
}

TEST_CASE("rays meet a ball where geometry says, also across the back of the circle") {
  for (const double x : {10, -10}) {
    streets::Prop prop;
    prop.ball({streets::around(x, 2), {-1, 1}, {-1, 1}}, {});
    const PointCloud points = echoes_of(prop);
    // It covers 2 asin(1/10) = 11.478 degrees.
    CHECK(std::abs(points.size() - 1148) <= 3);
    for (std::int64_t row = 0; row < points.size(); ++row) {
      REQUIRE(std::hypot(points.row(row)[0] - x, points.row(row)[1]) == doctest::Approx(1).epsilon(1e-4));
      REQUIRE(std::fabs(points.row(row)[0]) < 10);
    }
  }
}

TEST_CASE("glass lets its share of the rays through to what stands behind") {
  streets::Prop prop;
  prop.block({{5, 5.1}, {-1, 1}, {-1, 1}}, {.openness = 0.75});
  prop.block({{10, 11}, {-2, 2}, {-1, 1}}, {});
  PointCloud points = echoes_of(prop);
  const auto all = static_cast<double>(points.size());
  // Both fronts cover 2 atan(1/5) = 22.62 degrees.
  CHECK(all == doctest::Approx(2262).epsilon(0.002));
  points.keep_if([](const float* point) { return std::fabs(point[0] - 10) < 1e-3; });
  CHECK(static_cast<double>(points.size()) / all == doctest::Approx(0.75).epsilon(0.03));
}

TEST_CASE("streets hold every class, at its real size, and the boxes hold points") {
  std::map<std::string, std::vector<float>> lengths;
  int objects = 0;
  int empty = 0;
  for (int scene = 0; scene < 12; ++scene) {
    const StreetScene street = simulate_street(ScanPattern::any, RandomKey(scene));
    const PointGrid grid(street.points);
    for (const LabelledObject& object : street.objects) {
      lengths[object.class_name].push_back(object.box.length);
      ++objects;
      empty += grid.points_in(object.box).empty() ? 1 : 0;
    }
  }
  CHECK(50 * empty < objects);
  const std::map<std::string, std::pair<float, float>> real = {
      {"Car", {3.7, 4.8}}, {"Van", {4.5, 6.2}},   {"Truck", {6, 12}},
      {"Bus", {8, 13}},    {"Cyclist", {1.6, 2}}, {"Pedestrian", {0.5, 1}}};
  CHECK(lengths.size() == real.size());
  for (auto& [name, values] : lengths) {
    INFO(name);
    std::ranges::sort(values);
    CHECK(values[values.size() / 2] > real.at(name).first);
    CHECK(values[values.size() / 2] < real.at(name).second);
  }
}

TEST_CASE("KITTI's scanner looks from 2 degrees up to 24.3 down, and a rosette has no beams") {
  const auto elevations = [](ScanPattern pattern) {
    const PointCloud points = simulate_street(pattern, RandomKey(3)).points;
    std::vector<double> degrees;
    for (std::int64_t row = 0; row < points.size(); ++row) {
      const float* const point = points.row(row);
      degrees.push_back(std::atan2(point[2], std::hypot(point[0], point[1])) * 180 / math::kPi);
    }
    std::ranges::sort(degrees);
    const auto repeats = std::ranges::unique(degrees, [](double a, double b) { return b - a < 0.01; });
    degrees.erase(repeats.begin(), repeats.end());
    return degrees;
  };
  const std::vector<double> beams = elevations(ScanPattern::hdl64);
  CHECK(beams.size() == 64);
  CHECK(beams.front() == doctest::Approx(-24.33).epsilon(0.01));
  CHECK(beams.back() == doctest::Approx(2).epsilon(0.03));
  CHECK(elevations(ScanPattern::rosette).size() > 1000);
}

TEST_CASE("a dataset of streets is one file, and a frame depends only on the seed and its name") {
  const TemporaryFolder folder;
  write_street_dataset(folder / "small", {.seed = 4, .train_frames = 2, .val_frames = 1});
  write_street_dataset(folder / "large", {.seed = 4, .train_frames = 90'000, .val_frames = 5});
  write_street_dataset(folder / "other", {.seed = 5, .val_frames = 1});
  CHECK(recognise_dataset(folder / "small") == "streets");
  CHECK(is_simulated_dataset(folder / "small"));
  CHECK(dataset_splits(folder / "other") == std::vector<std::string>{"val"});

  const auto first_val = [&](const char* name) {
    return open_dataset(folder / name, "val")->points(0).values;
  };
  const std::vector<float> small = first_val("small");
  CHECK(first_val("other") != small);
  CHECK(first_val("large") == small);
  const auto all = open_dataset(folder / "small", "all");
  CHECK(all->size() == 3);
  CHECK(all->points(0).values != small);
  CHECK(all->points(2).values == small);

  write_file(folder / "other/streets.yaml", "format: 1\nseed: 0\ntrain: 1\nval: 0\nsensr: even\n");
  check_error([&] { open_dataset(folder / "other", "train"); }, {"streets.yaml:5", "sensor"});
  write_file(folder / "mine/notes.txt", "keep");
  check_error([&] { write_street_dataset(folder / "mine", {.train_frames = 1}); }, {"left as it is"});
}

}  // namespace
}  // namespace lode::test
