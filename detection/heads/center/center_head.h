#pragma once

#include <lode/detection/parts.h>

#include <cstdint>
#include <utility>
#include <vector>

#include "heads/center/box_loss.h"
#include "heads/center/peaks.h"
#include "layers/mlp.h"
#include "layers/normed.h"

namespace lode {

/// Runs of classes. Each has branches of its own, and its boxes suppress only one another.
struct ClassGroups {
  static constexpr int kMost = 16;

  int count = 1;
  /// The first class of each, and then the number of classes.
  int starts[kMost + 1] = {};

  LODE_HOST_DEVICE int of(int label) const {
    int group = 0;
    while (label >= starts[group + 1]) ++group;
    return group;
  }
};

struct GroupTargets {
  /// int32, for each of Targets::cells: row * groups + the group whose box is learnt there.
  Tensor picks;
};

/// Predicts at each cell of a map how likely each class is to have its centre there, and the box it would
/// have.
class CenterHead final : public Head {
 public:
  /// Reads `model.head`, `model.targets` and `model.loss`, and `decode.quality_power`.
  CenterHead(const Section& recipe, std::int64_t in, std::int64_t classes, const MapGeometry& map);

  bool draws_in_inference() const override { return false; }
  Outputs forward(const Scene& scene) const override;
  Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const override;
  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const override;
  Tensor candidates(const Outputs& outputs, std::int64_t count, float min_score) const override;
  Tensor boxes(const Outputs& outputs, const DecodeOptions& selection) const override;

 private:
  struct Branch {
    const Normed<Conv2d>* hidden;
    const Conv2d* last;
  };

  /// Kernels index the maps by this head's geometry, and a method may have replaced them.
  void require_own(std::string_view operation, const Outputs& outputs) const;
  /// [cells, groups * box_channels()].
  Tensor checked_codes(std::string_view operation, const Outputs& outputs, const Tensor& cells) const;
  Tensor candidates_of(int group, const Outputs& outputs, std::int64_t count, float min_score) const;
  /// For each class and for each row of the targets, the number of objects in its group, but at least 1.
  std::pair<Tensor, Tensor> object_counts(const Targets& targets) const;
  std::vector<FeatureMap> hidden_box_maps(const FeatureMap& features) const;
  std::int64_t box_channels() const { return box_loss_.channels(); }
  void add_branches(std::int64_t in, std::int64_t width);
  void add_linear(const Section& model, std::int64_t in);
  Outputs forward_linear(const FeatureMap& map) const;

  std::int64_t classes_;
  ClassGroups groups_;
  BoxCoder coder_;
  PeakSettings peaks_;
  /// Boxes are regressed at the cells this near to their centre's.
  int reach_;
  BoxLoss box_loss_;
  ScoreRule rule_;

  // Either a shared convolution and a branch for each part of the result, group by group...
  const Normed<Conv2d>* shared_ = nullptr;
  std::vector<Branch> box_branches_;
  std::vector<Branch> heat_branches_;
  // ...or one linear layer for all of it.
  const Linear* linear_ = nullptr;
  // With `model.class_features` that layer gives only the boxes, and the scores get a hidden layer.
  const Mlp* class_features_ = nullptr;
  const Linear* class_scores_ = nullptr;
};

}  // namespace lode
