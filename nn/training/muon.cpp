#include <lode/engine/ops.h>
#include <lode/nn/optimizers.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "engine/full_precision.h"
#include "engine/independent_tasks.h"
#include "engine/profile.h"
#include "training/momentum.h"

namespace lode {
namespace {

Tensor identity(std::int64_t size, const Tensor& like) {
  std::vector<float> values(size * size);
  for (std::int64_t index = 0; index < size; ++index) values[index * size + index] = 1;
  return Tensor::from(values, {size, size}, like.device()).to(like.dtype());
}

/// Scales x to a norm of 1, and then five times takes each singular value s to a s + b s^3 + c s^5, which
/// brings all but the tiniest to between 0.7 and 1.2. One round is x (a + b G + c G^2) with G = x^T x. These
/// factors commute, so they are multiplied up at the size of G, and the long matrix is touched only twice.
Tensor orthogonalize(const Tensor& x) {
  constexpr double kA = 3.4445;
  constexpr double kB = -4.775;
  constexpr double kC = 2.0315;
  // The iteration magnifies an error in G about 200,000 times, which only float32 can bear.
  const FullPrecisionScope full_precision;
  const Tensor unit = identity(x.size(1), x);
  Tensor gram = matmul(permute(x, {1, 0}), x);
  const Tensor squared_norm = sum(gram * unit) + 1e-30;
  gram = gram / squared_norm;
  Tensor product = unit / sqrt(squared_norm);
  for (int left = 4; left >= 0; --left) {
    const Tensor factor = unit * kA + matmul(gram, unit * kB + gram * kC);
    product = matmul(product, factor);
    if (left > 0) gram = matmul(factor, matmul(gram, factor));
  }
  return matmul(x, product);
}

}  // namespace

void Muon::update_all(std::span<const Update> updates, StepSettings settings) {
  constexpr std::int64_t kLeastSide = 16;
  std::vector<Update> matrices;
  std::vector<Update> others;
  for (const Update& update : updates) {
    const Tensor& parameter = update.parameter;
    const bool is_wide_matrix = parameter.rank() == 2 && std::ranges::min(parameter.shape()) >= kLeastSide;
    const bool is_matrix = parameter.rank() >= 3 || (reach_ == Reach::all_layers && is_wide_matrix);
    (is_matrix && parameter.count() > 0 ? matrices : others).push_back(update);
  }
  update_together(others, settings);
  if (matrices.empty()) return;

  const Device device = matrices.front().parameter.device();
  const ProfileScope scope("muon", device);
  // Each step is a chain of products too small to share out, so the threads take whole matrices.
  independent_tasks(device, std::ssize(matrices),
                    [&](std::int64_t index) { orthogonal_step(matrices[index], settings); });
}

void Muon::orthogonal_step(const Update& update, StepSettings settings) {
  const auto& [name, parameter, gradient] = update;
  const NoGradScope no_grad;
  const Tensor ahead = reshape(nesterov_step(memory(name, "first_moment"), gradient, settings.momentum),
                               {-1, parameter.size(-1)});
  // An orthogonal matrix has a root mean square of 1 / sqrt(longer side), and AdamW's steps one of about 0.2.
  const double scale = 0.2 * std::sqrt(static_cast<double>(std::max(ahead.size(0), ahead.size(1))));
  decay_and_step(parameter, 1 - options().weight_decay * settings.learning_rate, orthogonalize(ahead),
                 scale * settings.learning_rate);
}

}  // namespace lode
