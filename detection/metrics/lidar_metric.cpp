#include <algorithm>

#include "detection/metrics.h"
#include "metrics/rectangle_index.h"

namespace lode {
namespace {

using Frame = ScoredFrame<NamedBox>;
using OverlapFunction = float (*)(const Box&, const Box&);

struct Verdict {
  float score;
  bool hit;
};

std::vector<NamedBox> of_class(std::vector<NamedBox> boxes, std::string_view class_name) {
  std::erase_if(boxes, [&](const NamedBox& box) { return !same_name(box.class_name, class_name); });
  return boxes;
}

/// In order of score, each detection takes the free truth that it overlaps most.
void judge(Frame frame, OverlapFunction overlap, double min_overlap, const DistanceBand& band,
           std::vector<Verdict>& verdicts) {
  std::ranges::stable_sort(frame.found, std::greater(), &NamedBox::score);
  const RectangleIndex truths(frame.truths, [](const NamedBox& truth) { return bounds_of(truth.box); });
  std::vector<bool> is_taken(frame.truths.size());
  for (const NamedBox& found : frame.found) {
    int best = -1;
    double most = min_overlap;
    for (const int truth : truths.touching(bounds_of(found.box))) {
      if (is_taken[truth]) continue;
      if (const double amount = overlap(frame.truths[truth].box, found.box); amount > most) {
        most = amount;
        best = truth;
      }
    }
    const bool hit = best >= 0;
    const Box& place = hit ? frame.truths[best].box : found.box;
    if (lies_in(band, place.x, place.y)) verdicts.push_back({found.score, hit});
    if (hit) is_taken[best] = true;
  }
}

PrecisionCurve curve_of(std::span<const Frame> frames, OverlapFunction overlap, double min_overlap,
                        const DistanceBand& band = any_distance()) {
  PrecisionCurve curve = zero_curve(0);
  std::vector<Verdict> verdicts;
  for (const Frame& frame : frames) {
    curve.objects += std::ranges::count_if(
        frame.truths, [&](const NamedBox& truth) { return lies_in(band, truth.box.x, truth.box.y); });
    judge(frame, overlap, min_overlap, band, verdicts);
  }
  if (curve.objects == 0) return curve;

  std::ranges::sort(verdicts, std::greater(), &Verdict::score);
  std::int64_t hits = 0;
  for (std::size_t i = 0; i < verdicts.size(); ++i) {
    if (verdicts[i].hit) ++hits;
    // No threshold can part equal scores, so their order must not matter.
    if (i + 1 < verdicts.size() && verdicts[i + 1].score == verdicts[i].score) continue;
    double& slot = curve.precision[hits * 40 / curve.objects];
    slot = std::max(slot, 100 * static_cast<double>(hits) / static_cast<double>(i + 1));
  }
  take_envelope(curve);
  return curve;
}

double recall_of(std::span<const Frame> frames, OverlapFunction overlap, double min_overlap) {
  std::vector<Verdict> verdicts;
  std::size_t objects = 0;
  for (const Frame& frame : frames) {
    objects += frame.truths.size();
    judge(frame, overlap, min_overlap, any_distance(), verdicts);
  }
  const auto hits = static_cast<double>(std::ranges::count_if(verdicts, &Verdict::hit));
  return objects > 0 ? 100 * hits / static_cast<double>(objects) : NAN;
}

void add_recalls(std::span<const Frame> frames, const ScoredClass& scored, Scores& scores) {
  const auto& [name, strict, loose] = scored;
  scores.figures.push_back({name, "recall_3d", recall_of(frames, iou_3d, strict)});
  scores.figures.push_back({name, "recall_bev", recall_of(frames, bev_iou, strict)});
  scores.figures.push_back({name, "recall_3d_loose", recall_of(frames, iou_3d, loose)});
  scores.figures.push_back({name, "recall_bev_loose", recall_of(frames, bev_iou, loose)});
  scores.note =
      "Recall in percent on " + std::to_string(frames.size()) +
      " partly labelled frames. They give no AP: a box that matches no label there may still be right";
}

}  // namespace

Scores lidar_metric(std::span<const Frame> frames, std::span<const ScoredClass> classes,
                    std::span<const double> distances) {
  const std::int64_t full = std::ranges::count(frames, false, &Frame::is_partial);
  Scores scores{.protocol = "lidar", .levels = {"all"}, .frames = full};
  if (full > 0) scores.bands = empty_bands(distances);
  for (const ScoredClass& scored : classes) {
    const auto& [name, strict, loose] = scored;
    std::vector<Frame> own;
    std::vector<Frame> partial;
    for (const Frame& frame : frames)
      (frame.is_partial ? partial : own)
          .push_back({of_class(frame.truths, name), of_class(frame.found, name)});
    if (!partial.empty()) add_recalls(partial, scored, scores);
    if (own.empty() && !partial.empty()) continue;
    scores.rows.push_back({name, "3d", strict, {curve_of(own, iou_3d, strict)}});
    scores.rows.push_back({name, "bev", strict, {curve_of(own, bev_iou, strict)}});
    scores.rows.push_back({name, "3d_loose", loose, {curve_of(own, iou_3d, loose)}});
    scores.rows.push_back({name, "bev_loose", loose, {curve_of(own, bev_iou, loose)}});
    for (DistanceBand& band : scores.bands) {
      band.rows.push_back({name, "3d", strict, {curve_of(own, iou_3d, strict, band)}});
      band.rows.push_back({name, "bev", strict, {curve_of(own, bev_iou, strict, band)}});
    }
  }
  return scores;
}

}  // namespace lode
