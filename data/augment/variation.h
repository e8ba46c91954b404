#pragma once

#include <lode/engine/random.h>

#include "data/augment_settings.h"
#include "data/paste_database.h"

namespace lode {

/// Where and how a cut-out is pasted. The box is drawn first and the points made last, since most places
/// fail.
struct Variation {
  Box box;
  bool mirrored = false;
  /// The new distance over the old.
  float push = 1;
  bool is_coarse = false;
  /// Added to the height at which the box is set down.
  float lift = 0;
};

/// `noise` serves `spin`, `shift` and `coarse_chance`, so that they leave the other draws as they are.
Variation draw_variation(const Box& source, const PasteSettings& settings, RandomStream& random,
                         RandomKey noise);

/// The cut-out's points in their new box. `layout` gives the fields.
PointCloud varied_points(const CutOut& object, const Variation& variation, const PointCloud& layout,
                         const PasteSettings& settings, RandomStream& random);

}  // namespace lode
