#pragma once

// Sensors report intensity on scales from 0-1 to 0-65535, and a detector knows only the one it was trained
// on.

#include <lode/data/dataset.h>

#include <optional>
#include <string>

#include "detection/settings.h"

namespace lode {

/// Where all but the lowest and the highest hundredth of the intensities lie, as the detector sees them.
struct IntensityRange {
  float low = 0;
  float high = 0;

  /// Whether the two differ by more than scenes from one sensor do.
  bool is_unlike(const IntensityRange& trained) const;
};

/// None if the detector uses no intensity, or there are too few points to tell.
std::optional<IntensityRange> measure_intensities(const PointCloud& scan, const DataSettings& data);
/// Over frames spread evenly through the dataset.
std::optional<IntensityRange> measure_intensities(const Dataset& dataset, const DataSettings& data);

/// Brings a scan's intensities to the scale of the trained ones, and gives a scan without any a typical one.
/// Returns what it did, or nothing. A model that records none is taken to know 0 to 1, and only gets the
/// latter.
std::string match_intensities(PointCloud& scan, const DataSettings& data,
                              const std::optional<IntensityRange>& trained);

}  // namespace lode
