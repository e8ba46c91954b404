#include <lode/detection/parts.h>
#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <algorithm>

#include "detection/candidates.h"
#include "engine/arguments.h"
#include "engine/atomics.h"
#include "engine/profile.h"

namespace lode {
namespace {

struct Reorder {
  const ScoredBox* source;
  const std::int32_t* order;
  std::int64_t boxes;
  ScoredBox* sorted;

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t rank) const {
    sorted[frame * boxes + rank] = source[frame * boxes + order[frame * boxes + rank]];
  }
};

/// A frame's voxels lie together, so few calls write.
struct MarkOccupied {
  const std::int32_t* voxel_frames;
  std::int64_t frames;
  std::int64_t* is_occupied;

  LODE_HOST_DEVICE void operator()(std::int64_t voxel) const {
    const std::int32_t frame = voxel_frames[voxel];
    if (voxel > 0 && voxel_frames[voxel - 1] == frame) return;
    if (frame >= 0 && frame < frames) set_bits(is_occupied + frame, 1);
  }
};

struct DropUnfit {
  const ScoredBox* source;
  const std::int64_t* is_occupied;
  std::int64_t boxes;
  float min_score;
  ScoredBox* result;

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t rank) const {
    const ScoredBox candidate = source[frame * boxes + rank];
    const Box& box = candidate.box;
    const bool is_finite =
        ::fabsf(box.x + box.y + box.z + box.length + box.width + box.height + box.yaw) < HUGE_VALF;
    const bool is_fit =
        candidate.score >= 0 && candidate.score >= min_score && is_finite && is_occupied[frame] != 0;
    result[frame * boxes + rank] = is_fit ? candidate : ScoredBox::padding();
  }
};

}  // namespace

Tensor checked_list(std::string_view operation, const Tensor& list) {
  require_dtype(operation, "the list", list, DType::float32);
  require_shape(operation, "the list", list, {-1, -1, ScoredBox::kFields});
  return list.detach().contiguous();
}

Tensor box_list(const Tensor& boxes, const Tensor& labels, const Tensor& scores) {
  require_shape("box_list", "the boxes", boxes, {-1, -1, 7});
  const std::int64_t frames = boxes.size(0);
  const std::int64_t count = boxes.size(1);
  require_shape("box_list", "the labels", labels, {frames, count});
  require_shape("box_list", "the scores", scores, {frames, count});
  const auto column = [&](const Tensor& values) {
    return reshape(values.detach().to(DType::float32), {frames, count, 1});
  };
  return concatenate({boxes.detach().to(DType::float32), column(labels), column(scores), column(scores),
                      Tensor::zeros({frames, count, 2}, DType::float32, boxes.device())},
                     2);
}

Tensor sort_by_score(const Tensor& list) {
  const Tensor source = checked_list("sort_by_score", list);
  const ProfileScope profile("sort_by_score", list.device());
  constexpr std::int64_t kScore = offsetof(ScoredBox, score) / sizeof(float);
  const std::int64_t frames = list.size(0);
  const std::int64_t boxes = list.size(1);
  const Tensor order = top_k(reshape(slice(source, 2, kScore, kScore + 1), {frames, boxes}), boxes).indices;
  Tensor sorted = Tensor::empty(list.shape(), DType::float32, list.device());
  parallel_for_2d(
      list.device(), frames, boxes,
      Reorder{as_scored_boxes(source), order.data<std::int32_t>(), boxes, as_scored_boxes(sorted)});
  return sorted;
}

Tensor drop_unfit(const Tensor& list, const Tensor& voxel_frames, float min_score) {
  const Tensor source = checked_list("drop_unfit", list);
  require_dtype("drop_unfit", "the voxels' frames", voxel_frames, DType::int32);
  require_shape("drop_unfit", "the voxels' frames", voxel_frames, {-1});
  require_same_device("drop_unfit", list, voxel_frames);
  const Device device = list.device();
  const ProfileScope profile("drop_unfit", device);
  const std::int64_t frames = list.size(0);
  const Tensor owners = voxel_frames.contiguous();
  const Tensor is_occupied = Tensor::zeros({frames}, DType::int64, device);
  parallel_for(device, owners.count(),
               MarkOccupied{owners.data<std::int32_t>(), frames, is_occupied.data<std::int64_t>()}, 65536);
  Tensor result = Tensor::empty(list.shape(), DType::float32, device);
  parallel_for_2d(device, frames, list.size(1),
                  DropUnfit{as_scored_boxes(source), is_occupied.data<std::int64_t>(), list.size(1),
                            min_score, as_scored_boxes(result)});
  return result;
}

Tensor drop_outside(const Tensor& list, const std::vector<float>& range) {
  if (range.empty()) return list;
  const Tensor source = checked_list("drop_outside", list);
  const Tensor bounds = Tensor::from(range, {2, 3}, list.device());
  const Tensor centres = slice(source, 2, 0, 3);
  const Tensor is_outside =
      sum(less(centres, slice(bounds, 0, 0, 1)) + less(slice(bounds, 0, 1, 2), centres), 2);
  constexpr std::int64_t kScore = offsetof(ScoredBox, score) / sizeof(float);
  return concatenate({slice(source, 2, 0, kScore),
                      where(is_outside, ScoredBox::kDropped, slice(source, 2, kScore, kScore + 1)),
                      slice(source, 2, kScore + 1, ScoredBox::kFields)},
                     2);
}

Tensor select_boxes(const Tensor& list, const Tensor& voxel_frames, const DecodeOptions& options) {
  const Tensor sorted =
      sort_by_score(drop_unfit(drop_outside(list, options.center_range), voxel_frames, options.min_score));
  std::int64_t count = std::min(sorted.size(1), options.max_boxes);
  if (!options.nms && options.max_kept > 0) count = std::min(count, options.max_kept);
  const Tensor best = slice(sorted, 1, 0, count).contiguous();
  return options.nms ? suppress(best, options.nms_overlap, options.vote_overlap, options.max_kept) : best;
}

PerFrame<Prediction> to_predictions(const Tensor& list) {
  std::vector<ScoredBox> candidates(list.count() / ScoredBox::kFields);
  checked_list("to_predictions", list).to_bytes(std::as_writable_bytes(std::span(candidates)));
  PerFrame<Prediction> predictions(list.size(0));
  for (std::int64_t index = 0; index < std::ssize(candidates); ++index) {
    const ScoredBox& candidate = candidates[index];
    if (candidate.score < 0) continue;
    predictions[index / list.size(1)].push_back(
        {{candidate.box, static_cast<int>(candidate.label), candidate.score, candidate.velocity},
         candidate.objectness});
  }
  return predictions;
}

}  // namespace lode
