#pragma once

#include <lode/detection/tracker.h>

#include <span>
#include <string>

#include "tracking/sources.h"

namespace lode {

/// A sequence's file in KITTI's tracking format. Its scans need a calibration, or image boxes of their own.
std::string kitti_tracking_text(const DetectedSequence& sequence, const PerFrame<TrackedBox>& tracked,
                                std::span<const std::string> classes);

}  // namespace lode
