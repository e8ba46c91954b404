// From places and predicted residuals to boxes.

#include <lode/engine/parallel_for.h>

#include "detection/candidates.h"
#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "heads/anchor/anchors.h"
#include "layers/records.h"

namespace lode {
namespace {

constexpr std::int64_t kBoxFields = sizeof(Box) / sizeof(float);

Box* as_boxes(const Tensor& rows) {
  return reinterpret_cast<Box*>(rows.data<float>());
}

struct LookUp {
  AnchorGrid grid;
  const AnchorClass* kinds;
  const std::int32_t* places;
  std::int32_t* frames;
  std::int32_t* cells;
  std::int32_t* picks;
  Box* boxes;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t place = places[index];
    if (place < 0) {
      frames[index] = cells[index] = picks[index] = -1;
      boxes[index] = {0, 0, 0, 1, 1, 1, 0};
      return;
    }
    frames[index] = static_cast<std::int32_t>(place / grid.per_frame());
    cells[index] = static_cast<std::int32_t>(place / grid.per_cell());
    picks[index] = static_cast<std::int32_t>(index * grid.per_cell() + place % grid.per_cell());
    boxes[index] = grid.box(place, kinds);
  }
};

struct ResidualOverlaps {
  const Box* anchors;
  const float* predicted;
  const float* wanted;
  std::int64_t predicted_width, wanted_width;
  float* overlaps;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    overlaps[row] = iou_3d(ResidualCoder::decode(predicted + row * predicted_width, anchors[row]),
                           ResidualCoder::decode(wanted + row * wanted_width, anchors[row]));
  }
};

struct DecodeAnchors {
  AnchorGrid grid;
  const AnchorClass* kinds;
  const std::int32_t* places;
  const float* logits;
  const float* predicted;
  std::int64_t width;
  ScoreRule rule;
  ScoredBox* candidates;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t place = places[index];
    const float* const scores = logits + place * grid.scores;
    std::int64_t best = 0;
    for (std::int64_t score = 1; score < grid.scores; ++score) {
      if (scores[score] > scores[best]) best = score;
    }
    const float* const code = predicted + index * width;
    Box box = ResidualCoder::decode(code, grid.box(place, kinds));
    box.yaw = DirectionBins::turn_into(box.yaw, code[kDirectionColumn + 1] > code[kDirectionColumn] ? 1 : 0);
    const float objectness = ScoreRule::probability(scores[best]);
    candidates[index] = {box, static_cast<float>(grid.scores > 1 ? best : grid.label(place)),
                         rule.score(objectness, code + kQualityColumn), objectness};
  }
};

Tensor checked_rows(std::string_view operation, std::string_view role, const Tensor& x, std::int64_t rows,
                    std::int64_t least_width) {
  require_shape(operation, role, x, {rows, -1});
  require(x.size(1) >= least_width, "{}: {} need {} columns, but have {}", operation, role, least_width,
          x.size(1));
  return x.detach().contiguous();
}

}  // namespace

AnchorLookup look_up_anchors(const Anchors& anchors, const Tensor& places) {
  require_dtype("anchor_lookup", "the places", places, DType::int32);
  require_shape("anchor_lookup", "the places", places, {-1});
  const Device device = places.device();
  const std::int64_t count = places.count();
  require_countable("anchor_lookup", count * anchors.grid.per_cell());
  const ProfileScope profile("anchor_lookup", device);
  const Tensor classes = upload_records(anchors.classes, device);
  const Tensor list = places.contiguous();
  const auto indices = [&] { return Tensor::empty({count}, DType::int32, device); };
  AnchorLookup found = {indices(), indices(), indices(),
                        Tensor::empty({count, kBoxFields}, DType::float32, device)};
  parallel_for(device, count,
               LookUp{anchors.grid, records<AnchorClass>(classes), list.data<std::int32_t>(),
                      found.frames.data<std::int32_t>(), found.cells.data<std::int32_t>(),
                      found.picks.data<std::int32_t>(), as_boxes(found.boxes)});
  return found;
}

Tensor residual_overlaps(const Tensor& anchor_boxes, const Tensor& predicted, const Tensor& wanted) {
  constexpr std::string_view kName = "residual_overlaps";
  require_shape(kName, "the anchors", anchor_boxes, {-1, kBoxFields});
  require_alike(kName, anchor_boxes, predicted);
  require_alike(kName, anchor_boxes, wanted);
  const Device device = anchor_boxes.device();
  const std::int64_t count = anchor_boxes.size(0);
  const ProfileScope profile(kName, device);
  const Tensor boxes = anchor_boxes.contiguous();
  const Tensor a = checked_rows(kName, "the predictions", predicted, count, ResidualCoder::kCodes);
  const Tensor b = checked_rows(kName, "the targets", wanted, count, ResidualCoder::kCodes);
  Tensor overlaps = Tensor::empty({count, 1}, DType::float32, device);
  parallel_for(device, count,
               ResidualOverlaps{as_boxes(boxes), a.data<float>(), b.data<float>(), a.size(1), b.size(1),
                                overlaps.data<float>()},
               256);
  return overlaps;
}

Tensor decode_anchors(const Anchors& anchors, const Tensor& places, const Tensor& logits,
                      const Tensor& predicted, ScoreRule rule) {
  constexpr std::string_view kName = "anchor_decode";
  require_alike(kName, logits, predicted);
  const Device device = logits.device();
  const ProfileScope profile(kName, device);
  const Tensor classes = upload_records(anchors.classes, device);
  const Tensor list = places.contiguous();
  const Tensor scores = logits.detach().contiguous();
  const Tensor codes = checked_rows(kName, "the predictions", predicted, places.count(),
                                    kQualityColumn + (rule.quality_power > 0 ? 1 : 0));
  Tensor candidates =
      Tensor::empty({places.size(0), places.size(1), ScoredBox::kFields}, DType::float32, device);
  parallel_for(device, places.count(),
               DecodeAnchors{anchors.grid, records<AnchorClass>(classes), list.data<std::int32_t>(),
                             scores.data<float>(), codes.data<float>(), codes.size(1), rule,
                             as_scored_boxes(candidates)},
               1024);
  return candidates;
}

}  // namespace lode
