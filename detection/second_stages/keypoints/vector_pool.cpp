#include "second_stages/keypoints/vector_pool.h"

#include <lode/engine/ops.h>

#include "engine/batched_product.h"
#include "engine/check.h"

namespace lode {

/// One cube.
class VectorPool::Group : public Module {
 public:
  Group(const Cube& cube, std::int64_t in, std::int64_t cell_width, const Mlp::Widths& widths)
      : cube_(cube),
        cell_width_(cell_width),
        norm_(cube.cells() * cell_width, {.relu = true}),
        post_(cube.cells() * cell_width, widths) {
    // The cells' layers stand side by side, as those of a grouped convolution do.
    add_parameter("separate_local_aggregation_layer.0.weight", weight_,
                  {in + 3 * cube.points_per_cell(), cube.cells() * cell_width}, Init::kaiming_normal());
    add_child("separate_local_aggregation_layer.1", norm_);
    add_child("post_mlps", post_);
  }

  Tensor forward(const PointSet& points, const Tensor& features, const PointSet& queries,
                 const Tensor& headings) const {
    const CubeCells cells = cube_query(points, queries, cube_, headings);
    const Tensor mixed = blend_rows(features, cells.blend);
    const Tensor offsets = cells.offsets.to(mixed.dtype());
    const Tensor rows =
        cube_.rule == Cube::Rule::pick ? concatenate({offsets, mixed}, 1) : concatenate({mixed, offsets}, 1);

    const std::int64_t count = queries.frames.count();
    const std::int64_t in = weight_.size(0);
    const Tensor by_cell =
        batched_matmul(reshape(rows, {cube_.cells(), count, in}),
                       permute(reshape(weight_, {in, cube_.cells(), cell_width_}), {1, 0, 2}));
    return post_.forward(norm_.forward(reshape(permute(by_cell, {1, 0, 2}), {count, weight_.size(1)})));
  }

 private:
  Cube cube_;
  std::int64_t cell_width_;
  Tensor weight_;
  BatchNorm norm_;
  Mlp post_;
};

VectorPool::VectorPool(const Section& settings, std::int64_t in)
    : folded_(settings.has("folded") ? settings.get<std::int64_t>("folded", kLayerWidth) : in),
      has_position_(settings.get_or("position", true)) {
  if (folded_ > 0 && (in % folded_ != 0 || in == 0))
    settings.reject("folded", fmt::format("must divide the {} features of the points", in));
  const auto half_widths = settings.get<std::vector<float>>("half_widths", {1e-3, 1e3});
  const auto sides = settings.get<std::vector<int>>("sides", {1, Cube::kMaxSide});
  if (sides.empty() || sides.size() > 8 || sides.size() != half_widths.size())
    settings.reject("sides", "needs from 1 to 8 values, one for each of `half_widths`");
  Cube::Rule rule = Cube::Rule::interpolate;
  settings.read_enum("rule", rule, {"interpolate", "pick"});
  const auto cell_width = settings.get_or<std::int64_t>("cell_width", 32, {1, 256});
  const Mlp::Widths widths = read_widths(settings, "widths", {64, 64});

  for (std::size_t index = 0; index < sides.size(); ++index) {
    const Cube cube = {rule, half_widths[index], sides[index]};
    groups_.push_back(&add_child(fmt::format("layer_{}", index),
                                 std::make_unique<Group>(cube, folded_, cell_width, widths)));
  }
  const std::int64_t joined = (has_position_ ? 3 : 0) + std::ssize(groups_) * widths.back();
  join_ = &add_child("msg_post_mlps", std::make_unique<Mlp>(joined, Mlp::Widths{settings.get_or<std::int64_t>(
                                                                        "out_width", 128, kLayerWidth)}));
}

Tensor VectorPool::forward(const PointSet& points, const Tensor& features, const PointSet& queries,
                           const Tensor& headings) const {
  const std::int64_t count = features.size(0);
  const Tensor folded = folded_ == features.size(1)
                            ? features
                            : reshape(sum(reshape(features, {count, features.size(1) / folded_, folded_}), 1),
                                      {count, folded_});
  std::vector<Tensor> parts;
  if (has_position_) {
    // The grid of a dropped RoI lies out of all reach, and would swamp the batch norm.
    constexpr double kFarthest = 2e5;
    parts.push_back(
        where(less(abs(queries.positions), kFarthest), queries.positions, 0).to(features.dtype()));
  }
  for (const Group* group : groups_) parts.push_back(group->forward(points, folded, queries, headings));
  return join_->forward(concatenate(parts, 1));
}

}  // namespace lode
