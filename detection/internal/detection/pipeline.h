#pragma once

#include <lode/data/dataset.h>
#include <lode/detection/detector.h>
#include <lode/detection/scores.h>
#include <lode/engine/log.h>

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "data/dataset_check.h"
#include "detection/scan_placer.h"
#include "detection/settings.h"
#include "detection/views.h"
#include "nn/process_group.h"

namespace lode {

struct ViewsAndPlain {
  std::vector<FusedBox> fused;
  std::vector<Prediction> plain;
};

/// All that leads from a scan to scored boxes: the choice and scaling of its fields, the detector, and the
/// settings for decoding and scoring. Training and inference share it, so they prepare points alike.
class Pipeline {
 public:
  /// Reads the recipe's `name`, `data`, `model`, `decode` and `score`. The weights are not yet initialised.
  Pipeline(const Section& recipe, Device device);

  const std::string& name() const { return name_; }
  const DataSettings& data() const { return data_; }
  const ScoreSettings& scoring() const { return scoring_; }
  const DecodeOptions& decoding() const { return decoding_; }
  Detector& detector() const { return *detector_; }
  Device device() const { return device_; }

  /// From now on, `detect` places each scan to be like these.
  void expect(const ExpectedScans& scans) { placer_.expect(scans); }

  /// Sends the warnings of `detect` here, and not to `warn`.
  void send_warnings_to(WarningScope::Handler handler) { warn_ = std::move(handler); }

  /// Whether a scan cannot be detected without its calibration.
  bool needs_calibration() const { return data_.dataset.virtual_points || detector_->uses_camera(); }
  /// Leaves what the camera sees and adds virtual points, as far as the recipe asks for these. A Dataset does
  /// it by itself.
  void apply_camera(PointCloud& scan, const Calibration& calibration, const CameraFiles& files = {}) const;
  bool has_point_in_range(const PointCloud& scan) const;
  Batch make_batch(std::span<const Sample> samples, RandomKey key) const;

  /// Places the scan, and puts the detector in inference mode. Messages call the scan by `scan_name`.
  std::vector<Detection> detect(const PointCloud& scan, std::string_view scan_name,
                                const std::optional<Calibration>& calibration = {},
                                const std::vector<Calibration>& other_cameras = {});
  /// A process group shares the frames, and each of its processes gets all the boxes.
  PerFrame<Detection> detect(const Dataset& dataset, const FrameProgress& progress = {},
                             const ProcessGroup& group = {});

  /// Detects a scene once, as `view` shows it, and decodes it with each of `options`. The boxes are moved
  /// back. It warns of nothing.
  std::vector<std::vector<Prediction>> predict(const Sample& scene, std::span<const DecodeOptions> options,
                                               const std::optional<GlobalTransform>& view = {});
  std::vector<FusedBox> predict_in_views(const Sample& scene, const DecodeOptions& options,
                                         const ViewSettings& views);
  /// The same, and in `plain` what `predict` finds with `plain_options`, if there are any. It is faster than
  /// the two calls, but takes the memory of a detection for each thread.
  ViewsAndPlain predict_in_views_at_once(const Sample& scene, const DecodeOptions& options,
                                         const ViewSettings& views,
                                         const std::optional<DecodeOptions>& plain_options);

 private:
  /// `predict` without moving the boxes back, for a detector in inference mode. Threads may call it at once.
  std::vector<std::vector<Prediction>> predict_as_seen(const Sample& scene,
                                                       std::span<const DecodeOptions> options,
                                                       const std::optional<GlobalTransform>& view) const;
  /// The finite points, with the detector's fields: [points, fields], row by row.
  std::vector<float> prepare(const PointCloud& scan, std::string_view scan_name) const;
  void require_calibration(bool is_given, std::string_view scan_name) const;
  Tensor upload(const std::vector<float>& values) const;
  std::vector<Detection> detect_as_placed(const Sample& scene);

  std::string name_;
  DataSettings data_;
  DecodeOptions decoding_;
  std::optional<ViewSettings> views_;
  ScoreSettings scoring_;
  Device device_;
  std::unique_ptr<Detector> detector_;
  ScanPlacer placer_;
  WarningScope::Handler warn_ = warn;
};

}  // namespace lode
