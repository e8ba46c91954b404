#include <lode/engine/parallel_for.h>

#include <algorithm>
#include <cmath>

#include "engine/backend.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "layers/records.h"
#include "second_stages/roi_coder.h"
#include "second_stages/roi_lists.h"
#include "second_stages/roi_targets.h"

namespace lode {
namespace {

struct Rules {
  const OverlapRule* by_class;
  std::int64_t classes;

  /// Null for an RoI that is dropped or has no known class.
  LODE_HOST_DEVICE const OverlapRule* of(const ScoredBox& roi) const {
    const bool is_known = roi.score >= 0 && roi.label >= 0 && roi.label < static_cast<float>(classes);
    return is_known ? by_class + static_cast<std::int64_t>(roi.label) : nullptr;
  }
};

Rules as_rules(const Tensor& table) {
  return {records<const OverlapRule>(table), table.size(0)};
}

struct Match {
  const ScoredBox* rois;
  const ScoredBox* boxes;
  std::int64_t rois_per_frame, boxes_per_frame;
  Rules rules;
  // These start as the targets of a dropped RoI.
  float *overlaps, *weights, *scores, *is_scored, *codes, *is_regressed;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const ScoredBox roi = rois[row];
    const OverlapRule* const rule = rules.of(roi);
    if (rule == nullptr) return;
    is_scored[row] = 1;

    const ScoredBox* const first = boxes + row / rois_per_frame * boxes_per_frame;
    const ScoredBox* match = nullptr;
    float best = 0;
    for (const ScoredBox* box = first; box < first + boxes_per_frame; ++box) {
      const float overlap = box->score >= 0 && box->label == roi.label ? iou_3d(roi.box, box->box) : 0;
      if (overlap <= best) continue;
      best = overlap;
      match = box;
    }
    if (match == nullptr) return;
    overlaps[row] = best;
    weights[row] = match->score;
    scores[row] = ::fminf(::fmaxf((best - rule->score_low) / (rule->score_high - rule->score_low), 0), 1);
    if (best <= rule->foreground) return;
    is_regressed[row] = 1;
    RoiCoder(roi.box).encode(match->box, codes + row * RoiCoder::kCodes);
  }
};

struct Jitter {
  const ScoredBox* boxes;
  std::int64_t boxes_per_frame;
  RoiJitter noise;
  RandomKey key;
  ScoredBox* copies;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const ScoredBox source = boxes[index / noise.copies];
    if (source.score < 0) {
      copies[index] = source;
      return;
    }
    const std::int64_t per_frame = boxes_per_frame * noise.copies;
    const RandomKey own = key.fork(index / per_frame).fork(index % per_frame);
    const double strength = 2 * own.uniform(RoiCoder::kCodes);
    const Box box = source.box;
    const float diagonal = ResidualCoder::diagonal(box);
    const float deviations[RoiCoder::kCodes] = {noise.shift * box.length / diagonal,
                                                noise.shift * box.width / diagonal,
                                                noise.shift,
                                                noise.scale,
                                                noise.scale,
                                                noise.scale,
                                                noise.turn};
    float code[RoiCoder::kCodes];
    for (int field = 0; field < RoiCoder::kCodes; ++field)
      code[field] = static_cast<float>(strength * deviations[field] * own.normal(field));
    copies[index] = {RoiCoder(box).decode(code), source.label, 0, 0};
  }
};

/// A frame has a pool of RoIs of each kind.
enum Kind : std::uint8_t { foreground, hard, easy };
constexpr std::int64_t kKinds = 3;

struct MarkKinds {
  const ScoredBox* rois;
  const float* overlaps;
  std::int64_t rois_per_frame;
  Rules rules;
  float hard_overlap;
  std::int32_t* is_member;  // [frames, kKinds, rois_per_frame].

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t roi) const {
    const std::int64_t row = frame * rois_per_frame + roi;
    const OverlapRule* const rule = rules.of(rois[row]);
    Kind own = overlaps[row] >= hard_overlap ? hard : easy;
    if (rule != nullptr && overlaps[row] >= rule->foreground) own = foreground;
    for (std::int64_t kind = 0; kind < kKinds; ++kind)
      is_member[(frame * kKinds + kind) * rois_per_frame + roi] = rule != nullptr && kind == own ? 1 : 0;
  }
};

