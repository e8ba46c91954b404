#pragma once

#include <lode/detection/detector.h>

#include <memory>
#include <string>
#include <vector>

#include "support/paths.h"

namespace lode::test {

inline DetectorInput three_classes(std::array<float, 3> range_min, std::array<float, 3> range_max) {
  return {{"Car", "Pedestrian", "Cyclist"}, {"x", "y", "z", "intensity"}, range_min, range_max};
}

inline std::unique_ptr<Detector> build_detector(const std::string& model, const DetectorInput& input,
                                                const std::vector<std::string>& overrides = {}) {
  Recipe recipe = Recipe::compose({.model = model, .overrides = overrides});
  return make_detector(recipe.root(), input);
}

/// Its map is 32 x 32 cells of 0.8 m, with the corner at (0, -12.8).
inline std::unique_ptr<Detector> tiny_detector(const std::vector<std::string>& overrides = {}) {
  return build_detector(source_folder() / "tests/detection/detector/plain_detector.yaml",
                        three_classes({0, -12.8F, -3}, {25.6F, 12.8F, 1}), overrides);
}

}  // namespace lode::test
