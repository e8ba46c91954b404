#pragma once

// A drive down a simulated street, with traffic and people that move, also within each sweep of the scanner.

#include <filesystem>

#include "data/dataset_check.h"
#include "data/streets.h"

namespace lode {

inline constexpr std::string_view kSimulatedDriveNote = "SIMULATED-DRIVE.txt";

struct DriveSettings {
  std::int64_t seed = 0;
  std::int64_t scans = 100;
  /// Scans a second.
  double rate = 10;
  /// The top speed, in metres a second. The sensor slows down and speeds up again. At 0 it stands still.
  double speed = 10;
  ScanPattern sensor = ScanPattern::any;
};

/// Writes scans with each point's time, labels with tracks and velocities, times.txt and poses.txt. The
/// folder must be new or empty.
void write_simulated_drive(const std::filesystem::path& folder, const DriveSettings& settings,
                           const FrameProgress& progress = {});

}  // namespace lode
