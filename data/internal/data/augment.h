#pragma once

// Each step is a pure function of the sample, the settings and the key.

#include <lode/data/dataset.h>
#include <lode/engine/random.h>

#include <optional>

#include "data/augment_settings.h"
#include "data/paste_database.h"

namespace lode {

/// Fails, naming the recipe's key, if a value is out of its range.
void check_settings(const AugmentSettings& settings, std::int64_t class_count);

void add_object_noise(Sample& sample, const ObjectNoiseSettings& settings, RandomKey key);

/// What pasting needs to know beyond the sample.
struct PasteSite {
  /// For Placement::road_plane.
  std::optional<GroundPlane> road_plane;
  /// No object is pushed beyond this distance.
  double reach = HUGE_VAL;
};

/// Appends the pasted boxes to the sample's, and puts their points before the scene's.
void paste_objects(Sample& sample, const PasteDatabase& database, const PasteSettings& settings,
                   const PasteSite& site, RandomKey key);

GlobalTransform draw_transform(const GlobalSettings& settings, RandomKey key);

/// Moves the points and all boxes of a sample that is still as it was recorded, and records the transform.
void transform_sample(Sample& sample, const GlobalTransform& transform);

void vary_pyramids(Sample& sample, const PyramidSettings& settings, RandomKey key);

}  // namespace lode
