// From the head's maps to boxes. All of it runs on the device, and only the final list is copied to the host.

#include <lode/engine/ops.h>

#include "center_head/center_head.h"
#include "detection/candidates.h"
#include "engine/parallel_for.h"
#include "engine/profile.h"

namespace lode {
namespace {

LODE_HOST_DEVICE inline float sigmoid_of(float logit) {
  return 1 / (1 + math::exp(-logit));
}

/// A score never exceeds its heat, so a cell with too little heat needs no box.
struct HotCells {
  const float* logits;
  const std::int32_t* places;
  std::int64_t kept, classes, map_cells;
  float min_score;
  std::int32_t* cells;

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t rank) const {
    const std::int64_t index = frame * kept + rank;
    const bool is_hot = sigmoid_of(logits[index]) >= min_score;
    cells[index] = static_cast<std::int32_t>(is_hot ? frame * map_cells + places[index] / classes : -1);
  }
};

struct DecodeCells {
  const float* logits;         // [frames, kept], with
  const std::int32_t* places;  // their places in a frame's heatmap.
  const float* codes;
  const float* voxel_counts;
  BoxCoder coder;
  std::int64_t kept, classes, channels;
  float quality_power, min_score;
  Candidate* candidates;

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t rank) const {
    const std::int64_t index = frame * kept + rank;
    const std::int64_t cell = places[index] / classes;
    const float* const code = codes + index * channels;
    const Box box = coder.decode(code, cell / coder.map.columns, cell % coder.map.columns);
    const float heat = sigmoid_of(logits[index]);
    float score = heat;
    if (quality_power > 0) score *= math::pow(sigmoid_of(code[coder.codes()]), quality_power);
    const bool is_finite =
        ::fabsf(box.x + box.y + box.z + box.length + box.width + box.height + box.yaw) < HUGE_VALF;
    if (!(score >= min_score && is_finite && voxel_counts[frame] > 0)) score = Candidate::kDropped;
    candidates[index] = {box, static_cast<float>(places[index] % classes), score, heat};
  }
};

}  // namespace

PerFrame<Prediction> CenterHead::decode(const Outputs& outputs, const DecodeOptions& options) const {
  require_own("decode", outputs);
  const NoGradScope no_grad;
  const Device device = outputs.heatmap_logits.device();
  const std::int64_t frames = outputs.heatmap_logits.size(0);
  const TopK peaks = top_k(reshape(outputs.heatmap_logits, {frames, -1}), options.max_boxes);
  const Tensor voxel_counts = scatter_rows(
      Tensor::full(outputs.voxel_frames.shape(), 1, DType::float32, device), outputs.voxel_frames, frames);
  const std::int64_t kept = peaks.values.size(1);
  const Tensor candidates = Tensor::empty({frames, kept, Candidate::kFields}, DType::float32, device);
  const Tensor cells = Tensor::empty({frames * kept}, DType::int32, device);
  parallel_for_2d(
      device, frames, kept,
      HotCells{peaks.values.data<float>(), peaks.indices.data<std::int32_t>(), kept, classes_,
               coder_.map.rows * coder_.map.columns, options.min_score, cells.data<std::int32_t>()});
  const Tensor codes = checked_codes("decode", outputs, cells);
  {
    const ProfileScope profile("center_decode", device);
    parallel_for_2d(
        device, frames, kept,
        DecodeCells{peaks.values.data<float>(), peaks.indices.data<std::int32_t>(), codes.data<float>(),
                    voxel_counts.data<float>(), coder_, kept, classes_, codes.size(-1), quality_power_,
                    options.min_score, as_candidates(candidates)});
  }
  const Tensor ranked = sort_by_score(candidates);
  return to_predictions(options.nms ? suppress(ranked, options.nms_overlap, vote_overlap_) : ranked);
}

}  // namespace lode
