#include "layers/attention.h"

#include <lode/engine/ops.h>

#include <cmath>

#include "engine/batched_product.h"

namespace lode {

Tensor attend(const Tensor& query, const Tensor& keys, const Tensor& values, std::int64_t heads) {
  const std::int64_t depth = query.size(1) / heads;
  const Dims by_head = {keys.size(0), query.size(0) * heads, depth};
  const Tensor affinities = sum(reshape(keys * query, by_head), 2) / std::sqrt(static_cast<double>(depth));
  return reshape(sum(exp(log_softmax(affinities, 0)) * reshape(values, by_head), 0), query.shape());
}

Init xavier_uniform(std::int64_t in, std::int64_t out) {
  return Init::uniform(std::sqrt(6.0 / static_cast<double>(in + out)));
}

MultiheadAttention::MultiheadAttention(std::int64_t width, std::int64_t heads, double dropout, Init out_init)
    : width_(width),
      heads_(heads),
      out_(width, width, {.weight_init = out_init, .bias_init = Init::constant(0)}),
      dropout_(dropout) {
  add_parameter("in_proj_weight", weight_, {width, 3 * width}, xavier_uniform(width, 3 * width));
  add_parameter("in_proj_bias", bias_, {3 * width}, Init::constant(0));
  add_child("out_proj", out_);
  add_child("", dropout_);
}

Tensor MultiheadAttention::project(Role role, const Tensor& rows) const {
  const std::int64_t first = static_cast<std::int64_t>(role) * width_;
  return matmul(rows, slice(weight_, 1, first, first + width_)) + slice(bias_, 0, first, first + width_);
}

Tensor MultiheadAttention::forward(const Tensor& queries, const Tensor& memory, RandomKey key) const {
  const std::int64_t frames = queries.size(0);
  const std::int64_t depth = width_ / heads_;
  // To [frames * heads, rows, depth].
  const auto by_head = [&](const Tensor& x) {
    return reshape(permute(reshape(x, {frames, x.size(1), heads_, depth}), {0, 2, 1, 3}),
                   {frames * heads_, x.size(1), depth});
  };
  const Tensor asked = by_head(project(Role::query, queries) / std::sqrt(static_cast<double>(depth)));
  const Tensor affinities = batched_matmul(asked, permute(by_head(project(Role::key, memory)), {0, 2, 1}));
  const Tensor shares = dropout_.forward(exp(log_softmax(affinities, 2)), key);
  const Tensor mixed = batched_matmul(shares, by_head(project(Role::value, memory)));
  return out_.forward(reshape(permute(reshape(mixed, {frames, heads_, queries.size(1), depth}), {0, 2, 1, 3}),
                              queries.shape()));
}

Tensor MultiheadAttention::forward_by_row(const Tensor& query, const Tensor& keys,
                                          const Tensor& values) const {
  return out_.forward(
      attend(project(Role::query, query), project(Role::key, keys), project(Role::value, values), heads_));
}

}  // namespace lode
