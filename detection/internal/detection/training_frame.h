#pragma once

#include <lode/data/dataset.h>

#include <optional>

#include "detection/settings.h"

namespace lode {

/// How the scans lay that a model learnt from. Other scans are placed to match.
struct TrainingFrame {
  /// None if the scans did not share one level ground around their sensor.
  std::optional<double> ground_height;
  /// See half_view.
  double half_view = math::kPi;
};

/// Over frames spread evenly through the dataset.
TrainingFrame measure_frame(const Dataset& dataset, const DataSettings& data);

/// For a model file that records none, such as an imported one: that of the benchmark whose kind and heights
/// the recipe has.
TrainingFrame presumed_frame(const DataSettings& data);

}  // namespace lode
