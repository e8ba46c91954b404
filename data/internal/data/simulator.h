#pragma once

#include <lode/data/point_cloud.h>

#include <cstdint>
#include <filesystem>

#include "data/dataset_check.h"

namespace lode {

struct SimulationSettings {
  std::uint64_t seed = 0;
  std::int64_t train_frames = 160;
  std::int64_t val_frames = 40;
  /// Objects stand up to this far ahead, in metres.
  double max_distance = 50;
  /// Scans the full circle, not only what the camera sees. Only what the camera sees is labelled.
  bool full_circle = false;
  /// Also writes the camera's image, and the true depth of each pixel.
  bool camera = false;
  /// Spoils those depths up to so many pixels from an edge, as a depth network does.
  std::int64_t edge_noise = 0;
};

/// Writes simulated street scenes with cars, pedestrians and cyclists as a dataset in KITTI's layout. The
/// same settings give the same bytes. The folder must be new, empty, or an earlier simulated dataset, which
/// is replaced.
void write_simulated_dataset(const std::filesystem::path& folder, const SimulationSettings& settings,
                             const FrameProgress& progress = {});

/// One such scene's scan, cut to the camera's view.
PointCloud simulate_scan(std::uint64_t seed);

/// For a dataset made from a simulated one.
void mark_as_simulated_copy(const std::filesystem::path& folder);

/// Whether one of the simulators made this folder, or the one that it is a copy of.
bool is_simulated_dataset(const std::filesystem::path& folder);

}  // namespace lode
