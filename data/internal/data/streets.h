#pragma once

// The simulator for learning: varied streets, seen by varied sensors. A dataset of it is one small file of
// settings, and each frame is simulated when it is read.

#include <lode/data/dataset_kind.h>
#include <lode/engine/random.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace lode {

/// `hdl64` is KITTI's scanner. `even` and `horizon` spin 16 to 128 beams, which are spaced evenly or crowd
/// around the horizon. A `rosette` never repeats.
enum class ScanPattern : std::uint8_t { any, hdl64, even, horizon, rosette };

/// In that order.
const std::vector<std::string>& scan_pattern_names();

struct StreetScene {
  /// In the sensor's frame, with intensities from 0 to 1.
  PointCloud points;
  /// The road users that have a few points: Car, Van, Truck, Bus, Pedestrian and Cyclist.
  std::vector<LabelledObject> objects;
};

/// The same arguments give the same bits.
StreetScene simulate_street(ScanPattern pattern, RandomKey key);

struct StreetSettings {
  std::int64_t seed = 0;
  std::int64_t train_frames = 0;
  std::int64_t val_frames = 0;
  ScanPattern sensor = ScanPattern::any;
};

/// The folder must be new, empty, or an earlier dataset of streets.
void write_street_dataset(const std::filesystem::path& folder, const StreetSettings& settings);

bool is_street_dataset(const std::filesystem::path& folder);

DatasetKind street_dataset_kind();

}  // namespace lode
