#pragma once

// The metrics of nuScenes and Waymo, and the submissions that their servers take.

#include <lode/detection/scores.h>

#include <span>

#include "data/benchmark_labels.h"
#include "data/nuscenes_format.h"
#include "data/waymo_format.h"
#include "detection/metrics.h"

namespace lode {

/// One list for each frame of a dataset.
using FrameDetections = std::span<const std::vector<Detection>>;

NuscenesResults nuscenes_results(const NuscenesBenchmark& dataset, FrameDetections found,
                                 std::span<const std::string> classes);
WaymoObjects waymo_results(const WaymoBenchmark& dataset, FrameDetections found,
                           std::span<const std::string> classes);
WaymoObjects waymo_truths(const WaymoBenchmark& dataset);

/// For KITTI tracking, whose results are a file for each sequence in its tracking format, or one for each
/// scan.
std::vector<ScoredFrame<KittiObject>> kitti_sequence_frames(const Dataset& dataset,
                                                            const std::filesystem::path& results);

/// Fails unless it is nuScenes or Waymo.
void require_benchmark(const Dataset& dataset);
std::string format_submission(const Dataset& dataset, FrameDetections found,
                              std::span<const std::string> classes);

/// `labels` is a dataset, or for Waymo also the ground truth in a submission's form.
Scores score_submission(std::string_view protocol, const std::filesystem::path& labels,
                        const std::filesystem::path& submission, std::string_view split);

/// A sample that the results lack has no detections.
Scores nuscenes_metric(const NuscenesBenchmark& dataset, const NuscenesResults& results);
Scores waymo_metric(const WaymoObjects& truths, const WaymoObjects& results);

}  // namespace lode
