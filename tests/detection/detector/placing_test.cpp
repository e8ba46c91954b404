// The shipped model learnt KITTI's view ahead. Each test changes a scan by a known map, and expects the
// same cars changed by that map.

#include <doctest/doctest.h>
#include <lode/detection/model.h>

#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "data/simulator.h"
#include "support/paths.h"

namespace lode::test {
namespace {

class Shipped {
 public:
  explicit Shipped(std::vector<std::string> overrides = {})
      : model_(
            source_folder() / "models/centerpoint-lite.safetensors",
            {.overrides = std::move(overrides), .on_warning = [&](std::string_view text) { said += text; }}) {
  }

  std::vector<Vector3> cars(const PointCloud& scan, float min_score) const {
    std::vector<Vector3> centres;
    for (const Detection& found : model_.detect(scan)) {
      if (found.label == 0 && found.score >= min_score)
        centres.push_back({found.box.x, found.box.y, found.box.z});
    }
    return centres;
  }

  std::string said;

 private:
  Model model_;
};

PointCloud moved(PointCloud scan, const Affine& map) {
  for (std::int64_t row = 0; row < scan.size(); ++row) move_point(map, scan.row(row));
  return scan;
}

const PointCloud& street() {
  static const PointCloud scan = simulate_scan(3);
  return scan;
}

const std::vector<Vector3>& clear_cars() {
  static const std::vector<Vector3> cars = Shipped().cars(street(), 0.5F);
  return cars;
}

/// The share of the street's clear cars that are found exactly once, where `map` puts them.
double share_found(const std::vector<Vector3>& found, const Affine& map) {
  REQUIRE(clear_cars().size() >= 3);
  const auto is_found = [&](const Vector3& car) {
    const Vector3 place = map(car);
    return std::ranges::count_if(found, [&](const Vector3& other) {
             return std::hypot(other.x - place.x, other.y - place.y, other.z - place.z) < 0.7;
           }) == 1;
  };
  return static_cast<double>(std::ranges::count_if(clear_cars(), is_found)) /
         static_cast<double>(clear_cars().size());
}

constexpr float kWeak = 0.2F;
const Affine kRaised = {{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 4}};

TEST_CASE("a scan that suits the model gives the same bits with and without placing, and no message") {
  const Shipped placing;
  const std::vector<Vector3> with = placing.cars(street(), 0);
  const std::vector<Vector3> without = Shipped({"data.place=false"}).cars(street(), 0);
  CHECK(std::ranges::equal(with, without, [](const Vector3& a, const Vector3& b) {
    return a.x == b.x && a.y == b.y && a.z == b.z;
  }));
  CHECK(placing.said == "");
}

TEST_CASE("cars are found where a raised, tilted or distant scan has them, and the model says so once") {
  const Affine tilted = {{0.9962, 0, 0.0872, 0, 0, 1, 0, 0, -0.0872, 0, 0.9962, 0}};
  const Affine distant = {{1, 0, 0, 170, 0, 1, 0, -420, 0, 0, 1, 310}};
  for (const Affine& map : {kRaised, tilted, distant}) {
    const Shipped model;
    CHECK(share_found(model.cars(moved(street(), map), kWeak), map) == 1);
    const std::string first = model.said;
    CHECK(first.find("to suit the model") != std::string::npos);
    model.cars(moved(street(), map), kWeak);
    CHECK(model.said == first);
  }
}

TEST_CASE("the user's own range or data.place=false leaves a scan where it is") {
  for (const char* const key : {"data.place=false", "data.range=[0, -40, -3, 70.4, 40, 1]"})
    CHECK(share_found(Shipped({key}).cars(moved(street(), kRaised), kWeak), kRaised) == 0);
}

TEST_CASE("intensities are scaled to the model's, and a scan needs none") {
  PointCloud bright = street();
  PointCloud bare = {.fields = {"x", "y", "z"}};
  for (std::int64_t row = 0; row < bright.size(); ++row) {
    bright.row(row)[3] *= 255;
    bare.values.insert(bare.values.end(), bright.row(row), bright.row(row) + 3);
  }
  CHECK(Shipped().cars(bright, 0.5F).size() == clear_cars().size());
  CHECK(share_found(Shipped().cars(bright, 0.5F), {}) == 1);
  CHECK(share_found(Shipped().cars(bare, kWeak), {}) >= 0.6);

  const Shipped own({"data.intensity_scale=1"});
  own.cars(bright, kWeak);
  CHECK_MESSAGE(own.said.find("expect poor boxes") != std::string::npos, own.said);
}

TEST_CASE("a model of the view ahead covers a full circle, and a tile of a map") {
  const Affine behind = {{-1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1, 0}};
  const Affine far_away = {{1, 0, 0, 150, 0, 1, 0, 200, 0, 0, 1, 3}};
  for (const Affine& map : {behind, far_away}) {
    PointCloud both = street();
    std::ranges::copy(moved(street(), map).values, std::back_inserter(both.values));
    const std::vector<Vector3> found = Shipped().cars(both, kWeak);
    CHECK(share_found(found, {}) >= 0.75);
    CHECK(share_found(found, map) >= 0.75);
  }
}

}  // namespace
}  // namespace lode::test
