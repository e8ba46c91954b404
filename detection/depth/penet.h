#pragma once

#include "detection/depth_model.h"

namespace lode {

/// Takes the recipe's group `depth`.
std::unique_ptr<DepthNetwork> make_penet(const Section& settings);

}  // namespace lode
