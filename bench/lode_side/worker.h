#pragma once

#include <lode/data/point_cloud.h>
#include <lode/data/sample.h>
#include <lode/nn/named_tensors.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "backbone_timer.h"
#include "detection/model_file.h"
#include "detection/trainer.h"

namespace lode {

/// The jobs of the comparison, on one model file. Each that returns a number returns its seconds.
class Worker {
 public:
  struct Step {
    double seconds, loss;
  };

  Worker(std::filesystem::path model_file, std::vector<std::string> overrides);

  /// From the points to the last output of the sparse backbone.
  double backbone(const PointCloud& scan);
  double detect(const PointCloud& scan);
  /// Trains a model of its own, so that inference keeps the file's weights.
  Step step(const std::vector<Sample>& samples);

  /// "sites" and "features" of the sparse backbone, "logits" of the head, and "boxes" [n, 9] with their label
  /// and score last.
  NamedTensors outputs(const PointCloud& scan);
  /// "loss", and each parameter's gradient under "gradients.".
  NamedTensors gradients(const std::vector<Sample>& samples) const;

 private:
  LoadedModel load() const;
  Pipeline& inference();

  std::filesystem::path model_file_;
  std::vector<std::string> overrides_;
  // A process holds only those that it has used, since its memory is measured.
  std::optional<LoadedModel> inferring_;
  std::optional<LoadedModel> training_;
  Method method_;
  std::optional<Trainer> trainer_;
  BackboneTimer backbone_timer_;
};

}  // namespace lode
