#pragma once

// times.txt and poses.txt. Each has a line for each of a drive's scans, in the order of their names.

#include <lode/data/dataset.h>

#include <vector>

#include "data/text_table.h"

namespace lode {

/// Seconds, which must rise.
std::vector<double> parse_times(std::string_view text, const std::string& source, std::size_t scans);

/// The rows of the 3 x 4 matrix from the scan's frame to the world's. A line "# split" begins another part.
std::vector<Pose> parse_poses(std::string_view text, const std::string& source, std::size_t scans);

}  // namespace lode