/// The RoIs of one kind in one frame, read from the running sum of all marks.
struct Pool {
  const std::int32_t* ends;
  std::int64_t rois, before, size;

  /// Which of the frame's RoIs is the member with this number.
  LODE_HOST_DEVICE std::int64_t member(std::int64_t number) const {
    std::int64_t low = 0;
    for (std::int64_t high = rois - 1; low < high;) {
      const std::int64_t middle = (low + high) / 2;
      if (ends[middle] > before + number) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  }

  /// The member that a slot draws, with replacement.
  LODE_HOST_DEVICE std::int64_t draw(RandomKey key, std::int64_t slot) const {
    return below(size, key, slot);
  }

  /// Each earlier slot has drawn a member, and put the last that was left in its place. Tracing a place back
  /// through those moves finds its member, so no slot waits for another.
  LODE_HOST_DEVICE std::int64_t draw_without_replacement(RandomKey key, std::int64_t slot) const {
    std::int64_t place = below(size - slot, key, slot);
    for (std::int64_t earlier = slot - 1; earlier >= 0; --earlier) {
      if (place == below(size - earlier, key, earlier)) place = size - earlier - 1;
    }
    return place;
  }

  LODE_HOST_DEVICE static std::int64_t below(std::int64_t limit, RandomKey key, std::int64_t slot) {
    return static_cast<std::int64_t>(key.bits(slot) % static_cast<std::uint64_t>(limit));
  }
};

struct DrawRois {
  const ScoredBox* rois;
  const std::int32_t* ends;
  std::int64_t rois_per_frame;
  RoiSampling sampling;
  std::int64_t most_foreground;
  RandomKey key;
  ScoredBox* sampled;
  std::int32_t* origins;

  LODE_HOST_DEVICE Pool pool(std::int64_t frame, Kind kind) const {
    const std::int64_t first = (frame * kKinds + kind) * rois_per_frame;
    const std::int64_t before = first == 0 ? 0 : ends[first - 1];
    const std::int64_t size = rois_per_frame == 0 ? 0 : ends[first + rois_per_frame - 1] - before;
    return {ends + first, rois_per_frame, before, size};
  }

  LODE_HOST_DEVICE static std::int64_t least(std::int64_t a, std::int64_t b) { return a < b ? a : b; }

  /// A row of `rois`, or -1.
  LODE_HOST_DEVICE std::int64_t choose(std::int64_t frame, std::int64_t slot) const {
    const Pool good = pool(frame, foreground);
    const Pool near = pool(frame, hard);
    const Pool far = pool(frame, easy);
    const bool has_background = near.size + far.size > 0;
    const std::int64_t good_count = has_background ? least(most_foreground, good.size) : sampling.count;
    const std::int64_t rest = sampling.count - good_count;
    const auto hard_quota = static_cast<std::int64_t>(static_cast<double>(rest) * sampling.hard_share);
    const std::int64_t near_count = far.size > 0 ? least(hard_quota, near.size) : rest;

    const Pool source = slot < good_count ? good : (slot < good_count + near_count ? near : far);
    if (source.size == 0) return -1;
    const RandomKey own = key.fork(frame);
    const bool is_unique = has_background && slot < good_count;
    return frame * rois_per_frame +
           source.member(is_unique ? source.draw_without_replacement(own, slot) : source.draw(own, slot));
  }

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t slot) const {
    const std::int64_t row = choose(frame, slot);
    origins[frame * sampling.count + slot] = static_cast<std::int32_t>(row);
    sampled[frame * sampling.count + slot] = row >= 0 ? rois[row] : ScoredBox::padding();
  }
};

}  // namespace

