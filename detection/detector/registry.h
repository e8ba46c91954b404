#pragma once

#include <lode/detection/parts.h>

namespace lode {

/// By `model.backbone`, or else of voxels.
MakeBackbone make_backbone;
/// By `model.type`.
MakeHead make_head;
/// By `model.second_stage.type`. Null for `none`, and without that section.
MakeSecondStage make_second_stage;

/// Of the head that the recipe names.
ClassPriors class_priors(const Section& recipe);

}  // namespace lode
