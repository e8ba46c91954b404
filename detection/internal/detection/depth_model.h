#pragma once

// A depth network completes a scan in its camera's image. Its recipe has the group `depth`, where a
// detector's has `model`.

#include <lode/data/dataset.h>
#include <lode/data/recipe.h>
#include <lode/nn/module.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "data/completion_score.h"
#include "data/dataset_check.h"
#include "detection/settings.h"

namespace lode {

/// Below this a depth more likely floats between two surfaces than lies on one.
inline constexpr double kUsualConfidence = 0.5;

struct CompletedDepth {
  DepthMap depth;
  /// The chance that each depth is right to within 3%. Empty if the network does not tell.
  Raster<float> confidence;

  /// Without the depths of a lower confidence.
  DepthMap confident(double least) const;
};

class DepthNetwork : public Module {
 public:
  virtual bool needs_image() const = 0;
  /// The image has the camera's size, or is empty. The network must not be in training mode.
  virtual CompletedDepth complete(const PointCloud& scan, const Calibration& camera,
                                  const Image& image) const = 0;
};

bool is_depth_recipe(Recipe& recipe);
bool is_depth_file(const std::filesystem::path& path);

/// A recipe, read to the last key, and its network, ready to complete once it has weights.
struct DepthModel {
  explicit DepthModel(Recipe source, Device device = {});
  static DepthModel load(const std::filesystem::path& path, Device device = {});

  Recipe recipe;
  std::string name;
  std::unique_ptr<DepthNetwork> network;
  /// Only for a network that Lode can train.
  std::optional<TrainSettings> train;
};

void write_depth_file(const std::filesystem::path& path, const NamedTensors& weights, const Recipe& recipe);

/// Beside plain completion, and with and without the images. The dataset must have one of KITTI's layouts.
/// A simulated one is also scored on all pixels of its depth maps.
CompletionScores score_depth(const DepthModel& model, const Dataset& dataset, bool is_simulated,
                             const FrameProgress& progress = {});

}  // namespace lode
