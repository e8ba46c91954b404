#include <lode/engine/parallel_for.h>

#include "backbones/line_runs.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "second_stages/roi_coder.h"
#include "second_stages/roi_geometry.h"
#include "second_stages/roi_lists.h"

namespace lode {
namespace {

constexpr float kFarAway = -1e6F;
constexpr float kTypicalRange = 40;

LODE_HOST_DEVICE bool is_finite(const Box& box) {
  return ::fabsf(box.x + box.y + box.z + box.length + box.width + box.height + box.yaw) < HUGE_VALF;
}

struct PlaceGrid {
  const ScoredBox* rois;
  std::int64_t along, across, up;
  float* points;
  float* headings;

  /// The centre of one of `count` cells that divide `size`, from the middle.
  LODE_HOST_DEVICE static float centre(std::int64_t cell, std::int64_t count, float size) {
    return (static_cast<float>(cell) + 0.5F) / static_cast<float>(count) * size - size / 2;
  }

  LODE_HOST_DEVICE void operator()(Run run) const {
    const std::int64_t row = run.line;
    const Box box = rois[row].score < 0 ? Box{kFarAway, kFarAway, kFarAway, 0, 0, 0, 0} : rois[row].box;
    const RoiCoder frame(box);
    const std::int64_t count = along * across * up;
    for (std::int64_t cell = run.begin; cell < run.end; ++cell) {
      const std::int64_t index = row * count + cell;
      const float x = centre(cell / (across * up), along, box.length);
      const float y = centre(cell / up % across, across, box.width);
      points[3 * index] = frame.x_of(x, y);
      points[3 * index + 1] = frame.y_of(x, y);
      points[3 * index + 2] = box.z + centre(cell % up, up, box.height);
      headings[2 * index] = frame.cos_yaw();
      headings[2 * index + 1] = frame.sin_yaw();
    }
  }
};

struct Describe {
  const ScoredBox* rois;
  float* descriptions;  // Starting as zeros.

  LODE_HOST_DEVICE static float log_size(float size) {
    return math::log(::fmaxf(size, ResidualCoder::kLeastSize));
  }

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    if (rois[row].score < 0) return;
    const Box box = rois[row].box;
    const float aspect = box.yaw - math::atan2(box.y, box.x);
    float* const values = descriptions + row * kRoiDescription;
    values[0] = log_size(box.length);
    values[1] = log_size(box.width);
    values[2] = log_size(box.height);
    values[3] = box.z;
    values[4] = ::sqrtf(box.x * box.x + box.y * box.y) / kTypicalRange;
    values[5] = math::cos(aspect);
    values[6] = math::sin(aspect);
    values[7] = math::cos(box.yaw);
    values[8] = math::sin(box.yaw);
  }
};

struct Refine {
  const ScoredBox* rois;
  const float* codes;
  ScoredBox* refined;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    ScoredBox roi = rois[row];
    roi.box = RoiCoder(roi.box).decode(codes + row * RoiCoder::kCodes);
    refined[row] = roi.score >= 0 && is_finite(roi.box) ? roi : ScoredBox::padding();
  }
};

struct Blend {
  const ScoredBox* proposals;
  const Box* boxes;
  const float* logits;
  StageBlend shares;
  ScoredBox* results;

  LODE_HOST_DEVICE float mix(float refined, float proposed) const {
    return refined + shares.box * (proposed - refined);
  }

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    ScoredBox result = proposals[row];
    const Box first = result.box;
    const Box second = boxes[row];
    result.box = {mix(second.x, first.x),
                  mix(second.y, first.y),
                  mix(second.z, first.z),
                  mix(second.length, first.length),
                  mix(second.width, first.width),
                  mix(second.height, first.height),
                  math::wrap_angle(mix(second.yaw, first.yaw))};
    const float confidence = 1 / (1 + math::exp(-logits[row]));
    const bool is_kept = result.score >= 0 && confidence >= 0 && is_finite(result.box);
    if (is_kept) {
      result.score = shares.score == 0
                         ? confidence
                         : math::pow(confidence, 1 - shares.score) * math::pow(result.score, shares.score);
    }
    results[row] = is_kept ? result : ScoredBox::padding();
  }
};

}  // namespace

RoiGrid grid_points(const Tensor& rois, const RoiGridSize& size) {
  const Tensor list = checked_list("grid_points", rois);
  require(size[0] > 0 && size[1] > 0 && size[2] > 0, "grid_points: the grid needs a cell along each axis");
  const Device device = list.device();
  const ProfileScope profile("grid_points", device);
  const std::int64_t count = list.size(1) * size[0] * size[1] * size[2];
  RoiGrid grid = {Tensor::empty({list.size(0), count, 3}, DType::float32, device),
                  Tensor::empty({list.size(0), count, 2}, DType::float32, device)};
  parallel_for_runs(device, row_count(list), size[0] * size[1] * size[2],
                    PlaceGrid{as_scored_boxes(list), size[0], size[1], size[2], grid.points.data<float>(),
                              grid.headings.data<float>()},
                    64);
  return grid;
}

Tensor describe_rois(const Tensor& rois) {
  const Tensor list = checked_list("describe_rois", rois);
  const ProfileScope profile("describe_rois", list.device());
  Tensor descriptions = Tensor::zeros({row_count(list), kRoiDescription}, DType::float32, list.device());
  parallel_for(list.device(), row_count(list), Describe{as_scored_boxes(list), descriptions.data<float>()});
  return descriptions;
}

Tensor refine_rois(const Tensor& rois, const Tensor& codes) {
  const Tensor list = checked_list("refine_rois", rois);
  const Tensor residuals = checked_rows("refine_rois", list, codes, RoiCoder::kCodes);
  const ProfileScope profile("refine_rois", list.device());
  Tensor refined = Tensor::empty(list.shape(), DType::float32, list.device());
  parallel_for(list.device(), row_count(list),
               Refine{as_scored_boxes(list), residuals.data<float>(), as_scored_boxes(refined)});
  return refined;
}

Tensor blend_stages(const Tensor& proposals, const Tensor& boxes, const Tensor& logits,
                    const StageBlend& blend) {
  const Tensor list = checked_list("blend_stages", proposals);
  const Tensor refined = checked_rows("blend_stages", list, boxes, RoiCoder::kCodes);
  const Tensor confidences = checked_rows("blend_stages", list, logits, 1);
  const ProfileScope profile("blend_stages", list.device());
  Tensor results = Tensor::empty(list.shape(), DType::float32, list.device());
  parallel_for(list.device(), row_count(list),
               Blend{as_scored_boxes(list), reinterpret_cast<const Box*>(refined.data<float>()),
                     confidences.data<float>(), blend, as_scored_boxes(results)});
  return results;
}

}  // namespace lode
