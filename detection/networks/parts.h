#pragma once

// A detector is a backbone, a head and perhaps a second stage, each chosen by name in the recipe. To add one,
// derive from its class here, and list the function that makes it in registry.cpp.

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "detection/detector.h"
#include "detection/scene.h"
#include "networks/scene_shape.h"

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
  /// Must refuse what `upload_boxes` (box_list.h) refuses, which is easiest done by calling it.
  virtual Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const = 0;
  virtual std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const = 0;
  /// A list (see candidates.h) of each frame's likeliest boxes, in any order. Only the best `count` will be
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
  /// Adds its part to `outputs`, which holds the scene and the head's part. `proposals` is a list (see
  /// candidates.h) by falling score. Those that pad it come last, with the score kDropped and all else zero.
  /// In training mode `batch.boxes` has a list for each frame.
  virtual void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const = 0;
  /// Adds its part to `targets`. The head has checked the boxes.
  virtual void assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes, Targets& targets) const = 0;
  /// The terms' names must differ from the head's.
  virtual std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const = 0;
  /// A list of the refined boxes in any order, each with its proposal's objectness.
  virtual Tensor candidates(const Outputs& outputs) const = 0;
};

// Each takes the root of the recipe, and reads its own keys.
using MakeBackbone = std::unique_ptr<Backbone>(const Section& recipe, const DetectorInput& input);
using MakeHead = std::unique_ptr<Head>(const Section& recipe, const DetectorInput& input,
                                       const SceneShape& scene);
using MakeSecondStage = std::unique_ptr<SecondStage>(const Section& recipe, const DetectorInput& input,
                                                     const SceneShape& scene);

/// By `model.backbone`, or else of voxels.
MakeBackbone make_backbone;
/// By `model.type`.
MakeHead make_head;
/// By `model.second_stage.type`. Null for `none`, and without that section.
MakeSecondStage make_second_stage;

}  // namespace lode
