// From the head's maps to boxes. All of it runs on the device.

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include "detection/candidates.h"
#include "engine/profile.h"
#include "heads/center/center_head.h"

namespace lode {
namespace {

/// A score never exceeds its heat, so a cell with too little heat needs no box.
struct HotCells {
  const float* logits;
  const std::int32_t* places;
  std::int64_t kept, classes, map_cells;
  float min_score;
  std::int32_t* cells;

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t rank) const {
    const std::int64_t index = frame * kept + rank;
    const bool is_hot = ScoreRule::probability(logits[index]) >= min_score;
    cells[index] = static_cast<std::int32_t>(is_hot ? frame * map_cells + places[index] / classes : -1);
  }
};

struct DecodeCells {
  const float* logits;         // [frames, kept], with
  const std::int32_t* places;  // their places in a frame's heatmap.
  const float* codes;
  BoxCoder coder;
  std::int64_t kept, first_class, classes, channels;
  ScoreRule rule;
  ScoredBox* candidates;

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t rank) const {
    const std::int64_t index = frame * kept + rank;
    const std::int64_t cell = places[index] / classes;
    const float* const code = codes + index * channels;
    const Box box = coder.decode(code, cell / coder.map.columns, cell % coder.map.columns);
    const float heat = ScoreRule::probability(logits[index]);
    candidates[index] = {box, static_cast<float>(first_class + places[index] % classes),
                         rule.score(heat, code + coder.codes()), heat, coder.decode_velocity(code)};
  }
};

}  // namespace

Tensor CenterHead::candidates(const Outputs& outputs, std::int64_t count, float min_score) const {
  std::vector<Tensor> lists;
  for (int group = 0; group < groups_.count; ++group)
    lists.push_back(candidates_of(group, outputs, count, min_score));
  return concatenate(lists, 1);
}

Tensor CenterHead::boxes(const Outputs& outputs, const DecodeOptions& selection) const {
  std::vector<Tensor> lists;
  for (int group = 0; group < groups_.count; ++group) {
    lists.push_back(select_boxes(candidates_of(group, outputs, selection.max_boxes, selection.min_score),
                                 outputs.scene.voxel_frames, selection));
  }
  return lists.size() == 1 ? lists.front() : sort_by_score(concatenate(lists, 1));
}

Tensor CenterHead::candidates_of(int group, const Outputs& outputs, std::int64_t count,
                                 float min_score) const {
  require_own("decode", outputs);
  const std::int64_t first_class = groups_.starts[group];
  const std::int64_t classes = groups_.starts[group + 1] - first_class;
  const Device device = outputs.heatmap_logits.device();
  const std::int64_t frames = outputs.heatmap_logits.size(0);
  const TopK peaks = top_k(
      reshape(slice(outputs.heatmap_logits, 3, first_class, first_class + classes), {frames, -1}), count);
  const std::int64_t kept = peaks.values.size(1);
  Tensor list = Tensor::empty({frames, kept, ScoredBox::kFields}, DType::float32, device);
  const Tensor cells = Tensor::empty({frames * kept}, DType::int32, device);
  parallel_for_2d(device, frames, kept,
                  HotCells{peaks.values.data<float>(), peaks.indices.data<std::int32_t>(), kept, classes,
                           coder_.map.rows * coder_.map.columns, min_score, cells.data<std::int32_t>()});
  const Tensor codes = checked_codes("decode", outputs, cells);
  const ProfileScope profile("center_decode", device);
  parallel_for_2d(device, frames, kept,
                  DecodeCells{peaks.values.data<float>(), peaks.indices.data<std::int32_t>(),
                              codes.data<float>() + group * box_channels(), coder_, kept, first_class,
                              classes, codes.size(-1), rule_, as_scored_boxes(list)});
  return list;
}

}  // namespace lode
