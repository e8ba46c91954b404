#include "second_stages/keypoints/ball_scales.h"

#include "engine/check.h"
#include "layers/normed.h"

namespace lode {

std::vector<SetAbstraction::Scale> read_ball_scales(const Section& section) {
  const auto radii = section.get<std::vector<float>>("radii", {1e-3, 1e3});
  if (radii.empty() || radii.size() > 32)
    section.reject("radii", "needs from 1 to 32 values, one for each scale");
  const auto neighbours = section.get_matching<std::int64_t>("neighbours", "radii", radii.size(), {1, 128});
  const auto widths = section.get_matching<std::int64_t>("widths", "radii", radii.size(), kLayerWidth);
  const int layers = section.get_or("layers", 2, {1, 8});

  std::vector<SetAbstraction::Scale> scales;
  for (std::size_t index = 0; index < radii.size(); ++index)
    scales.push_back({radii[index], neighbours[index], std::vector<std::int64_t>(layers, widths[index])});
  return scales;
}

}  // namespace lode
