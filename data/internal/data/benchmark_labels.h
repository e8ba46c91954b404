#pragma once

// Each benchmark's protocol reads more of a frame than a Dataset gives. A dataset that has it offers one of
// these.

#include <lode/data/calibration.h>

#include <cstdint>
#include <string>
#include <vector>

namespace lode {

struct CameraFiles;
struct KittiObject;
struct NuscenesSample;
struct NuscenesSweep;
struct WaymoLabels;

class KittiBenchmark {
 public:
  virtual ~KittiBenchmark() = default;

  virtual Calibration camera(std::int64_t frame) const = 0;
  virtual CameraFiles camera_files(std::int64_t frame) const = 0;
  /// The label file as it is.
  virtual std::vector<KittiObject> camera_labels(std::int64_t frame) const = 0;
};

class NuscenesBenchmark {
 public:
  virtual ~NuscenesBenchmark() = default;

  virtual std::int64_t size() const = 0;
  virtual const NuscenesSample& sample(std::int64_t frame) const = 0;
  virtual const NuscenesSweep& key_sweep(std::int64_t frame) const = 0;
  /// A submission declares whether cameras were used.
  virtual bool has_virtual_points() const = 0;
};

class WaymoBenchmark {
 public:
  virtual ~WaymoBenchmark() = default;

  virtual std::int64_t size() const = 0;
  virtual std::string name(std::int64_t frame) const = 0;
  virtual WaymoLabels labels(std::int64_t frame) const = 0;
};

/// At most one is set.
struct BenchmarkLabels {
  const KittiBenchmark* kitti = nullptr;
  const NuscenesBenchmark* nuscenes = nullptr;
  const WaymoBenchmark* waymo = nullptr;
};

}  // namespace lode
