#pragma once

// The one interface through which the training loop and the methods talk to any detector. Its steps are
// separate, so that a method can change what passes between them:
//
//     outputs = forward(batch);  targets = assign(outputs, boxes);  terms = loss(outputs, targets);

#include <lode/data/box.h>
#include <lode/data/recipe.h>
#include <lode/detection/scene.h>
#include <lode/engine/error.h>
#include <lode/engine/random.h>
#include <lode/engine/tensor.h>
#include <lode/nn/module.h>

#include <any>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace lode {

/// What a detector is built for: the `data` section of the recipe.
struct DetectorInput {
  std::vector<std::string> classes;
  /// The columns of the points. The first three are x, y and z.
  std::vector<std::string> fields;
  std::array<float, 3> range_min{};
  std::array<float, 3> range_max{};
};

/// One list for each frame of a batch.
template <class T>
using PerFrame = std::vector<std::vector<T>>;

struct PreparedVoxels;

struct Batch {
  /// For each frame, float32 [points, fields]. Points are finite, and may lie outside the range.
  std::vector<Tensor> clouds;
  /// If the detector uses cameras: for each frame, as many maps from its cloud to an image (see image_map).
  std::vector<Affine> cameras;
  /// In training, the boxes by which a second stage chooses the RoIs that it learns from.
  PerFrame<TargetBox> boxes;
  /// Unless empty, the backbone reads these in place of `clouds`.
  std::vector<Tensor> backbone_clouds;
  /// If set, it may change each output of the sparse backbone (or the pillars) that a later part reads.
  std::function<void(SparseTensor& output)> backbone_hook;
  /// For whatever the network draws at random.
  RandomKey key;
  /// What Detector::prepare has made of the clouds. It is passed over once they have been replaced.
  std::shared_ptr<const PreparedVoxels> prepared;
};

/// Values of a part's own types, at most one of each. A copy has copies of them.
class Extras {
 public:
  Extras() = default;
  template <class Value>
  static Extras of(Value value) {
    Extras extras;
    extras.set(std::move(value));
    return extras;
  }

  template <class Value>
  Value& set(Value value) {
    std::erase_if(values_, [](const std::any& each) { return each.type() == typeid(Value); });
    return std::any_cast<Value&>(values_.emplace_back(std::move(value)));
  }
  /// Null if there is none.
  template <class Value>
  const Value* find() const {
    for (const std::any& each : values_) {
      if (const auto* value = std::any_cast<Value>(&each)) return value;
    }
    return nullptr;
  }
  template <class Value>
  const Value& get() const {
    if (const auto* value = find<Value>()) return *value;
    throw Error(
        "these outputs or targets come from another head or second stage than the one that reads them");
  }

 private:
  std::vector<std::any> values_;
};

/// What a second stage predicts in one round of refinement. A region of interest (RoI) is a box that it looks
/// into. Rows run over the frames, and within a frame over its RoIs.
struct RoiOutputs {
  /// A list (see box_list in parts.h), padded with dropped boxes. Each keeps the label, score and objectness
  /// of its proposal through all rounds. A jittered copy of a labelled box has the score 0.
  Tensor rois;
  /// [rows], int32: the row that each RoI had in the list it was sampled from, or -1. Undefined if that list
  /// was taken whole, as in inference.
  Tensor origins;
  Tensor logits;  // [rows, 1]: the confidence.
  Tensor codes;   // [rows, 7]: the better box, as the second stage encodes it.

  /// In training, what single branches of the stage predict. They have the same targets.
  struct Side {
    Tensor logits, codes;
  };
  std::vector<Side> sides;
};

/// Each is [rows, 1], except `codes`.
struct RoiTargets {
  /// The best 3D IoU with a box of the RoI's class, and that box's weight. Without one they are 0 and 1.
  Tensor overlaps;
  Tensor weights;
  /// The wanted confidence, and 1 where it is learnt. Set `is_scored` to 0 to ignore an RoI.
  Tensor scores;
  Tensor is_scored;
  /// The wanted codes [rows, 7], and 1 where they are learnt.
  Tensor codes;
  Tensor is_regressed;
};

