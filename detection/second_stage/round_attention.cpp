#include "second_stage/round_attention.h"

#include <lode/engine/math.h>
#include <lode/engine/ops.h>

#include <array>
#include <cmath>

namespace lode {
namespace {

constexpr std::array kFrequencies = {1.0, 0.1, 0.01, 0.001};
constexpr std::int64_t kCodeWidth = 2 * kFrequencies.size();

/// Appends the sines and then the cosines of the round's number, counted from 1.
Tensor with_round_code(const Tensor& rows, std::size_t number) {
  std::vector<double> code(kCodeWidth);
  for (std::size_t index = 0; index < kFrequencies.size(); ++index) {
    const double angle = static_cast<double>(number) * kFrequencies[index];
    code[index] = math::sin(angle);
    code[kFrequencies.size() + index] = math::cos(angle);
  }
  const Tensor row = Tensor::from(code, {1, kCodeWidth}).to(rows.dtype()).to(rows.device());
  return concatenate({rows, broadcast_to(row, {rows.size(0), kCodeWidth})}, 1);
}

}  // namespace

Tensor attend(const Tensor& query, const Tensor& keys, const Tensor& values, std::int64_t heads) {
  const std::int64_t depth = query.size(1) / heads;
  const Dims by_head = {keys.size(0), query.size(0) * heads, depth};
  const Tensor affinities = sum(reshape(keys * query, by_head), 2) / std::sqrt(static_cast<double>(depth));
  return reshape(sum(exp(log_softmax(affinities, 0)) * reshape(values, by_head), 0), query.shape());
}

std::int64_t read_attention_heads(const Section& stage, std::int64_t width) {
  const std::int64_t heads = stage.get_or("attention_heads", 4, {1, 2048});
  if (width % heads != 0)
    stage.reject("attention_heads", "must divide the last width of `shared`, " + std::to_string(width));
  return heads;
}

RoundAttention::RoundAttention(std::int64_t width, std::int64_t heads)
    : heads_(heads),
      query_(width + kCodeWidth, width, {.bias = false}),
      key_(width + kCodeWidth, width, {.bias = false}),
      value_(width + kCodeWidth, width, {.bias = false}),
      out_(width, width, {.bias_init = Init::constant(0)}) {
  add_child("Q_linear", query_);
  add_child("K_linear", key_);
  add_child("V_linear", value_);
  const double xavier_bound = std::sqrt(6.0 / static_cast<double>(width + 3 * width));
  add_parameter("att.in_proj_weight", projection_weight_, {width, 3 * width}, Init::uniform(xavier_bound));
  add_parameter("att.in_proj_bias", projection_bias_, {3 * width}, Init::constant(0));
  add_child("att.out_proj", out_);
}

Tensor RoundAttention::forward(const std::vector<Tensor>& rounds) const {
  std::vector<Tensor> coded;
  coded.reserve(rounds.size());
  for (const Tensor& rows : rounds) coded.push_back(with_round_code(rows, coded.size() + 1));
  const std::int64_t width = rounds.back().size(1);
  const auto project = [&](std::int64_t third, const Tensor& rows) {
    const auto part = [&](const Tensor& all) { return slice(all, -1, third * width, (third + 1) * width); };
    return matmul(rows, part(projection_weight_)) + part(projection_bias_);
  };
  const Tensor history =
      reshape(concatenate(coded, 0), {std::ssize(rounds), rounds.back().size(0), width + kCodeWidth});
  return out_.forward(attend(project(0, query_.forward(coded.back())), project(1, key_.forward(history)),
                             project(2, value_.forward(history)), heads_));
}

}  // namespace lode