Tensor list_boxes(const std::vector<std::vector<TargetBox>>& boxes, Device device) {
  std::int64_t most = 0;
  for (const auto& frame : boxes) most = std::max<std::int64_t>(most, std::ssize(frame));
  std::vector<ScoredBox> list;
  for (const auto& frame : boxes) {
    for (const TargetBox& target : frame)
      list.push_back({target.box, static_cast<float>(target.label), target.weight, 0});
    list.insert(list.end(), most - std::ssize(frame), ScoredBox::padding());
  }
  return Tensor::from_bytes(std::as_bytes(std::span(list)), {std::ssize(boxes), most, ScoredBox::kFields},
                            DType::float32, device);
}

RoiTargets roi_targets(const Tensor& rois, const Tensor& boxes, const std::vector<OverlapRule>& rules) {
  const Tensor list = checked_list("roi_targets", rois);
  require_shape("roi_targets", "the list of boxes", boxes, {list.size(0), -1, ScoredBox::kFields});
  require_alike("roi_targets", list, boxes);
  const Device device = list.device();
  const ProfileScope profile("roi_targets", device);
  const Tensor labelled = boxes.detach().contiguous();
  const Tensor table = upload_records(rules, device);
  const std::int64_t rows = row_count(list);
  const auto filled = [&](double value, std::int64_t width = 1) {
    return Tensor::full({rows, width}, value, DType::float32, device);
  };
  RoiTargets targets = {.overlaps = filled(0),
                        .weights = filled(1),
                        .scores = filled(0),
                        .is_scored = filled(0),
                        .codes = filled(0, RoiCoder::kCodes),
                        .is_regressed = filled(0)};
  parallel_for(
      device, rows,
      Match{as_scored_boxes(list), as_scored_boxes(labelled), list.size(1), labelled.size(1), as_rules(table),
            targets.overlaps.data<float>(), targets.weights.data<float>(), targets.scores.data<float>(),
            targets.is_scored.data<float>(), targets.codes.data<float>(), targets.is_regressed.data<float>()},
      128);
  return targets;
}

Tensor jitter_boxes(const Tensor& boxes, const RoiJitter& jitter, RandomKey key) {
  const Tensor list = checked_list("jitter_boxes", boxes);
  const ProfileScope profile("jitter_boxes", list.device());
  Tensor copies = Tensor::empty({list.size(0), list.size(1) * jitter.copies, ScoredBox::kFields},
                                DType::float32, list.device());
  parallel_for(list.device(), row_count(copies),
               Jitter{as_scored_boxes(list), list.size(1), jitter, key, as_scored_boxes(copies)}, 128);
  return copies;
}

SampledRois sample_rois(const Tensor& rois, const Tensor& overlaps, const std::vector<OverlapRule>& rules,
                        const RoiSampling& sampling, RandomKey key) {
  const Tensor list = checked_list("sample_rois", rois);
  const Tensor best = checked_rows("sample_rois", list, overlaps, 1);
  require_countable("sample_rois", kKinds * row_count(list));
  const Device device = list.device();
  const ProfileScope profile("sample_rois", device);
  const std::int64_t frames = list.size(0);
  const Tensor table = upload_records(rules, device);
  const Tensor is_member = Tensor::empty({kKinds * row_count(list)}, DType::int32, device);
  parallel_for_2d(device, frames, list.size(1),
                  MarkKinds{as_scored_boxes(list), best.data<float>(), list.size(1), as_rules(table),
                            sampling.hard_overlap, is_member.data<std::int32_t>()});
  const Tensor ends = backend(device).running_sum(is_member);
  SampledRois sampled = {Tensor::empty({frames, sampling.count, ScoredBox::kFields}, DType::float32, device),
                         Tensor::empty({frames * sampling.count}, DType::int32, device)};
  const std::int64_t most_foreground =
      std::llround(static_cast<double>(sampling.count) * sampling.foreground_share);
  parallel_for_2d(
      device, frames, sampling.count,
      DrawRois{as_scored_boxes(list), ends.data<std::int32_t>(), list.size(1), sampling, most_foreground, key,
               as_scored_boxes(sampled.rois), sampled.origins.data<std::int32_t>()});
  return sampled;
}

}  // namespace lode
