#include "keypoints/ball_scales.h"

#include "engine/check.h"
#include "networks/normed.h"

namespace lode {

std::vector<SetAbstraction::Scale> read_ball_scales(const Section& section) {
  const auto radii = section.get<std::vector<float>>("radii", {1e-3, 1e3});
  if (radii.empty() || radii.size() > 32)
    section.reject("radii", "needs from 1 to 32 values, one for each scale");
  const auto one_each = [&](std::string_view key, Limits limits) {
    auto values = section.get<std::vector<std::int64_t>>(key, limits);
    if (values.size() != radii.size())
      section.reject(key, fmt::format("needs {} values, as `radii` has", radii.size()));
    return values;
  };
  const std::vector<std::int64_t> neighbours = one_each("neighbours", {1, 128});
  const std::vector<std::int64_t> widths = one_each("widths", kLayerWidth);
  const int layers = section.get_or("layers", 2, {1, 8});

  std::vector<SetAbstraction::Scale> scales;
  for (std::size_t index = 0; index < radii.size(); ++index)
    scales.push_back({radii[index], neighbours[index], std::vector<std::int64_t>(layers, widths[index])});
  return scales;
}

}  // namespace lode
