#pragma once

#include <lode/engine/host_device.h>

#include <cmath>

namespace lode {

/// How much of a line two stretches share whose middles lie `apart`; negative if there is a gap. Where one
/// holds the other the result does not depend on `apart`, even by rounding, so equal overlaps compare equal.
LODE_HOST_DEVICE inline float shared_length(float first, float second, float apart) {
  const float shorter = first < second ? first : second;
  const float staggered = (first + second) / 2 - ::fabsf(apart);
  return staggered < shorter ? staggered : shorter;
}

}  // namespace lode
