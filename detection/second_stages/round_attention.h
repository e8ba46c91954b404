#pragma once

#include <lode/data/recipe.h>
#include <lode/nn/layers.h>

#include <cstdint>
#include <vector>

#include "layers/attention.h"

namespace lode {

/// `attention_heads` of `model.second_stage`, which must divide `width`.
std::int64_t read_attention_heads(const Section& stage, std::int64_t width);

/// CasA's attention: an RoI's features in this round look at those that it had in all rounds so far.
class RoundAttention : public Module {
 public:
  /// `heads` must divide `width`.
  RoundAttention(std::int64_t width, std::int64_t heads);

  /// One [rows, width] for each round, this one last. The result has the same shape.
  Tensor forward(const std::vector<Tensor>& rounds) const;

  /// Appends this round's `rows` to `history`, whose rows follow the RoIs' `origins` if they have any.
  /// Returns the attention and the rows side by side.
  Tensor advance(std::vector<Tensor>& history, const Tensor& origins, const Tensor& rows) const;

 private:
  Linear query_, key_, value_;
  MultiheadAttention attention_;
};

}  // namespace lode
