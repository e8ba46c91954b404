#pragma once

#include <lode/nn/layers.h>

#include <cstdint>
#include <vector>

#include "detection/recipe.h"

namespace lode {

/// Multi-head attention of one query for each row. `query` is [rows, width], and `keys` and `values` are
/// [steps, rows, width]: a row attends to its own steps only. Each head takes an equal run of the channels.
Tensor attend(const Tensor& query, const Tensor& keys, const Tensor& values, std::int64_t heads);

/// `attention_heads` of `model.second_stage`, which must divide `width`.
std::int64_t read_attention_heads(const Section& stage, std::int64_t width);

/// CasA's attention: an RoI's features in this round look at those that it had in all rounds so far.
class RoundAttention : public Module {
 public:
  /// `heads` must divide `width`.
  RoundAttention(std::int64_t width, std::int64_t heads);

  /// One [rows, width] for each round, this one last. The result has the same shape.
  Tensor forward(const std::vector<Tensor>& rounds) const;

 private:
  std::int64_t heads_;
  Linear query_, key_, value_;
  // The attention's own three projections side by side, as PyTorch keeps them.
  Tensor projection_weight_;
  Tensor projection_bias_;
  Linear out_;
};

}  // namespace lode
