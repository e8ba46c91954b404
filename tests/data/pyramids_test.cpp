#include <doctest/doctest.h>

#include <algorithm>
#include <set>

#include "data/augment.h"
#include "data/scenes.h"

namespace lode::test {
namespace {

constexpr Box kSmall = {10, 0, -1, 4, 2, 1.5F, 0};
constexpr Box kLarge = {20, 5, -1, 6, 3, 2, 0};
constexpr int kInEach = 10;

/// Points just inside each face. The intensity is the face's number, plus `mark`.
void add_object(Sample& sample, const Box& box, float mark) {
  sample.boxes.push_back({box, 0});
  for (int index = 0; index < 6 * kInEach; ++index) {
    const int face = index / kInEach;
    std::array<float, 3> place = {0.01F * static_cast<float>(index % kInEach), 0, 0};
    place[face / 2] = face % 2 == 0 ? -0.45F : 0.45F;
    append(sample.points, {box.x + place[0] * box.length, box.y + place[1] * box.width,
                           box.z + place[2] * box.height, mark + static_cast<float>(face)});
  }
}

std::multiset<std::int64_t> face_counts(const Sample& sample) {
  std::multiset<std::int64_t> counts;
  for (int face = 0; face < 6; ++face) counts.insert(marked(sample.points, static_cast<float>(face)).size());
  return counts;
}

TEST_CASE("one pyramid of a box is dropped or thinned, and nothing outside the box") {
  Sample sample = {.points = {.values = {30, 0, -1, 99}}};
  add_object(sample, kSmall, 0);
  SUBCASE("dropped") {
    vary_pyramids(sample, {.drop_chance = 1, .thin_chance = 1}, RandomKey(3));
    CHECK(face_counts(sample) == std::multiset<std::int64_t>{0, 10, 10, 10, 10, 10});
  }
  SUBCASE("thinned") {
    vary_pyramids(sample, {.thin_chance = 1, .points = 4}, RandomKey(3));
    CHECK(face_counts(sample) == std::multiset<std::int64_t>{4, 10, 10, 10, 10, 10});
  }
  CHECK(marked(sample.points, 99).size() == 1);
}

TEST_CASE("two boxes of a class trade the points of one face, if both have enough") {
  Sample sample;
  add_object(sample, kSmall, 0);
  add_object(sample, kLarge, 10);
  const auto strangers = [&](const PyramidSettings& settings) {
    Sample changed = sample;
    vary_pyramids(changed, settings, RandomKey(0));
    CHECK(count_in(changed.points, kSmall) == 6 * kInEach);
    CHECK(count_in(changed.points, kLarge) == 6 * kInEach);
    std::int64_t count = 0;
    for (int face = 0; face < 6; ++face) {
      const std::int64_t gone = count_in(marked(changed.points, static_cast<float>(face)), kLarge);
      CHECK(count_in(marked(changed.points, static_cast<float>(10 + face)), kSmall) == gone);
      count += gone;
    }
    return count;
  };
  CHECK(strangers({.swap_chance = 1, .points = kInEach - 1}) == kInEach);
  CHECK(strangers({.swap_chance = 1, .points = kInEach}) == 0);
  sample.boxes[1].label = 1;
  CHECK(strangers({.swap_chance = 1, .points = kInEach - 1}) == 0);
}

}  // namespace
}  // namespace lode::test
