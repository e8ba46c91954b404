#include "depth/neighbourhoods.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <cmath>

#include "data/depth.h"

namespace lode {
namespace {

constexpr double kUsualFocalLength = 720;

/// From -1 to 1, and steep near 0, so that both a rough surface and a far background show.
float contrast(float depth, float other) {
  return (depth - other) / (std::abs(depth - other) + 0.04F * (depth + other));
}

/// On the plane through two depths, across which inverse depth is linear. It stays within twice either.
float on_plane(int v, int first_row, float first, int second_row, float second) {
  const float share = static_cast<float>(v - first_row) / static_cast<float>(second_row - first_row);
  const float nearness = 1 / first + share * (1 / second - 1 / first);
  return 1 / std::clamp(nearness, 0.5F / std::max(first, second), 2 / std::min(first, second));
}

}  // namespace

Neighbourhoods::Neighbourhoods(DepthMap sparse, Image image, double focal_length)
    : sparse_(std::move(sparse)),
      image_(std::move(image)),
      lines_(join_lines(sparse_, focal_length, {})),
      completed_(fill_between_lines(lines_, focal_length, {})),
      nearest_(lines_.width, lines_.height),
      pixel_size_(static_cast<float>(kUsualFocalLength / focal_length)) {
  std::ranges::transform(std::array{0.0F, -3.0F, 3.0F, -9.0F, 9.0F}, columns_.begin(),
                         [&](float pixels) { return static_cast<int>(std::lround(pixels / pixel_size_)); });
  for (int step = 0; step < lines_.height; ++step) {
    const int from_bottom = lines_.height - 1 - step;
    for (int u = 0; u < lines_.width; ++u) {
      nearest_.at(u, step)[0] = lines_.at(u, step) > 0 ? step : line_from(u, step - 1, 0);
      nearest_.at(u, from_bottom)[1] =
          lines_.at(u, from_bottom) > 0 ? from_bottom : line_from(u, from_bottom + 1, 1);
    }
  }
}

void Neighbourhoods::write_map(std::span<float> map) const {
  parallel_tasks(completed_.height, [&](std::int64_t row) {
    const auto v = static_cast<int>(row);
    for (int u = 0; u < completed_.width; ++u) {
      float* const cell = &map[(row * completed_.width + u) * kMapChannels];
      const float depth = completed_.at(u, v);
      const auto step_to = [&](int column, int other_row) {
        const float other = completed_.contains(column, other_row) ? completed_.at(column, other_row) : 0;
        return depth > 0 && other > 0 ? contrast(other, depth) : 0;
      };
      cell[0] = depth > 0 ? 4 / std::sqrt(depth) : 0;
      cell[1] = sparse_.at(u, v) > 0 ? 1 : 0;
      cell[2] = lines_.at(u, v) > 0 ? 1 : 0;
      cell[3] = step_to(u + 1, v);
      cell[4] = step_to(u, v + 1);
      // The root brings out what lies in shadow, and black differs from no image.
      for (std::size_t channel = 0; channel < 3; ++channel)
        cell[5 + channel] =
            image_.empty() ? 0 : 0.25F + std::sqrt(static_cast<float>(image_.at(u, v)[channel])) / 8;
    }
  });
}

void Neighbourhoods::describe(int u, int v, float* guesses, float* features) const {
  const float first = *guesses++ = completed_.at(u, v);
  // The first guess has nothing to differ from, which leaves room for these.
  *features++ = 4 / std::sqrt(first);
  *features++ = image_.empty() ? 0 : 1;
  *features++ = sparse_.at(u, v) > 0 ? 1 : 0;
  const auto add = [&](float depth, int column, int row) {
    *guesses++ = depth;
    *features++ = contrast(depth, first);
    *features++ = row == kNone ? -1 : std::min(static_cast<float>(std::abs(row - v)) * pixel_size_ / 8, 4.0F);
    int difference = 0;
    for (std::size_t channel = 0; row != kNone && !image_.empty() && channel < 3; ++channel)
      difference += std::abs(image_.at(u, v)[channel] - image_.at(column, row)[channel]);
    *features++ = static_cast<float>(2 * difference) / static_cast<float>(difference + 48);
  };
  const auto depth_at = [&](int column, int row) { return row == kNone ? first : lines_.at(column, row); };

  for (const int side : {0, 1}) {
    for (const int offset : columns_) {
      const int row = line_from(u + offset, v, side);
      add(depth_at(u + offset, row), u + offset, row);
    }
    // The line beyond the nearest, and the plane through the two: it continues the road up to a car.
    const int near = line_from(u, v, side);
    const int thickness = std::max(columns_[2], 1);
    const int far = near == kNone ? kNone : line_from(u, near + (side == 0 ? -thickness : thickness), side);
    add(depth_at(u, far), u, far);
    add(far == kNone ? first : on_plane(v, near, depth_at(u, near), far, depth_at(u, far)), u, near);
  }
  const int above = line_from(u, v, 0);
  const int below = line_from(u, v, 1);
  const bool is_between = above != kNone && below != kNone && above != below;
  add(is_between ? on_plane(v, above, depth_at(u, above), below, depth_at(u, below)) : first, u, kNone);
}

bool Neighbourhoods::is_plausible(int u, int v, float depth) const {
  const auto is_near = [&](float other) { return std::abs(depth - other) < 0.03F * depth; };
  return is_near(completed_.at(u, v)) || std::ranges::any_of(std::array{0, 1}, [&](int side) {
           const int row = line_from(u, v, side);
           return row != kNone && is_near(lines_.at(u, row));
         });
}

}  // namespace lode
