#include "second_stages/round_attention.h"

#include <lode/engine/indexing.h>
#include <lode/engine/math.h>
#include <lode/engine/ops.h>

#include <array>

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

std::int64_t read_attention_heads(const Section& stage, std::int64_t width) {
  const std::int64_t heads = stage.get_or("attention_heads", 4, {1, 2048});
  if (width % heads != 0)
    stage.reject("attention_heads", "must divide the last width of `shared`, " + std::to_string(width));
  return heads;
}

RoundAttention::RoundAttention(std::int64_t width, std::int64_t heads)
    : query_(width + kCodeWidth, width, {.bias = false}),
      key_(width + kCodeWidth, width, {.bias = false}),
      value_(width + kCodeWidth, width, {.bias = false}),
      attention_(width, heads) {
  add_child("Q_linear", query_);
  add_child("K_linear", key_);
  add_child("V_linear", value_);
  add_child("att", attention_);
}

Tensor RoundAttention::forward(const std::vector<Tensor>& rounds) const {
  std::vector<Tensor> coded;
  coded.reserve(rounds.size());
  for (const Tensor& rows : rounds) coded.push_back(with_round_code(rows, coded.size() + 1));
  const std::int64_t width = rounds.back().size(1);
  const Tensor history =
      reshape(concatenate(coded, 0), {std::ssize(rounds), rounds.back().size(0), width + kCodeWidth});
  return attention_.forward_by_row(query_.forward(coded.back()), key_.forward(history),
                                   value_.forward(history));
}

Tensor RoundAttention::advance(std::vector<Tensor>& history, const Tensor& origins,
                               const Tensor& rows) const {
  if (origins.defined()) {
    for (Tensor& earlier : history) earlier = gather_rows(earlier, origins);
  }
  history.push_back(rows);
  return concatenate({forward(history), rows}, 1);
}

}  // namespace lode
