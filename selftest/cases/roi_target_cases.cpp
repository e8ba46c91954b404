// What trains a second stage: its targets, the choice of its RoIs, and its losses.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "cases/roi_lists.h"
#include "engine/check.h"
#include "second_stages/roi_losses.h"
#include "second_stages/roi_targets.h"

namespace lode::selftest {
namespace {

using std::numbers::pi;

std::vector<OverlapRule> two_rules() {
  return {{0.5F, 0.25F, 0.75F}, {0.375F, 0.125F, 0.5F}};
}

OverlapRule rule_of(const Roi& roi) {
  return two_rules()[static_cast<std::size_t>(roi.label)];
}

Box box_of(const Roi& roi) {
  const std::vector<double> wide = roi.fields();
  const std::vector<float> v(wide.begin(), wide.end());
  return {v[0], v[1], v[2], v[3], v[4], v[5], v[6]};
}

/// `box` as an RoI sees it, with the yaw folded into [-pi/2, pi/2].
Roi seen_from(const Roi& roi, Roi box) {
  const double range = std::hypot(box.x - roi.x, box.y - roi.y);
  const double bearing = std::atan2(box.y - roi.y, box.x - roi.x) - roi.yaw;
  box.x = range * std::cos(bearing);
  box.y = range * std::sin(bearing);
  box.z -= roi.z;
  box.yaw = std::remainder(box.yaw - roi.yaw, pi);
  return box;
}

Arrays targets_reference(const Arrays& x) {
  const std::vector<Roi> rois = rois_of(x[0]);
  const std::vector<Roi> boxes = rois_of(x[1]);
  const std::int64_t rows = std::ssize(rois);
  Array overlaps({rows, 1});
  Array weights({rows, 1}, std::vector<double>(rows, 1));
  Array scores({rows, 1});
  Array is_scored({rows, 1});
  Array codes({rows, 7});
  Array is_regressed({rows, 1});
  for (std::int64_t row = 0; row < rows; ++row) {
    const Roi& roi = rois[row];
    if (roi.is_dropped()) continue;
    Roi match{};
    for (std::int64_t index = 0; index < x[1].size(1); ++index) {
      const Roi& box = boxes[row / x[0].size(1) * x[1].size(1) + index];
      const double overlap = iou_3d(box_of(roi), box_of(box));
      if (box.is_dropped() || box.label != roi.label || overlap <= overlaps[row]) continue;
      overlaps[row] = overlap;
      weights[row] = box.score;
      match = seen_from(roi, box);
    }
    const OverlapRule rule = rule_of(roi);
    is_scored[row] = 1;
    scores[row] = std::clamp((overlaps[row] - rule.score_low) / (rule.score_high - rule.score_low), 0.0, 1.0);
    if (overlaps[row] <= rule.foreground) continue;
    is_regressed[row] = 1;
    const double diagonal = std::hypot(roi.length, roi.width);
    std::ranges::copy(std::array{match.x / diagonal, match.y / diagonal, match.z / roi.height,
                                 std::log(match.length / roi.length), std::log(match.width / roi.width),
                                 std::log(match.height / roi.height), match.yaw},
                      &codes.at({row, 0}));
  }
  return {overlaps, weights, scores, is_scored, codes, is_regressed};
}

void add_targets_case(Suite& suite, std::int64_t rois, std::int64_t boxes) {
  suite.add_float32({"roi_targets",
                     fmt::format("{} RoIs, {} boxes", rois, boxes),
                     {draw_rois(suite, rois), draw_rois(suite, boxes)},
                     [](const Tensors& x) -> Tensors {
                       const RoiTargets t = roi_targets(x[0], x[1], two_rules());
                       return {t.overlaps, t.weights, t.scores, t.is_scored, t.codes, t.is_regressed};
                     },
                     targets_reference});
}

void add_jitter_case(Suite& suite, std::int64_t boxes) {
  const RoiJitter jitter = {.copies = 3, .shift = 0.1F, .scale = 0.05F, .turn = 0.2F};
  const RandomKey key = suite.next_key();
  const auto reference = [=](const Arrays& x) {
    std::vector<Roi> copies;
    const std::vector<Roi> sources = rois_of(x[0]);
    for (std::int64_t index = 0; index < 3 * std::ssize(sources); ++index) {
      const Roi& box = sources[index / 3];
      const RandomKey own = key.fork(index / (3 * boxes)).fork(index % (3 * boxes));
      const auto noise = [&](int field, double deviation) {
        return 2 * own.uniform(7) * deviation * own.normal(field);
      };
      const auto centre =
          box.point(noise(0, 0.1) * box.length, noise(1, 0.1) * box.width, noise(2, 0.1) * box.height);
      const Roi copy = {centre[0],
                        centre[1],
                        centre[2],
                        box.length * std::exp(noise(3, 0.05)),
                        box.width * std::exp(noise(4, 0.05)),
                        box.height * std::exp(noise(5, 0.05)),
                        box.yaw + noise(6, 0.2),
                        box.label,
                        0,
                        0};
      copies.push_back(box.is_dropped() ? kPadding : copy);
    }
    return list_of(copies);
  };
  suite.add_float32({"jitter_boxes",
                     fmt::format("{} boxes", boxes),
                     {draw_rois(suite, boxes)},
                     [=](const Tensors& x) { return jitter_boxes(x[0], jitter, key); },
                     reference});
}

/// The rows that one frame's sample of 20 takes.
std::vector<double> sample_frame(std::vector<double> good, const std::vector<double>& hard,
                                 const std::vector<double>& easy, RandomKey key) {
  constexpr std::size_t kCount = 20;
  std::vector<double> taken;
  const auto with_replacement = [&](const std::vector<double>& pool, std::size_t until) {
    while (taken.size() < until && !pool.empty()) taken.push_back(pool[key.bits(taken.size()) % pool.size()]);
  };
  if (hard.empty() && easy.empty()) with_replacement(good, kCount);
  while (taken.size() < kCount / 2 && !good.empty()) {
    std::swap(good[key.bits(taken.size()) % good.size()], good.back());
    taken.push_back(good.back());
    good.pop_back();
  }
  with_replacement(hard, taken.size() + std::min((kCount - taken.size()) * 4 / 5, hard.size()));
  with_replacement(easy, kCount);
  with_replacement(hard, kCount);
  taken.resize(kCount, -1);
  return taken;
}

void add_sampling_case(Suite& suite, std::int64_t count, double least, double most) {
  const RandomKey key = suite.next_key();
  const auto reference = [=](const Arrays& x) -> Arrays {
    const std::vector<Roi> rois = rois_of(x[0]);
    std::vector<Roi> sampled;
    std::vector<double> origins;
    for (std::int64_t frame = 0; frame < kRoiFrames; ++frame) {
      std::array<std::vector<double>, 3> pools;
      for (std::int64_t row = frame * count; row < (frame + 1) * count; ++row) {
        const int kind = (x[1][row] < rule_of(rois[row]).foreground ? 1 : 0) + (x[1][row] < 0.1 ? 1 : 0);
        if (!rois[row].is_dropped()) pools[kind].push_back(static_cast<double>(row));
      }
      for (const double row : sample_frame(pools[0], pools[1], pools[2], key.fork(frame))) {
        origins.push_back(row);
        sampled.push_back(row < 0 ? kPadding : rois[static_cast<std::size_t>(row)]);
      }
    }
    return {list_of(sampled), Array({std::ssize(origins)}, origins)};
  };
  suite.add_float32({"sample_rois",
                     fmt::format("{} RoIs with overlaps from {} to {}", count, least, most),
                     {draw_rois(suite, count), suite.constant({kRoiFrames * count, 1}, least, most)},
                     [=](const Tensors& x) -> Tensors {
                       const SampledRois sampled = sample_rois(x[0], x[1], two_rules(), {.count = 20}, key);
                       return {sampled.rois, sampled.origins};
                     },
                     reference});
}

double smooth_l1(double difference, double beta) {
  return std::abs(difference) < beta ? difference * difference / (2 * beta) : std::abs(difference) - beta / 2;
}

/// In the LiDAR frame, unlike the operation.
double corner_loss(const Roi& box, const Roi& truth) {
  Roi turned = truth;
  turned.yaw += pi;
  double total = 0;
  for_each_index({2, 2, 2}, [&](const Dims& side) {
    const auto corner = [&](const Roi& of) {
      const auto half = [&](int axis) { return static_cast<double>(side[axis]) - 0.5; };
      return of.point(half(0) * of.length, half(1) * of.width, half(2) * of.height);
    };
    const auto distance = [&](const Roi& other) {
      const auto a = corner(box);
      const auto b = corner(other);
      return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
    };
    total += smooth_l1(std::min(distance(truth), distance(turned)), 1);
  });
  return total / 8;
}

double alignment_loss(const Roi& box, const Roi& truth) {
  const std::vector<double> a = box.fields();
  const std::vector<double> b = truth.fields();
  double overlap = 1 - std::abs(std::sin(box.yaw - truth.yaw));
  double squared_distance = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const auto lows = std::minmax({a[axis] - a[axis + 3] / 2, b[axis] - b[axis + 3] / 2});
    const auto highs = std::minmax({a[axis] + a[axis + 3] / 2, b[axis] + b[axis + 3] / 2});
    overlap *= std::max(0.0, highs.first - lows.second) / (highs.second - lows.first);
    squared_distance += std::pow(a[axis] - b[axis], 2);
  }
  return 1 - overlap + 1.25 * (1 - std::abs(std::cos(box.yaw - truth.yaw))) + squared_distance;
}

Arrays losses_reference(const Arrays& x) {
  enum : std::uint8_t { rois, logits, codes, weights, scores, is_scored, true_codes, is_regressed };
  double score = 0;
  double box = 0;
  double corner = 0;
  double alignment = 0;
  double scored = 0;
  double regressed = 0;
  for (std::int64_t row = 0; row < x[logits].count(); ++row) {
    const double weight = x[weights][row];
    const double p = 1 / (1 + std::exp(-x[logits][row]));
    scored += x[is_scored][row];
    score -=
        x[is_scored][row] * weight * (x[scores][row] * std::log(p) + (1 - x[scores][row]) * std::log(1 - p));
    if (x[is_regressed][row] == 0) continue;
    ++regressed;
    for (std::int64_t field = 0; field < 7; ++field)
      box += weight * smooth_l1(x[codes].at({row, field}) - x[true_codes].at({row, field}), 1.0 / 9);
    const Roi roi = rois_of(x[rois])[row];
    corner += weight * corner_loss(roi.refined(x[codes], row), roi.refined(x[true_codes], row));
    const Roi own = seen_from(roi, roi);
    alignment += weight * alignment_loss(own.refined(x[codes], row), own.refined(x[true_codes], row));
  }
  return {Array({}, {0.5 * score / std::max(scored, 1.0)}), Array({}, {2 * box / std::max(regressed, 1.0)}),
          Array({}, {3 * corner / std::max(regressed, 1.0)}), Array({}, {1.5 * alignment / (regressed + 1)})};
}

void add_losses_case(Suite& suite, std::int64_t count, double spread) {
  const Input rois = draw_rois(suite, count);
  const std::int64_t rows = kRoiFrames * count;
  const auto mask = [&] {
    Input draws = suite.integers({rows, 1}, 0, 4, Input::Role::constant);
    const std::vector<Roi> list = rois_of(rois.array);
    for (std::int64_t row = 0; row < rows; ++row)
      draws.array[row] = draws.array[row] > 0 && !list[row].is_dropped() ? 1 : 0;
    return draws;
  };
  suite.add({"roi_losses",
             fmt::format("{} RoIs, codes up to {}", count, spread),
             {rois, suite.variable({rows, 1}, -3, 3), suite.variable({rows, 7}, -spread, spread),
              suite.constant({rows, 1}, 0, 2), suite.constant({rows, 1}, 0, 1), mask(),
              suite.constant({rows, 7}, -spread, spread), mask()},
             [](const Tensors& x) -> Tensors {
               const RoiLosses losses = roi_losses(
                   {.rois = x[0], .logits = x[1], .codes = x[2]},
                   {.weights = x[3], .scores = x[4], .is_scored = x[5], .codes = x[6], .is_regressed = x[7]},
                   {.score = 0.5, .box = 2, .corner = 3, .alignment = 1.5});
               return {losses.score, losses.box, losses.corner, losses.alignment};
             },
             losses_reference});
}

}  // namespace

void add_roi_target_cases(Suite& suite) {
  add_targets_case(suite, 0, 2);
  add_targets_case(suite, 5, 0);
  add_targets_case(suite, 100, 6);
  add_jitter_case(suite, 0);
  add_jitter_case(suite, 30);
  add_sampling_case(suite, 0, 0, 1);
  add_sampling_case(suite, 60, 0, 0.8);
  add_sampling_case(suite, 12, 0, 0.6);
  add_sampling_case(suite, 30, 0.2, 0.6);
  add_sampling_case(suite, 30, 0, 0.09);
  add_sampling_case(suite, 30, 0.6, 1);
  add_losses_case(suite, 0, 1);
  add_losses_case(suite, 12, 0.15);
  add_losses_case(suite, 12, 1.5);
  add_sampling_case(suite, 515, 0, 0.6);
}

}  // namespace lode::selftest
