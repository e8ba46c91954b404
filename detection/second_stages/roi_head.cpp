#include "second_stages/roi_head.h"

#include <lode/data/dataset.h>
#include <lode/engine/log.h>
#include <lode/engine/ops.h>

#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>

#include "engine/check.h"
#include "engine/spelling.h"
#include "second_stages/roi_coder.h"
#include "second_stages/roi_lists.h"

namespace lode {
namespace {

/// The rules of one class, as a recipe gives them.
struct Thresholds {
  /// One for all rounds, or one for each.
  std::vector<float> foreground = {OverlapRule().foreground};
  std::array<float, 2> score_ramp = {OverlapRule().score_low, OverlapRule().score_high};

  OverlapRule in_round(std::int64_t round) const {
    return {foreground[foreground.size() == 1 ? 0 : round], score_ramp[0], score_ramp[1]};
  }
};

Thresholds read_thresholds(const Section& section, Thresholds thresholds, std::int64_t rounds) {
  section.read("foreground", thresholds.foreground, {.low = 0, .high = 1, .excludes_low = true});
  if (thresholds.foreground.size() != 1 && std::ssize(thresholds.foreground) != rounds) {
    section.reject("foreground",
                   fmt::format("needs one IoU, or one for each round of refinement ({})", rounds));
  }
  section.read("score_ramp", thresholds.score_ramp, kFraction);
  if (thresholds.score_ramp[0] >= thresholds.score_ramp[1])
    section.reject("score_ramp", "expected [0 up to, 1 from], but the first value is not the smaller");
  return thresholds;
}

/// Entries for other classes are checked and passed over, so that one recipe serves many datasets.
std::vector<std::vector<OverlapRule>> read_rules(const Section& targets, const ClassList& classes,
                                                 std::int64_t rounds) {
  const Thresholds general = read_thresholds(targets, {}, rounds);
  std::vector<std::optional<Thresholds>> own(classes.names.size());
  const Section listed = targets.section("classes");
  for (const std::string& name : listed.keys()) {
    const Thresholds thresholds = read_thresholds(listed.section(name), general, rounds);
    if (const std::optional<int> label = classes.label_of(name)) {
      own[*label] = thresholds;
    } else if (nearest_name(name, classes.names)) {
      warn(fmt::format("model.second_stage.targets.classes: '{}' is no class of this model{}", name,
                       suggestion(name, classes.names)));
    }
  }
  std::vector<std::vector<OverlapRule>> rules(rounds);
  for (std::int64_t round = 0; round < rounds; ++round) {
    for (const auto& thresholds : own) rules[round].push_back(thresholds.value_or(general).in_round(round));
  }
  return rules;
}

RoiSampling read_sampling(const Section& section) {
  RoiSampling sampling;
  section.read("count", sampling.count, {1, 10'000});
  section.read("foreground_share", sampling.foreground_share, kFraction);
  section.read("hard_share", sampling.hard_share, kFraction);
  section.read("hard_overlap", sampling.hard_overlap, kFraction);
  return sampling;
}

RoiJitter read_jitter(const Section& section) {
  RoiJitter jitter;
  section.read("copies", jitter.copies, {0, 64});
  section.read("shift", jitter.shift, kFraction);
  section.read("scale", jitter.scale, kFraction);
  section.read("turn", jitter.turn, kFraction);
  return jitter;
}

RoiLossSettings read_losses(const Section& section) {
  RoiLossSettings losses;
  section.read("score", losses.score, kNotNegative);
  section.read("box", losses.box, kNotNegative);
  section.read("beta", losses.beta, kPositive);
  section.read("corner", losses.corner, kNotNegative);
  section.read("alignment", losses.alignment, kNotNegative);
  return losses;
}

StageBlend read_blend(const Section& section) {
  StageBlend blend;
  section.read("box", blend.box, kFraction);
  section.read("score", blend.score, kFraction);
  return blend;
}

Tensor as_rows(const Tensor& list) {
  return reshape(list, {row_count(list), ScoredBox::kFields});
}

}  // namespace

RoiHead::RoiHead(const Section& recipe, const DetectorInput& input, std::int64_t rounds)
    : rules_(read_rules(stage_section(recipe).section("targets"), {.names = input.classes}, rounds)),
      sampling_(read_sampling(stage_section(recipe).section("sampling"))),
      jitter_(read_jitter(stage_section(recipe).section("jitter"))),
      losses_(read_losses(stage_section(recipe).section("loss"))),
      blend_(read_blend(recipe.section("decode").section("blend"))) {
  if (const Section targets = stage_section(recipe).section("targets"); targets.has("ignore_ramp"))
    targets.read("ignore_ramp", ignores_ramp_);
}

void RoiHead::require_rounds(std::size_t rounds) const {
  require(rounds == rules_.size(), "the second stage has {} rounds of refinement, but was given {}",
          rules_.size(), rounds);
}

RoiOutputs RoiHead::choose(const Batch& batch, const Tensor& list, std::int64_t round) const {
  if (!is_training()) return {.rois = list};
  const RandomKey key = batch.key.fork("rois").fork(round);
  const Tensor boxes = list_boxes(batch.boxes, list.device());
  const Tensor offered = round == 0 && jitter_.copies > 0
                             ? concatenate({list, jitter_boxes(boxes, jitter_, key.fork("jitter"))}, 1)
                             : list;
  const std::vector<OverlapRule>& rules = rules_.at(round);
  const SampledRois sampled =
      sample_rois(offered, roi_targets(offered, boxes, rules).overlaps, rules, sampling_, key.fork("sample"));
  return {.rois = sampled.rois, .origins = sampled.origins};
}

void RoiHead::assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes, Targets& targets) const {
  require_rounds(outputs.stages.size());
  const Tensor labelled = list_boxes(boxes, outputs.stages.front().rois.device());
  for (std::size_t round = 0; round < rules_.size(); ++round) {
    RoiTargets& own =
        targets.stages.emplace_back(roi_targets(outputs.stages[round].rois, labelled, rules_[round]));
    if (ignores_ramp_) own.is_scored = own.is_scored * (equal(own.scores, 0) + equal(own.scores, 1));
  }
}

std::vector<LossTerm> RoiHead::loss(const Outputs& outputs, const Targets& targets) const {
  require_rounds(outputs.stages.size());
  require_rounds(targets.stages.size());
  std::vector<LossTerm> terms = {
      {"roi_score"}, {"roi_box"}, {"roi_corner"}, {"roi_alignment"}, {"roi_branches"}};
  const auto add = [](LossTerm& term, const Tensor& value) {
    if (value.defined()) term.value = term.value.defined() ? term.value + value : value;
  };
  for (std::size_t round = 0; round < rules_.size(); ++round) {
    const auto losses_of = [&](const Tensor& logits, const Tensor& codes) {
      const RoiLosses losses =
          roi_losses({.rois = outputs.stages[round].rois, .logits = logits, .codes = codes},
                     targets.stages[round], losses_);
      return std::array{losses.score, losses.box, losses.corner, losses.alignment};
    };
    const std::array values = losses_of(outputs.stages[round].logits, outputs.stages[round].codes);
    for (std::size_t term = 0; term < values.size(); ++term) add(terms[term], values[term]);
    for (const auto& [logits, codes] : outputs.stages[round].sides) {
      for (const Tensor& value : losses_of(logits, codes)) add(terms.back(), value);
    }
  }
  if (terms.back().value.defined()) terms.back().value = terms.back().value * side_weight_;
  std::erase_if(terms, [](const LossTerm& term) { return !term.value.defined(); });
  return terms;
}

Tensor RoiHead::candidates(const Outputs& outputs) const {
  require_rounds(outputs.stages.size());
  constexpr std::int64_t kScore = offsetof(ScoredBox, score) / sizeof(float);
  Tensor proposals = as_rows(outputs.stages.front().rois);
  Tensor votes;  // The sum of [box, logit] over the rounds.
  for (const RoiOutputs& round : outputs.stages) {
    // In training each round draws anew, and the earlier votes must follow their RoIs.
    if (votes.defined() && round.origins.defined()) {
      proposals = gather_rows(proposals, round.origins);
      votes = gather_rows(votes, round.origins);
    }
    const Tensor refined = as_rows(refine_rois(round.rois, round.codes));
    const Tensor is_dropped = less(slice(refined, 1, kScore, kScore + 1), 0);
    const Tensor vote =
        concatenate({slice(refined, 1, 0, RoiCoder::kCodes), where(is_dropped, NAN, round.logits)}, 1);
    votes = votes.defined() ? votes + vote : vote;
  }
  const Tensor means = votes / static_cast<double>(rules_.size());
  return blend_stages(reshape(proposals, outputs.stages.back().rois.shape()),
                      slice(means, 1, 0, RoiCoder::kCodes),
                      slice(means, 1, RoiCoder::kCodes, RoiCoder::kCodes + 1), blend_);
}

}  // namespace lode
