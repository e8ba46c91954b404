#include "data/augment.h"

#include "augment/ground.h"
#include "data/box_checks.h"
#include "data/geometry.h"
#include "data/scenes.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using doctest::Approx;

constexpr Box kCar{12, 5, -1, 4, 2, 1.5F, 2};

struct Pasting {
  Sample pasted(std::uint64_t seed = 0) const {
    const PasteDatabase database({4, {{"Car", kCar, front_left_panel(kCar)}}}, {{"Car"}},
                                 settings.min_points);
    Sample sample = scene;
    paste_objects(sample, database, settings, site, RandomKey(seed));
    return sample;
  }

  Sample scene{.name = "hill", .points = hillside()};
  PasteSettings settings{.counts = {1}};
  PasteSite site;
};

/// The heading relative to the line of sight.
float aspect(const Box& box) {
  return std::remainder(box.yaw - std::atan2(box.y, box.x), 2 * kPi);
}

void check_same_points(const std::vector<float>& actual, const std::vector<float>& expected) {
  REQUIRE(actual.size() == expected.size());
  float worst = 0;
  for (std::size_t i = 0; i < actual.size(); ++i) worst = std::max(worst, std::fabs(actual[i] - expected[i]));
  CHECK_LT(worst, 1e-4F);
}

TEST_CASE_FIXTURE(Pasting,
                  "by default an object keeps its pose, comes first, and replaces the points in its box") {
  const Sample sample = pasted();
  REQUIRE(sample.boxes.size() == 1);
  check_same_box(sample.boxes[0].box, kCar);
  check_same_points(marked(sample.points, kObjectMark).values, front_left_panel(kCar));
  CHECK(sample.points.row(0)[3] == kObjectMark);
  const std::int64_t covered = count_in(scene.points, widened(kCar, settings.clearance));
  CHECK(covered > 20);
  CHECK(count_in(marked(sample.points, kGroundMark), kCar) == 0);
  CHECK(sample.points.size() == scene.points.size() - covered + 400);
}

TEST_CASE_FIXTURE(Pasting, "a spun and shifted object takes its points along, and a coarse one loses most") {
  settings.spin = 0.7F;
  settings.shift = settings.shift_z = 0.5F;
  const Sample moved = pasted();
  REQUIRE(moved.boxes.size() == 1);
  const Box& box = moved.boxes[0].box;
  for (const float change : {box.x - kCar.x, box.y - kCar.y, box.z - kCar.z, box.yaw - kCar.yaw})
    CHECK(change != 0);
  CHECK(std::abs(box.yaw - kCar.yaw) <= 0.7F);
  check_same_points(marked(moved.points, kObjectMark).values, front_left_panel(box));

  settings = {.counts = {1}, .coarse_chance = 1, .coarse_cell = {0.03, 0.03}};
  // The panel spans at most 0.12 by 0.17 rad, which is 5 by 7 cells.
  const std::int64_t left = marked(pasted().points, kObjectMark).size();
  CHECK(left >= 5);
  CHECK(left <= 35);
}

TEST_CASE_FIXTURE(Pasting,
                  "nothing is pasted onto a labelled object, trained or not, or with too few points") {
  const Box neighbour{13, 6, 5, 2, 2, 1, 0};
  settings.top_up = false;
  SUBCASE("trained") {
    scene.boxes = {{neighbour, 0}};
  }
  SUBCASE("not trained") {
    scene.other_boxes = {neighbour};
  }
  SUBCASE("too few points") {
    settings.min_points = 401;
  }
  SUBCASE("out of view") {
    scene.points.keep_if([](const float* point) { return point[1] < 0; });
  }
  SUBCASE("empty scan") {
    scene.points = {};
  }
  const Sample sample = pasted();
  CHECK(sample.boxes.size() == scene.boxes.size());
  CHECK(sample.points.values == scene.points.values);
}

TEST_CASE_FIXTURE(Pasting, "counts top the scene up or add to it, and pasted objects never overlap") {
  scene.boxes = {{{30, 0, -1, 4, 2, 1.5F, 0}, 0}};
  settings = {.counts = {3}, .tries = 100, .turn = 1.2F};
  CHECK(pasted().boxes.size() == 3);
  settings.top_up = false;
  CHECK(pasted().boxes.size() == 4);
  settings.counts = {30};
  const std::vector<TargetBox> crowd = pasted().boxes;
  for (std::size_t i = 0; i < crowd.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) CHECK(bev_iou(crowd[i].box, crowd[j].box) == 0);
  }
}

