#pragma once

// What every detector must pass: training through the real loop on two small simulated frames.

#include <cstdint>
#include <string>
#include <vector>

namespace lode::test {

/// The paths of recipes for small first stages. Those on voxels have three levels, of 8, 16 and 16 channels.
std::string tiny_centers();
std::string tiny_anchors();
std::string tiny_pillars();

struct Lesson {
  /// A built-in name or a path. Its range becomes that of the frames, 19.2 m by 12.8 m.
  std::string model;
  std::vector<std::string> overrides;
  std::int64_t steps = 120;
  /// A box counts as found from this score on.
  float min_score = 0.4F;
  /// The 3D IoU that each must have with its object.
  float min_overlap = 0.7F;
};

/// After training, inference must find each object once, with its class and heading, and nothing else.
void check_learns_by_heart(const Lesson& lesson);

/// A few steps and a detection must give the same weights and boxes on one, two and three threads.
void check_same_bits(const Lesson& lesson);

}  // namespace lode::test
