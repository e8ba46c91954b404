#pragma once

#include <lode/detection/scene.h>

#include <cstdint>

#include "layers/normed.h"
#include "second_stages/part_scores.h"
#include "second_stages/roi_head.h"

namespace lode {

/// From the bird's-eye map to a score for each part of an object.
class PartMap : public Module {
 public:
  PartMap(const Section& recipe, const MapShape& map)
      : geometry_(map.geometry),
        side_(stage_section(recipe).section("parts").get_or("side", 7, {2, 16})),
        hidden_({}, backbone_norm(recipe.section("model")), map.channels,
                stage_section(recipe).section("parts").get_or("width", map.channels, kLayerWidth), 3,
                ConvOptions{.padding = 1}, WeightOptions{.bias = false}),
        out_(hidden_.layer().weight().size(-1), std::int64_t{side_} * side_, {.bias = false}) {
    add_child("", hidden_);
    add_child("3", out_);
  }

  Tensor forward(const FeatureMap& map) const {
    const FeatureMap hidden = hidden_.forward(map);
    return to_dense(hidden.with_rows(out_.forward(hidden.rows)));
  }
  Tensor scores(const Tensor& parts, const Tensor& rois) const {
    return part_scores(parts, geometry_, rois, side_);
  }

 private:
  MapGeometry geometry_;
  int side_;
  Normed<Conv2d> hidden_;
  Linear out_;
};

}  // namespace lode
