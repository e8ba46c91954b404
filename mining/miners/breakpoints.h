#pragma once

// Ways to read a limit off the teacher's own scores, so that none has to be set by hand.

#include <cstdint>
#include <span>
#include <vector>

namespace lode {

struct DualThresholds {
  double low = 0;
  double high = 0;
};

/// The means of the two groups into which the values split with the least variance. Needs two values.
DualThresholds two_means(std::vector<double> values);

/// Jenks's natural breaks: the largest values of the lower two of the three groups with the least variance.
/// Needs three values.
DualThresholds natural_breaks(std::vector<double> values);

/// SS3D++'s breakpoint. The values, which lie in [0, 1], are counted in bins of `width` from 1 downwards. Of
/// the lower edges of the first `bins` bins from the highest that holds any, this is the one across which the
/// count falls most, or the last if it never falls by more than chance. Bins that reach below `floor`, where
/// the values were cut off, are not compared. Needs one value.
double steepest_fall(std::span<const double> values, double width, std::int64_t bins, double floor);

/// SS3D++'s Eq. 21: falls in a line from `first` to `last` as `progress` goes from 0 to 1, and stays there.
double density_limit(double first, double last, double progress);

}  // namespace lode
