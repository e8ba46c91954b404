#pragma once

#include <lode/data/dataset.h>

#include "data/stored_dataset.h"
#include "data/virtual_points.h"
#include "engine/check.h"

namespace lode {

struct CameraFrame {
  Calibration camera;
  CameraFiles files;

  CameraFrame(const Dataset& dataset, std::int64_t frame) {
    const KittiBenchmark* const kitti = benchmark_of(dataset).kitti;
    require(kitti != nullptr, "a depth network needs a dataset in the layout of KITTI's objects or tracks");
    camera = kitti->camera(frame);
    files = kitti->camera_files(frame);
  }

  /// Empty if the frame has none.
  Image image() const { return files.read_image(camera); }
};

}  // namespace lode
