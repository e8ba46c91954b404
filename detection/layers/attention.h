#pragma once

// Scaled dot-product attention (Vaswani and others, NIPS 2017). Each head takes an equal run of the channels.

#include <lode/nn/layers.h>

#include <cstdint>

namespace lode {

/// One query for each row. `query` is [rows, width], and `keys` and `values` are [steps, rows, width]: a row
/// attends to its own steps only.
Tensor attend(const Tensor& query, const Tensor& keys, const Tensor& values, std::int64_t heads);

/// Attention between projections of its inputs, with the tensors of PyTorch's layer.
class MultiheadAttention : public Module {
 public:
  /// `heads` must divide `width`.
  MultiheadAttention(std::int64_t width, std::int64_t heads, double dropout = 0,
                     Init out_init = Init::fan_in_uniform());

  /// All of a frame's queries [frames, n, width] attend to all of its `memory` [frames, m, width]. The
  /// dropout falls on the attention's weights.
  Tensor forward(const Tensor& queries, const Tensor& memory, RandomKey key) const;
  /// With the shapes of `attend`, and no dropout.
  Tensor forward_by_row(const Tensor& query, const Tensor& keys, const Tensor& values) const;

 private:
  enum class Role : std::uint8_t { query, key, value };

  Tensor project(Role role, const Tensor& rows) const;

  std::int64_t width_;
  std::int64_t heads_;
  // The three projections side by side.
  Tensor weight_;
  Tensor bias_;
  Linear out_;
  Dropout dropout_;
};

/// Uniform, with the variance 2 / (in + out).
Init xavier_uniform(std::int64_t in, std::int64_t out);

}  // namespace lode
