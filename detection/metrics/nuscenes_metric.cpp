// nuScenes matches by the distance of the centres, and scores the matches' other errors apart.

#include <algorithm>

#include "data/geometry.h"
#include "engine/check.h"
#include "metrics/benchmarks.h"

namespace lode {
namespace {

constexpr std::array kDistances = {0.5, 1.0, 2.0, 4.0};
constexpr double kDistanceForErrors = 2;
/// Curves are sampled at the recalls 0, 0.01, ..., 1, and count from the first above a tenth.
constexpr std::size_t kRecalls = 101;
constexpr std::size_t kFirstRecall = 11;
constexpr double kLeastPrecision = 0.1;

/// Of translation, scale, orientation, velocity and attribute.
constexpr std::array kErrorNames = {"ATE", "ASE", "AOE", "AVE", "AAE"};
using Errors = std::array<double, kErrorNames.size()>;

struct Placed {
  std::int64_t frame;
  const NuscenesBox* box;
};

double reach_of(std::string_view class_name) {
  if (class_name == "traffic_cone" || class_name == "barrier") return 30;
  return class_name == "pedestrian" || class_name.ends_with("cycle") ? 40 : 50;
}

double distance_between(const Vector3& a, const Vector3& b) {
  return planar_length(a.x - b.x, a.y - b.y);
}

bool counts(const NuscenesBox& box, const NuscenesBenchmark& dataset, std::int64_t frame) {
  const auto holds_it = [&](const NuscenesBox& label) {
    return label.class_name == "static_object.bicycle_rack" && label.contains(box.centre());
  };
  return distance_between(box.centre(), dataset.key_sweep(frame).vehicle) < reach_of(box.class_name) &&
         !(box.class_name.ends_with("cycle") && std::ranges::any_of(dataset.sample(frame).labels, holds_it));
}

Errors errors_of(const NuscenesBox& truth, const NuscenesBox& found) {
  const double shared = std::min(truth.length, found.length) * std::min(truth.width, found.width) *
                        std::min(truth.height, found.height);
  const auto volume = [](const NuscenesBox& box) { return box.length * box.width * box.height; };
  // A barrier has no front.
  const double turns = truth.class_name == "barrier" ? 2 : 1;
  const double other_attribute = truth.attribute != found.attribute ? 1 : 0;
  return {distance_between(truth.centre(), found.centre()),
          1 - shared / (volume(truth) + volume(found) - shared),
          std::fabs(math::wrap_angle(turns * (truth.yaw() - found.yaw()))) / turns,
          planar_length(truth.velocity_x - found.velocity_x, truth.velocity_y - found.velocity_y),
          truth.attribute.empty() ? NAN : other_attribute};
}

/// Linear, as NumPy's: `xs` rises, of equal ones the last counts, and `beyond` holds past the end.
double interpolate(double x, const std::vector<double>& xs, const std::vector<double>& ys, double beyond) {
  if (x > xs.back()) return beyond;
  const std::size_t next = std::ranges::upper_bound(xs, x) - xs.begin();
  if (next == 0 || next == xs.size()) return next == 0 ? ys.front() : ys.back();
  return ys[next - 1] + (ys[next] - ys[next - 1]) / (xs[next] - xs[next - 1]) * (x - xs[next - 1]);
}

/// One class at one distance.
class Matching {
 public:
  /// `found` is by falling score.
  Matching(std::vector<std::vector<const NuscenesBox*>> free, std::span<const Placed> found,
           double distance) {
    double objects = 0;
    for (const auto& truths : free) objects += static_cast<double>(truths.size());
    std::vector<double> recalls;
    std::vector<double> precisions;
    std::vector<double> scores;
    for (const Placed& each : found) {
      const auto gap = [&](const NuscenesBox* truth) {
        return distance_between(truth->centre(), each.box->centre());
      };
      const auto nearest = std::ranges::min_element(free[each.frame], {}, gap);
      if (nearest != free[each.frame].end() && gap(*nearest) < distance) {
        errors_.push_back(errors_of(**nearest, *each.box));
        match_scores_.push_back(each.box->score);
        free[each.frame].erase(nearest);
      }
      scores.push_back(each.box->score);
      recalls.push_back(static_cast<double>(errors_.size()) / std::max(objects, 1.0));
      precisions.push_back(static_cast<double>(errors_.size()) / static_cast<double>(scores.size()));
    }
    for (std::size_t step = 0; step < kRecalls && !errors_.empty(); ++step) {
      // Not step / 100, which rounds differently than the official code where a recall is met exactly.
      const double recall = static_cast<double>(step) * 0.01;
      precision_[step] = interpolate(recall, recalls, precisions, 0);
      score_[step] = interpolate(recall, recalls, scores, 0);
    }
  }

