#include "augment/shadows.h"

#include <doctest/doctest.h>

#include <cmath>

namespace lode::test {
namespace {

/// Upright at x, from y = `right` to `left` and 1 m above and below the sensor.
PointCloud panel(float x, float right, float left) {
  constexpr float kSpacing = 0.04F;
  PointCloud points;
  for (int column = 0; right + static_cast<float>(column) * kSpacing <= left; ++column) {
    for (int row = -25; row <= 25; ++row)
      points.values.insert(points.values.end(), {x, right + static_cast<float>(column) * kSpacing,
                                                 static_cast<float>(row) * kSpacing, 0});
  }
  return points;
}

TEST_CASE("an object at half the wall's distance casts a shadow twice its width") {
  const Sample scene = {.points = panel(40, -5, 5)};
  Shadows shadows(scene);
  REQUIRE(shadows.add(panel(20, -1, 1)));
  std::int64_t wrong = 0;
  for (std::int64_t row = 0; row < scene.points.size(); ++row) {
    const float side = std::abs(scene.points.row(row)[1]);
    wrong += (shadows.is_hidden(row) ? side > 2.4F : side < 2) ? 1 : 0;
  }
  CHECK(wrong == 0);
  CHECK_FALSE(shadows.is_hidden(scene.points.size()));
}

TEST_CASE("an object loses the points that the scene hides") {
  PointCloud object = panel(30, -1, 1);
  Shadows({.points = panel(10, 0, 3)}).hide_behind_scene(object);
  CHECK(object.size() == doctest::Approx(51 * 51 / 2.0).epsilon(0.15));
  object.keep_if([](const float* point) { return point[1] > 0.1F; });
  CHECK(object.size() == 0);
}

TEST_CASE("no object may hide over half of a labelled or pasted one") {
  Shadows shadows({.points = panel(30, -1, 1), .boxes = {{{30, 0, 0, 1, 2.1F, 2.1F, 0}, 0}}});
  CHECK_FALSE(shadows.add(panel(15, -0.3F, 2)));
  CHECK_FALSE(shadows.is_hidden(51 * 51 - 1));
  CHECK(shadows.add(panel(15, 0.3F, 2)));
  CHECK(shadows.is_hidden(51 * 51 - 1));
  CHECK_FALSE(shadows.add(panel(7, 0.3F, 1)));
}

}  // namespace
}  // namespace lode::test