TEST_CASE_FIXTURE(Pasting, "a turned object shows the same side from the same distance, and stays in view") {
  settings = {.counts = {1}, .tries = 50, .turn = 3};
  float farthest_right = 0;
  for (int seed = 0; seed < 20; ++seed) {
    const Sample sample = pasted(seed);
    const Box box = sample.boxes.at(0).box;
    CHECK(std::hypot(box.x, box.y) == Approx(13));
    CHECK(aspect(box) == Approx(aspect(kCar)));
    const PointCloud object = marked(sample.points, kObjectMark);
    CHECK(count_in(object, box) == object.size());
    // The view ends at 45 degrees, to within one sector, which is 1.6% of the slope there.
    for (std::int64_t i = 0; i < object.size(); ++i)
      REQUIRE(std::fabs(object.row(i)[1]) < 1.016F * object.row(i)[0]);
    farthest_right = std::min(farthest_right, box.y);
  }
  CHECK(farthest_right < -4);
}

TEST_CASE_FIXTURE(Pasting, "a mirrored object is the reflection in its line of sight") {
  settings.mirror_chance = 1;
  const Sample sample = pasted();
  CHECK(aspect(sample.boxes.at(0).box) == Approx(-aspect(kCar)));
  // The line of sight runs along (12, 5) / 13.
  std::vector<float> expected = front_left_panel(kCar);
  for (std::size_t i = 0; i < expected.size(); i += 4) {
    const float along = (12 * expected[i] + 5 * expected[i + 1]) / 169;
    expected[i] = 24 * along - expected[i];
    expected[i + 1] = 10 * along - expected[i + 1];
  }
  check_same_points(marked(sample.points, kObjectMark).values, expected);
}

TEST_CASE_FIXTURE(Pasting, "a resized object stands where it stood, with its points in place") {
  settings = {.counts = {1}, .scale = {1.5F, 1.5F}, .stretch = 0.1F, .brightness = {0.5F, 0.5F}};
  const Sample sample = pasted();
  const Box box = sample.boxes.at(0).box;
  CHECK(bottom_of(box) == Approx(-1.75));
  CHECK_LE(std::fabs(box.length / 6 - 1), 0.1F);
  CHECK(box.length / box.width != Approx(2));
  check_same_points(marked(sample.points, 0.5F).values, front_left_panel(box, 0.5F));
}

TEST_CASE_FIXTURE(Pasting, "an object pushed twice as far keeps a quarter of its points") {
  settings = {.counts = {1}, .push_chance = 1, .push = {2, 2}};
  std::int64_t kept = 0;
  for (int seed = 0; seed < 20; ++seed)
    kept += count_in(marked(pasted(seed).points, kObjectMark), {24, 10, -1, 4, 2, 1.5F, 2});
  CHECK_LT(std::abs(kept - 20 * 100), 150);
  site.reach = 25;
  CHECK(pasted().boxes.empty());
}

TEST_CASE_FIXTURE(Pasting, "an occluded object loses a tenth to a half of its width") {
  settings.occlude_chance = 1;
  for (int seed = 0; seed < 10; ++seed) {
    const std::int64_t left = marked(pasted(seed).points, kObjectMark).size();
    CHECK((left >= 200 && left <= 360));
    CHECK(left % 20 == 0);  // whole upright columns
  }
}

TEST_CASE_FIXTURE(Pasting, "objects are set on the road plane, or on the ground that the scan shows") {
  settings.placement = Placement::road_plane;
  check_error([&] { pasted(); }, {"hill", "road_plane"});
  site.road_plane = {-3, 0.1, 0};
  check_same_points(marked(pasted().points, kObjectMark).values,
                    front_left_panel({12, 5, -1.05F, 4, 2, 1.5F, 2}));

  settings.placement = Placement::ground;
  const Sample sample = pasted();
  CHECK_LT(std::fabs(bottom_of(sample.boxes.at(0).box) - (-1.7 + 0.24 - 0.05)), 0.01);
  CHECK(count_in(marked(sample.points, kGroundMark), {12, 5, -1, 4, 2, 9, 2}) == 0);
  scene.points.keep_if([](const float* point) { return point[0] > 20; });
  CHECK(pasted().boxes.empty());
}

