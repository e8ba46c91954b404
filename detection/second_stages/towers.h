#pragma once

// The fully connected layers of a second stage.

#include <lode/data/recipe.h>
#include <lode/detection/detector.h>
#include <lode/nn/layers.h>

#include <cstdint>
#include <string>
#include <vector>

#include "layers/normed.h"

namespace lode {

/// Linear layers, each with a batch norm and a ReLU, and with dropout between them. As in the published
/// lists, layer i is named 4i and its norm 4i + 1.
class Tower : public Module {
 public:
  /// Reads the widths from `key` (by default two of 256), and `dropout`.
  Tower(const Section& stage, std::string_view key, std::int64_t in);

  std::int64_t out_width() const { return out_width_; }
  /// The name that a further layer has in the published list.
  std::string next_name() const { return std::to_string(4 * layers_.size() - 1); }
  Tensor forward(const Tensor& rows, RandomKey key) const;

 private:
  std::vector<const Normed<Linear>*> layers_;
  Dropout dropout_;
  std::int64_t out_width_;
};

/// What differs between the published heads. The defaults are PV-RCNN's.
struct PredictorLayout {
  std::string score_tower = "cls_layers";
  std::string box_tower = "reg_layers";
  /// If empty, an output layer is the last item of its tower.
  std::string score_output;
  std::string box_output;
  Init score_init = Init::xavier_normal();
  Init box_init = Init::normal(0.001);
};

/// From each RoI's features to its confidence and its codes, through a tower for each.
class RoiPredictor : public Module {
 public:
  /// `stage` is `model.second_stage`. Reads `towers`, `dropout`, `describe` and `code_scale`.
  RoiPredictor(const Section& stage, std::int64_t in, const PredictorLayout& layout = {});

  /// Fills in the logits and codes of `round`, from features [rows, in].
  void predict(const Tensor& features, RandomKey key, RoiOutputs& round) const;

 private:
  bool describes_;
  double code_scale_;
  Tower score_tower_;
  Tower box_tower_;
  Linear score_output_;
  Linear box_output_;
};

}  // namespace lode
