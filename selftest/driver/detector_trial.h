#pragma once

// A small CenterPoint, trained for a few steps and then asked to detect, so that devices can be compared on
// the whole job.

#include <lode/data/sample.h>
#include <lode/engine/device.h>

#include <functional>
#include <vector>

namespace lode::selftest {

struct DetectorTrial {
  /// Of the first loss, for each parameter. Their forward pass is in float32 whatever the precision: rounding
  /// there switches ReLUs, which would change them by far more than a fault of the backward pass.
  std::vector<std::vector<float>> gradients;
  /// The logits of an inference before the first step.
  std::vector<float> heatmap;
  std::vector<double> losses;
  /// After the last step, by falling score.
  std::vector<Detection> boxes;

  bool has_same_bits(const DetectorTrial& other) const;
};

/// Gets a training step, and must take it.
using StepWatcher = std::function<void(const std::function<void()>& step)>;

/// The detector has the layers of `centerpoint`, but fewer, with widths that reach each tile of a GPU's
/// sparse kernels. It sees the 12.8 m square that starts 6.4 m ahead.
DetectorTrial run_detector_trial(Device device, const Sample& frame, int steps,
                                 const StepWatcher& watch = {});

/// Each is infinite if a number is not finite or nothing was there to compare.
struct TrialDifference {
  /// The largest relative one of any step.
  double losses;
  /// The largest of any parameter: the length of the difference over that of its gradient.
  double gradients;
  /// The length of the difference over that of the logits' spread about their mean.
  double heatmap;
  /// For the ten best expected boxes, the largest in any field (metres, radians or score) from the nearest
  /// box.
  double boxes;
};
TrialDifference difference(const DetectorTrial& actual, const DetectorTrial& expected);

/// Looser than the operations' bound, since a rounding error can switch a ReLU.
inline constexpr TrialDifference kTrialTolerance = {
    .losses = 1e-3, .gradients = 1e-2, .heatmap = 1e-3, .boxes = 1e-2};

}  // namespace lode::selftest
