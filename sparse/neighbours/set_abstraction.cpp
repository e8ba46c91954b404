#include "sparse/set_abstraction.h"

#include <lode/engine/ops.h>
#include <lode/nn/layers.h>

#include <string>

#include "engine/check.h"
#include "neighbours/slot_norm.h"

namespace lode {

class SetAbstraction::Branch : public Module {
 public:
  Branch(std::int64_t in, const Scale& scale, Init weights)
      : radius_(scale.radius), capacity_(scale.neighbours) {
    require(!scale.widths.empty(), "SetAbstraction: a scale needs at least one layer");
    in += 3;
    for (const std::int64_t width : scale.widths) {
      const std::size_t number = 3 * layers_.size();
      const WeightOptions options = {.bias = false, .weight_init = weights};
      layers_.push_back({&add_child(std::to_string(number), std::make_unique<Linear>(in, width, options)),
                         &add_child(std::to_string(number + 1), std::make_unique<SlotNorm>(width))});
      in = width;
    }
  }

  Tensor forward(const PointSet& points, const Tensor& features, const Tensor& queries,
                 const Tensor& headings) const {
    const Neighbours neighbours = turned(ball_query(points, queries, radius_, capacity_), headings);
    const PairLayer first = first_layer(features, neighbours);
    if (layers_.size() == 1) return pool_neighbours(first, neighbours);

    Tensor x = pair_features(first, neighbours);
    for (std::size_t index = 1; index < layers_.size(); ++index) {
      x = layers_[index].linear->forward(x);
      const auto [scale, shift] =
          layers_[index].norm->fold(neighbours, [&] { return slot_moments(x, neighbours); });
      // The last norm and ReLU keep or reverse each channel's order, so they can come after the pooling.
      if (index + 1 == layers_.size()) x = pool_pairs(x, scale, neighbours);
      x = relu(x * scale + shift);
    }
    return x;
  }

 private:
  struct Layer {
    const Linear* linear;
    const SlotNorm* norm;
  };

  PairLayer first_layer(const Tensor& features, const Neighbours& neighbours) const {
    const Tensor& weight = layers_.front().linear->weight();
    const Tensor slopes = slice(weight, 0, 0, 3);
    const Tensor values = matmul(features, slice(weight, 0, 3, weight.size(0)));
    const auto [scale, shift] =
        layers_.front().norm->fold(neighbours, [&] { return slot_moments(values, slopes, neighbours); });
    return {values * scale, slopes * scale, shift};
  }

  float radius_;
  std::int64_t capacity_;
  std::vector<Layer> layers_;
};

SetAbstraction::SetAbstraction(std::int64_t in, const std::vector<Scale>& scales, Init weights) {
  require(!scales.empty(), "SetAbstraction: needs at least one scale");
  for (const Scale& scale : scales) {
    const std::string name = "mlps." + std::to_string(branches_.size());
    branches_.push_back(&add_child(name, std::make_unique<Branch>(in, scale, weights)));
    out_width_ += scale.widths.back();
  }
}

Tensor SetAbstraction::forward(const PointSet& points, const Tensor& features, const Tensor& queries,
                               const Tensor& headings) const {
  std::vector<Tensor> parts;
  for (const Branch* branch : branches_)
    parts.push_back(branch->forward(points, features, queries, headings));
  return concatenate(parts, 1);
}

}  // namespace lode