/// Maps are [frames, rows (y), columns (x), channels]. A head on points has a row for each, and one column.
struct Outputs {
  /// The map that all branches of the head share.
  FeatureMap features;
  /// A centre head has a channel for each class, and an anchor head one for each score of each anchor.
  Tensor heatmap_logits;
  /// Its channel c scores the class c / channels_in_a_row % classes.
  std::int64_t channels_in_a_row = 1;
  /// The head's own encoding of the boxes at some cells, numbered as in Targets: [cells, codes]. It computes
  /// them when called, with the detector that made it.
  std::function<Tensor(const Tensor& cells)> box_codes;
  Scene scene;
  /// In inference, the levels of the scene in any further views that the second stage wants.
  std::vector<Scene> further_views;
  /// One for each round of refinement. Empty without a second stage.
  std::vector<RoiOutputs> stages;
  /// Whatever else the head and the second stage predict.
  Extras extras;
};

/// A head may leave any of these undefined. CoIn needs the first two, and the first three of Outputs.
struct Targets {
  /// The shape of heatmap_logits: 1 at each object's centre and falling off around it, or 1 at each positive
  /// anchor.
  Tensor heatmap;
  /// The same shape: the weight of the TargetBox that set each value, 0 at an ignored anchor, or else 1.
  Tensor heatmap_weights;
  /// The cells at which boxes are regressed. An anchor head numbers its anchors: cell * anchors + anchor.
  Tensor cells;      // [n], int32: (frame * rows + row) * columns + column, or -1 for none.
  Tensor box_codes;  // [n, codes].
  Tensor weights;    // [n, 1]: carries each TargetBox's weight.
  /// One for each of Outputs::stages.
  std::vector<RoiTargets> stages;
  /// Whatever else the head and the second stage learn from.
  Extras extras;
};

/// One summand of the loss, with its weight applied. The name is a key of metrics.jsonl.
struct LossTerm {
  std::string name;
  Tensor value;  // One element, float32.
  /// False for a value that is only logged.
  bool is_loss = true;
};

/// The `decode` section of the recipe.
struct DecodeOptions {
  float min_score = 0.1F;
  /// For each frame, before NMS.
  std::int64_t max_boxes = 500;
  bool nms = true;
  /// A box goes if its overlap, seen from above, with a better one exceeds this.
  float nms_overlap = 0.1F;
  /// For each frame, after NMS. 0 is no limit.
  std::int64_t max_kept = 0;
  /// A box that stays becomes the mean of the boxes of its class that overlap it by more. 1 turns that off.
  float vote_overlap = 1;
  /// Gives the head's own boxes, even if a second stage has refined them.
  bool first_stage = false;
  /// Unless empty, the lowest and then the highest x, y and z at which a box's centre may lie.
  std::vector<float> center_range;
};

/// `score` is the detector's final confidence, and `objectness` that of its first stage.
struct Prediction : Detection {
  float objectness = 0;
};

class Detector : public Module {
 public:
  virtual bool uses_camera() const { return false; }
  /// Whether its backbone is of sparse 3D convolutions, and so can take a `backbone_hook` on 3D grids.
  virtual bool has_voxels() const { return false; }
  /// Whether inference reads the batch's key.
  virtual bool draws_in_inference() const { return true; }
  /// Lets `forward` do for several batches at once what would make it wait for the device in each. Results
  /// are the same without it.
  virtual void prepare(std::span<Batch> /*batches*/) const {}
  virtual Outputs forward(const Batch& batch) = 0;
  virtual Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const = 0;
  /// The loss is the sum of the terms. They have the same names at every call.
  virtual std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const = 0;
  /// By falling score.
  virtual PerFrame<Prediction> decode(const Outputs& outputs, const DecodeOptions& options) const = 0;
};

/// Builds the detector that the `model` section of a recipe describes. Its weights are not yet initialised.
std::unique_ptr<Detector> make_detector(const Section& recipe, const DetectorInput& input);

}  // namespace lode
