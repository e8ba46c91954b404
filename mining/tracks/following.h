#pragma once

#include "tracks/drive_labels.h"

namespace lode {

/// Makes each given box a detection of score 1, in place of those that overlap it. One that the detector has
/// not found is followed through the scans by its points, forwards and backwards, and gives detections there
/// too.
void add_given_boxes(const Dataset& dataset, const Drive& drive, DriveEvidence& evidence);

}  // namespace lode
