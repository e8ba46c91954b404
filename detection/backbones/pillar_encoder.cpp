#include "backbones/pillar_encoder.h"

#include <lode/engine/ops.h>

#include "engine/full_precision.h"
#include "engine/running_statistics.h"
#include "layers/normed.h"

namespace lode {
namespace {

Section pillars_of(const Section& recipe) {
  return recipe.section("model").section("pillars");
}

VoxelGrid pillar_grid(const Section& recipe, const DetectorInput& input, const GridNeeds& needs) {
  const auto size = pillars_of(recipe).get_array<float, 2>("size", kPositive);
  return fit_grid(recipe, pillars_of(recipe), {size[0], size[1], input.range_max[2] - input.range_min[2]},
                  input, needs);
}

PillarFeatures read_features(const Section& recipe) {
  PillarFeatures kind = PillarFeatures::published;
  pillars_of(recipe).read_enum("features", kind, {"published", "local"});
  return kind;
}

}  // namespace

PillarEncoder::PillarEncoder(const Section& recipe, const DetectorInput& input, const GridNeeds& needs)
    : grid_(pillar_grid(recipe, input, needs)),
      caps_(pillars_of(recipe)),
      slots_(pillars_of(recipe).get_or<std::int64_t>("max_points", 0, {0, 4096})),
      kind_(read_features(recipe)),
      linear_(pillar_feature_count(kind_, std::ssize(input.fields)),
              pillars_of(recipe).get<std::int64_t>("width", kLayerWidth), {.bias = false}),
      norm_(width(), backbone_norm(recipe.section("model"))) {
  add_child("linear", linear_);
  add_child("norm", norm_);
}

// The layer is linear, so the mean and variance of its results follow from the mean and covariance of its few
// inputs. Rows of zeros add nothing to those sums, so the padding enters only through `rows`.
PillarEncoder::Statistics PillarEncoder::statistics(const Tensor& features, std::int64_t rows) const {
  const BatchNormState& state = norm_.tensors();
  if (!is_training() || rows < 2) return {state.running_mean, state.running_variance};
  const FullPrecisionScope full_precision;
  const Tensor& weight = linear_.weight();
  const Tensor average = sum(features, 0) / rows;
  const Tensor covariance =
      matmul(permute(features, {1, 0}), features) / rows - permute(average, {1, 0}) * average;
  const Tensor mean = reshape(matmul(average, weight), {width()});
  const Tensor variance = reshape(relu(sum(matmul(covariance, weight) * weight, 0)), {width()});

  const double momentum = weight_of_batch(norm_.options().momentum);
  const double unbiased = static_cast<double>(rows) / static_cast<double>(rows - 1);
  state.running_mean.copy_from(state.running_mean * (1 - momentum) + mean.detach() * momentum);
  state.running_variance.copy_from(state.running_variance * (1 - momentum) +
                                   variance.detach() * (momentum * unbiased));
  return {mean, variance};
}

SparseTensor PillarEncoder::forward(const std::vector<Tensor>& clouds) const {
  const VoxelPoints pillars = group_by_voxel(clouds, grid_, {slots_, caps_.in_mode(is_training())});
  const Tensor features = pillar_features(pillars, grid_, kind_).to(linear_.weight().dtype());
  const std::int64_t rows = slots_ > 0
                                ? pillars.counts.count() * slots_
                                : static_cast<std::int64_t>(sum(pillars.counts.to(DType::float64)).item());
  const auto [mean, variance] = statistics(features, rows);
  // The norm's scale goes into the weight. Its shift and the ReLU keep the order, so they can follow the
  // maximum.
  const Tensor scale = norm_.tensors().weight / sqrt(variance + norm_.options().epsilon);
  const Tensor highest =
      pillar_max(matmul(features, linear_.weight() * scale), pillars.starts, pillars.counts, slots_);
  return {pillars.means.sites, relu(highest + (norm_.tensors().bias - mean * scale))};
}

}  // namespace lode