  double average_precision() const {
    double sum = 0;
    for (std::size_t step = kFirstRecall; step < kRecalls; ++step)
      sum += std::max(precision_[step] - kLeastPrecision, 0.0);
    return sum / (kRecalls - kFirstRecall) / (1 - kLeastPrecision);
  }

  /// The mean error of the matches down to each recall's score, averaged over the recalls that are reached.
  double error(std::size_t kind) const {
    std::size_t end = kRecalls;
    while (end > 0 && score_[end - 1] == 0) --end;
    std::vector<double> means;
    double sum = 0;
    double known = 0;
    for (const Errors& errors : errors_) {
      sum += std::isnan(errors[kind]) ? 0 : errors[kind];
      known += std::isnan(errors[kind]) ? 0 : 1;
      means.push_back(sum / std::max(known, 1.0));
    }
    if (end <= kFirstRecall || known == 0) return 1;
    std::ranges::reverse(means);
    const std::vector<double> rising(match_scores_.rbegin(), match_scores_.rend());
    double total = 0;
    for (std::size_t step = kFirstRecall; step < end; ++step)
      total += interpolate(score_[step], rising, means, means.back());
    return total / static_cast<double>(end - kFirstRecall);
  }

 private:
  std::vector<Errors> errors_;
  std::vector<double> match_scores_;
  std::array<double, kRecalls> precision_{};
  std::array<double, kRecalls> score_{};
};

/// A cone has no heading, and neither it nor a barrier moves.
bool has_error(std::string_view class_name, std::size_t kind) {
  return kind < (class_name == "traffic_cone" ? 2U : class_name == "barrier" ? 3U : kErrorNames.size());
}

void score_class(const std::string& name, const NuscenesBenchmark& dataset, const NuscenesResults& results,
                 std::vector<ScoreFigure>& figures) {
  std::vector<std::vector<const NuscenesBox*>> truths(dataset.size());
  std::vector<Placed> found;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    const auto is_scored = [&](const NuscenesBox& box) {
      return box.class_name == name && counts(box, dataset, frame);
    };
    for (const NuscenesBox& label : dataset.sample(frame).labels) {
      if (label.lidar_points + label.radar_points > 0 && is_scored(label)) truths[frame].push_back(&label);
    }
    const auto own = results.find(dataset.sample(frame).token);
    if (own == results.end()) continue;
    for (const NuscenesBox& box : own->second) {
      if (is_scored(box)) found.push_back({frame, &box});
    }
  }
  // Of equal scores, the later comes first.
  std::ranges::stable_sort(found, {}, [](const Placed& each) { return each.box->score; });
  std::ranges::reverse(found);

  const std::size_t mean = figures.size();
  figures.push_back({name, "AP", 0});
  const Matching for_errors(truths, found, kDistanceForErrors);
  for (std::size_t kind = 0; kind < kErrorNames.size(); ++kind)
    figures.push_back({name, kErrorNames[kind], has_error(name, kind) ? for_errors.error(kind) : NAN});
  for (const double distance : kDistances) {
    figures.push_back(
        {name, fmt::format("AP@{:g}m", distance), Matching(truths, found, distance).average_precision()});
    figures[mean].value += figures.back().value / kDistances.size();
  }
}

double mean_of(const std::vector<ScoreFigure>& figures, std::string_view measure) {
  double sum = 0;
  double count = 0;
  for (const ScoreFigure& figure : figures) {
    if (figure.measure != measure || std::isnan(figure.value)) continue;
    sum += figure.value;
    ++count;
  }
  return sum / count;
}

}  // namespace

Scores nuscenes_metric(const NuscenesBenchmark& dataset, const NuscenesResults& results) {
  constexpr double kWeightOfAp = 5;
  Scores scores = {.protocol = "nuscenes", .levels = {"all"}, .frames = dataset.size()};
  for (const std::string_view name : kNuscenesClasses)
    score_class(std::string(name), dataset, results, scores.figures);
  const double map = mean_of(scores.figures, "AP");
  scores.figures.push_back({"all", "AP", map});
  double total = kWeightOfAp * map;
  for (const char* name : kErrorNames) {
    scores.figures.push_back({"all", name, mean_of(scores.figures, name)});
    total += std::max(1 - scores.figures.back().value, 0.0);
  }
  const double nds = total / (kWeightOfAp + kErrorNames.size());
  scores.figures.push_back({"all", "NDS", nds});
  scores.note =
      fmt::format("The nuscenes protocol on {} frames: mAP {:.4f}, NDS {:.4f}", dataset.size(), map, nds);
  return scores;
}

}  // namespace lode
