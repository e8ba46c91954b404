#include "heads/point/point_coder.h"

#include <lode/engine/parallel_for.h>

#include "detection/candidates.h"
#include "engine/arguments.h"
#include "engine/profile.h"
#include "heads/head_loss.h"
#include "layers/residual_coder.h"

namespace lode {
namespace {

/// The typical box of a class, at a point.
struct Anchors {
  const float* sizes;
  const float* positions;
  std::int64_t classes;

  LODE_HOST_DEVICE Box at(std::int64_t row, std::int64_t label) const {
    const float* const point = positions + 3 * row;
    const float* const size = sizes + 3 * label;
    return {point[0], point[1], point[2], size[0], size[1], size[2], 0};
  }
};

struct EncodePoints {
  BoxCoder coder;
  Anchors anchors;
  const ScoredBox* boxes;
  const std::int32_t* owners;
  float* classes;
  float* codes;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    if (owners[row] < 0) return;
    const ScoredBox& owner = boxes[owners[row]];
    const auto label = static_cast<std::int64_t>(owner.label);
    classes[row * anchors.classes + label] = 1;
    float residuals[ResidualCoder::kCodes];
    ResidualCoder::encode(owner.box, anchors.at(row, label), residuals);
    float* const code = codes + row * coder.codes();
    coder.encode(owner.box, 0, 0, code);
    for (int field = 0; field < ResidualCoder::kYaw; ++field) code[field] = residuals[field];
  }
};

struct DecodePoints {
  BoxCoder coder;
  Anchors anchors;
  const float* logits;
  const float* codes;
  ScoredBox* candidates;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const float* const own = logits + row * anchors.classes;
    std::int64_t label = 0;
    for (std::int64_t other = 1; other < anchors.classes; ++other)
      label = own[other] > own[label] ? other : label;
    const float* const code = codes + row * coder.codes();
    Box box = ResidualCoder::decode(code, anchors.at(row, label));
    box.yaw = coder.decode(code, 0, 0).yaw;
    const float score = ScoreRule::probability(own[label]);
    candidates[row] = {box, static_cast<float>(label), score, score};
  }
};

Tensor checked_matrix(std::string_view operation, std::string_view role, const Tensor& x, const Dims& shape,
                      const Tensor& beside) {
  require_dtype(operation, role, x, DType::float32);
  require_shape(operation, role, x, shape);
  require_same_device(operation, x, beside);
  return x.detach().contiguous();
}

}  // namespace

PointBoxTargets encode_point_boxes(const BoxCoder& coder, const Tensor& sizes, const Tensor& positions,
                                   const Tensor& boxes, const Tensor& owners) {
  constexpr std::string_view kName = "encode_point_boxes";
  const Tensor list = checked_list(kName, boxes);
  const Tensor typical = checked_matrix(kName, "the sizes", sizes, {-1, 3}, list);
  const Tensor points = checked_matrix(kName, "the positions", positions, {owners.count(), 3}, list);
  const Tensor numbers = owners.contiguous();
  const Device device = list.device();
  const ProfileScope profile(kName, device);
  const std::int64_t rows = points.size(0);
  PointBoxTargets targets = {Tensor::zeros({rows, typical.size(0)}, DType::float32, device),
                             Tensor::zeros({rows, coder.codes()}, DType::float32, device)};
  parallel_for(device, rows,
               EncodePoints{coder,
                            {typical.data<float>(), points.data<float>(), typical.size(0)},
                            as_scored_boxes(list),
                            numbers.data<std::int32_t>(),
                            targets.classes.data<float>(),
                            targets.codes.data<float>()});
  return targets;
}

Tensor decode_point_boxes(const BoxCoder& coder, const Tensor& sizes, const Tensor& positions,
                          const Tensor& logits, const Tensor& codes) {
  constexpr std::string_view kName = "decode_point_boxes";
  const Tensor points = checked_matrix(kName, "the positions", positions, {-1, 3}, logits);
  const std::int64_t rows = points.size(0);
  const Tensor typical = checked_matrix(kName, "the sizes", sizes, {-1, 3}, points);
  const Tensor scores = checked_matrix(kName, "the logits", logits, {rows, typical.size(0)}, points);
  const Tensor residuals = checked_matrix(kName, "the codes", codes, {rows, coder.codes()}, points);
  const ProfileScope profile(kName, points.device());
  Tensor list = Tensor::empty({rows, ScoredBox::kFields}, DType::float32, points.device());
  parallel_for(points.device(), rows,
               DecodePoints{coder,
                            {typical.data<float>(), points.data<float>(), typical.size(0)},
                            scores.data<float>(),
                            residuals.data<float>(),
                            as_scored_boxes(list)},
               512);
  return list;
}

}  // namespace lode
