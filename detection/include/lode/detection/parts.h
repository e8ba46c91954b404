#pragma once

// A detector is a backbone, a head and perhaps a second stage, each chosen by name in the recipe. To add one,
// derive from its class here, and register a function that makes it. A part replaces any of the same name.

#include <lode/detection/detector.h>
#include <lode/detection/scene.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace lode {

enum class SceneParts : std::uint8_t { map, levels, all };

/// From points to features. Its children's names are top-level names in a model file.
class Backbone : public Module {
 public:
  virtual const SceneShape& shape() const = 0;
  /// Whether it needs the batch's cameras.
  virtual bool uses_camera() const { return false; }
  virtual bool has_voxels() const { return false; }
  /// See Detector for these two.
  virtual bool draws_in_inference() const { return true; }
  virtual void prepare(std::span<Batch> /*batches*/) const {}
  virtual Scene forward(const Batch& batch, SceneParts parts) const = 0;
};

/// The first stage, from features to boxes.
class Head : public Module {
 public:
  /// In a model file.
  virtual const char* name() const { return "dense_head"; }
  /// Whether inference reads the scene's key.
  virtual bool draws_in_inference() const { return true; }
  /// Fills the first stage's part of the outputs.
  virtual Outputs forward(const Scene& scene) const = 0;
  /// Each frame has a list. Its boxes are finite, and have an extent and a label of the detector's classes.
  virtual Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const = 0;
  virtual std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const = 0;
  /// A list (see box_list) of each frame's likeliest boxes, in any order. Only the best `count` will be
  /// used, and those that score under `min_score` will be dropped, so they need not be right.
  virtual Tensor candidates(const Outputs& outputs, std::int64_t count, float min_score) const = 0;
  /// The candidates that the selection leaves, by falling score.
  virtual Tensor boxes(const Outputs& outputs, const DecodeOptions& selection) const;
};

/// Refines and rescores the boxes of any head. Its children's names are top-level names in a model file.
class SecondStage : public Module {
 public:
  /// Unless empty, inference shows it the scene under each of these. The head sees only the first.
  virtual std::span<const GlobalTransform> views() const { return {}; }
  /// A backbone makes Scene::points beside a map, and Scene::virtual_levels, only for a stage that reads
  /// them.
  virtual bool reads_decoded_points() const { return false; }
  virtual bool reads_virtual_levels() const { return false; }
  /// Adds its part to `outputs`, which holds the scene and the head's part. `proposals` is a list (see
  /// box_list) by falling score. Those that pad it come last, with the score -1 and all else zero.
  /// In training mode `batch.boxes` has a list for each frame.
  virtual void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const = 0;
  /// Adds its part to `targets`.
  virtual void assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes, Targets& targets) const = 0;
  /// The terms' names must differ from the head's.
  virtual std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const = 0;
  /// A list of the refined boxes in any order, each with its proposal's objectness.
  virtual Tensor candidates(const Outputs& outputs) const = 0;
};

/// Packs boxes as the parts pass them on: float32 [frames, n, 12], with x, y, z, length, width, height, yaw,
/// label, score, objectness and two values of velocity. A negative score drops a box, so that nobody has to
/// wait for the device to count them. It takes `boxes` [frames, n, 7], and `labels` and `scores` [frames, n].
Tensor box_list(const Tensor& boxes, const Tensor& labels, const Tensor& scores);

// Each takes the root of the recipe, and reads its own keys.
using MakeBackbone = std::unique_ptr<Backbone>(const Section& recipe, const DetectorInput& input);
using MakeHead = std::unique_ptr<Head>(const Section& recipe, const DetectorInput& input,
                                       const SceneShape& scene);
using MakeSecondStage = std::unique_ptr<SecondStage>(const Section& recipe, const DetectorInput& input,
                                                     const SceneShape& scene);

/// What a head or a second stage reads: a bird's-eye map, or the points of a backbone that makes no map.
enum class Reads : std::uint8_t { map, points, either };

/// What a head wants to have derived from the labels, for each class: `model.head.anchors` or
/// `model.head.sizes`.
enum class ClassPriors : std::uint8_t { none, anchors, sizes };

/// For `model.backbone`.
void register_backbone(const std::string& name, std::function<MakeBackbone> make);
/// For `model.type`.
void register_head(const std::string& name, std::function<MakeHead> make, Reads reads = Reads::map,
                   ClassPriors priors = ClassPriors::none);
/// For `model.second_stage.type`.
void register_second_stage(const std::string& name, std::function<MakeSecondStage> make,
                           Reads reads = Reads::map);

}  // namespace lode
