#include "second_stages/roi_losses.h"

#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include <cstddef>

#include "detection/candidates.h"
#include "engine/arguments.h"
#include "second_stages/roi_coder.h"

namespace lode {
namespace {

Tensor column(const Tensor& rows, std::int64_t index) {
  return slice(rows, 1, index, index + 1);
}

/// Boxes in the frames of their RoIs. No loss changes when both boxes move together, so this frame will do.
struct LocalBoxes {
  Tensor centre;  // [rows, 3].
  Tensor size;    // [rows, 3].
  Tensor yaw;     // [rows, 1].
};

LocalBoxes decode(const Tensor& codes, const Tensor& roi_sizes) {
  const Tensor footprint = slice(roi_sizes, 1, 0, 2);
  const Tensor diagonal = sqrt(sum(footprint * footprint, 1));
  const Tensor log_ratios = clamp(slice(codes, 1, ResidualCoder::kSize, ResidualCoder::kYaw),
                                  -ResidualCoder::kMaxLogRatio, ResidualCoder::kMaxLogRatio);
  return {slice(codes, 1, 0, 3) * concatenate({diagonal, diagonal, column(roi_sizes, 2)}, 1),
          roi_sizes * exp(log_ratios), column(codes, ResidualCoder::kYaw)};
}

/// From the centre to each corner, [rows, 8].
struct Corners {
  Tensor x, y, z;
};

Corners corners_of(const LocalBoxes& boxes) {
  std::vector<double> halves;
  for (unsigned axis = 0; axis < 3; ++axis) {
    for (unsigned corner = 0; corner < 8; ++corner) halves.push_back(((corner >> axis) & 1U) - 0.5);
  }
  const Tensor signs = Tensor::from(halves, {3, 8}).to(boxes.size.dtype()).to(boxes.size.device());
  const auto reach = [&](int axis) { return column(boxes.size, axis) * slice(signs, 0, axis, axis + 1); };
  const Tensor along = reach(0);
  const Tensor across = reach(1);
  const Tensor cos_yaw = cos(boxes.yaw);
  const Tensor sin_yaw = sin(boxes.yaw);
  return {along * cos_yaw - across * sin_yaw, along * sin_yaw + across * cos_yaw, reach(2)};
}

Tensor square(const Tensor& x) {
  return x * x;
}

Tensor corner_losses(const LocalBoxes& predicted, const LocalBoxes& wanted) {
  const Tensor shift = predicted.centre - wanted.centre;
  const Corners own = corners_of(predicted);
  const Corners right = corners_of(wanted);
  const Tensor x = column(shift, 0) + own.x;
  const Tensor y = column(shift, 1) + own.y;
  // Turning the true box by pi negates the x and y of its corners.
  const Tensor squared =
      minimum(square(x - right.x) + square(y - right.y), square(x + right.x) + square(y + right.y)) +
      square(column(shift, 2) + own.z - right.z);
  // Smooth L1 from the square, since the root has no derivative at a distance of 0.
  return mean(where(less(squared, 1), squared * 0.5, sqrt(maximum(squared, 1)) - 0.5), 1);
}

Tensor alignment_losses(const LocalBoxes& predicted, const LocalBoxes& wanted) {
  const Tensor shift = predicted.centre - wanted.centre;
  const Tensor both = predicted.size + wanted.size;
  // Along each axis; `shared` is negative across a gap.
  const Tensor shared = minimum(both * 0.5 - abs(shift), minimum(predicted.size, wanted.size));
  const Tensor shares = relu(shared) / (both - shared);
  const Tensor turn = predicted.yaw - wanted.yaw;
  const Tensor overlap = column(shares, 0) * column(shares, 1) * column(shares, 2) * (1 - abs(sin(turn)));
  return 1 - overlap + 1.25 * (1 - abs(cos(turn))) + sum(square(shift), 1);
}

}  // namespace

RoiLosses roi_losses(const RoiOutputs& outputs, const RoiTargets& targets, const RoiLossSettings& settings) {
  const Tensor rois = reshape(outputs.rois, {outputs.logits.size(0), ScoredBox::kFields});
  // A method may have replaced any of these, and a wrong shape would broadcast without a word.
  for (const Tensor& values : {targets.weights, targets.is_scored, targets.is_regressed})
    require_shape("roi_losses", "each weight and mask", values, {rois.size(0), 1});

  RoiLosses losses;
  if (settings.score > 0) {
    const Tensor each = binary_cross_entropy(outputs.logits, targets.scores);
    losses.score = sum(each * (targets.weights * targets.is_scored)) * settings.score /
                   maximum(sum(targets.is_scored), 1);
  }

  const Tensor weights = targets.weights * targets.is_regressed;
  const Tensor regressed = sum(targets.is_regressed);
  if (settings.box > 0) {
    const Tensor each = smooth_l1_loss(outputs.codes, targets.codes, settings.beta);
    losses.box = sum(each * weights) * settings.box / maximum(regressed, 1);
  }
  constexpr std::int64_t kSize = offsetof(Box, length) / sizeof(float);
  // A dropped RoI has no size to divide by.
  const Tensor sizes = where(targets.is_regressed, slice(rois, 1, kSize, kSize + 3), 1);
  const LocalBoxes predicted = decode(outputs.codes, sizes);
  const LocalBoxes wanted = decode(targets.codes, sizes);
  if (settings.corner > 0)
    losses.corner = sum(corner_losses(predicted, wanted) * weights) * settings.corner / maximum(regressed, 1);
  if (settings.alignment > 0)
    losses.alignment =
        sum(alignment_losses(predicted, wanted) * weights) * settings.alignment / (regressed + 1);
  return losses;
}

}  // namespace lode