TEST_CASE_FIXTURE(Pasting, "a wall keeps objects away only if obstacles are avoided") {
  settings = {.counts = {1}, .placement = Placement::ground, .avoid_obstacles = true};
  CHECK(pasted().boxes.size() == 1);
  append(scene.points, front_left_panel({10, 5, 0, 8, 0.2F, 3, 0}, 0.5F));
  CHECK(pasted().boxes.empty());
  settings.avoid_obstacles = false;
  CHECK(pasted().boxes.size() == 1);
}

TEST_CASE("the ground estimate follows a raised pavement and ignores reflections from below") {
  PointCloud cloud = hillside();
  for (std::int64_t i = 0; i < cloud.size(); ++i) {
    if (cloud.row(i)[1] > 10) cloud.row(i)[2] += 0.2F;
    if (i % 97 == 0) cloud.row(i)[2] -= 3;
  }
  const PointGrid grid(cloud);
  const GroundMap ground(grid);
  CHECK_LT(std::fabs(ground.height_at(20, -3).value_or(0) - kHillside.height_at(20, -3)), 0.02);
  CHECK_LT(std::fabs(ground.height_at(25, 16).value_or(0) - kHillside.height_at(25, 16) - 0.2), 0.02);
  CHECK_FALSE(ground.height_at(-20, 0));
}

TEST_CASE("object noise moves an object with its points, unless it is hemmed in") {
  Sample sample{.points = {.values = front_left_panel(kCar)}, .boxes = {{kCar, 0}}};
  append(sample.points, {30, 0, 0, kGroundMark});
  const ObjectNoiseSettings settings{.turn = 0.3F, .shift = 0.5F, .scale = {1.1F, 1.2F}};
  Sample hemmed_in = sample;
  hemmed_in.other_boxes = {{13, 5, 0, 1, 1, 1, 0}};
  add_object_noise(hemmed_in, settings, RandomKey(1));
  CHECK(hemmed_in.points.values == sample.points.values);
  check_same_box(hemmed_in.boxes[0].box, kCar, 0);

  add_object_noise(sample, settings, RandomKey(1));
  const Box box = sample.boxes[0].box;
  CHECK((box.x != kCar.x && box.yaw != kCar.yaw && box.length >= 4.4F));
  CHECK_LE(std::fabs(box.yaw - kCar.yaw), 0.3F);
  CHECK(bottom_of(box) == Approx(-1.75));
  check_same_points(marked(sample.points, kObjectMark).values, front_left_panel(box));
  CHECK(marked(sample.points, kGroundMark).values == std::vector<float>{30, 0, 0, kGroundMark});
}

TEST_CASE("global transforms are drawn from the published ranges") {
  int flips = 0;
  float widest = 0;
  for (int seed = 0; seed < 400; ++seed) {
    const GlobalTransform transform = draw_transform({}, RandomKey(seed));
    if (transform.flip_y) ++flips;
    widest = std::max(widest, std::fabs(transform.rotation));
    REQUIRE((transform.scale >= 0.95F && transform.scale <= 1.05F && !transform.flip_x &&
             transform.translation.x == 0));
  }
  CHECK_LT(std::abs(flips - 200), 40);
  CHECK((widest > 0.75F && widest <= kPi / 4));
  const Vector3 shift = draw_transform({.shift_z = 1}, RandomKey(1)).translation;
  CHECK((shift.y == 0 && shift.z != 0));
}

TEST_CASE("bad augmentation settings are named by their recipe key") {
  const auto refused = [](const AugmentSettings& settings, std::string_view part) {
    check_error([&] { check_settings(settings, 3); }, {part});
  };
  refused({.paste = {.counts = {1, 2}}}, "augment.paste.counts has 2 numbers, but there are 3 classes");
  refused({.paste = {.tries = 0}}, "augment.paste.tries is 0");
  refused({.paste = {.mirror_chance = NAN}}, "augment.paste.mirror_chance");
  refused({.paste = {.push = {0.5F, 2}}}, "augment.paste.push");
  refused({.global = {.rotation = 45}}, "in radians");
  refused({.global = {.scale = {1.1F, 0.9F}}}, "the smaller first");
}

}  // namespace
}  // namespace lode::test
