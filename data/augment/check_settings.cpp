#include "data/augment.h"
#include "engine/check.h"

namespace lode {
namespace {

void check_range(std::string_view key, float value, float low, float high) {
  require(value >= low && value <= high, "augment.{} is {}, but must be from {} to {}", key, value, low,
          high);
}

void check_count(std::string_view key, int value, float low, float high) {
  check_range(key, static_cast<float>(value), low, high);
}

void check_share(std::string_view key, float value) {
  check_range(key, value, 0, 1);
}

void check_angle(std::string_view key, float value) {
  require(value >= 0 && value <= 3.15F, "augment.{} is {}, but must be an angle in radians from 0 to pi", key,
          value);
}

void check_factors(std::string_view key, Interval factors, float least) {
  constexpr float kMost = 10;
  require(least <= factors.low && factors.low <= factors.high && factors.high <= kMost,
          "augment.{} is [{}, {}], but must be two factors from {} to {}, the smaller first", key,
          factors.low, factors.high, least, kMost);
}

}  // namespace

void check_settings(const AugmentSettings& settings, std::int64_t class_count) {
  const auto& [noise, paste, global, pyramids] = settings;
  check_angle("object_noise.turn", noise.turn);
  check_range("object_noise.shift", noise.shift, 0, 100);
  check_factors("object_noise.scale", noise.scale, 0.1F);

  require(paste.counts.empty() || std::ssize(paste.counts) == class_count,
          "augment.paste.counts has {} numbers, but there are {} classes. Give one for each",
          paste.counts.size(), class_count);
  for (const int count : paste.counts) check_count("paste.counts", count, 0, 1000);
  check_count("paste.min_points", paste.min_points, 0, 1e6F);
  check_count("paste.tries", paste.tries, 1, 1000);
  check_range("paste.clearance", paste.clearance, 0, 10);
  check_share("paste.until", paste.until);
  check_angle("paste.turn", paste.turn);
  check_share("paste.mirror_chance", paste.mirror_chance);
  check_factors("paste.scale", paste.scale, 0.1F);
  check_range("paste.stretch", paste.stretch, 0, 0.5F);
  check_share("paste.push_chance", paste.push_chance);
  check_factors("paste.push", paste.push, 1);
  check_share("paste.occlude_chance", paste.occlude_chance);
  check_factors("paste.brightness", paste.brightness, 0);
  check_share("paste.coarse_chance", paste.coarse_chance);
  for (const double side : paste.coarse_cell)
    check_range("paste.coarse_cell", static_cast<float>(side), 0.001F, 1);
  check_angle("paste.spin", paste.spin);
  check_range("paste.shift", paste.shift, 0, 100);
  check_range("paste.shift_z", paste.shift_z, 0, 100);

  check_share("global.flip_y_chance", global.flip_y_chance);
  check_share("global.flip_x_chance", global.flip_x_chance);
  check_angle("global.rotation", global.rotation);
  check_factors("global.scale", global.scale, 0.1F);
  check_range("global.shift", global.shift, 0, 100);
  check_range("global.shift_z", global.shift_z, 0, 100);

  check_share("pyramids.drop_chance", pyramids.drop_chance);
  check_share("pyramids.thin_chance", pyramids.thin_chance);
  check_share("pyramids.swap_chance", pyramids.swap_chance);
  check_count("pyramids.points", pyramids.points, 0, 1e6F);
}

}  // namespace lode
