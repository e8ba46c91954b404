#include "hooks/coin.h"

#include <lode/engine/autograd.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "detection/candidates.h"
#include "detection/class_lists.h"
#include "detection/views.h"

namespace lode {
namespace {

/// A heatmap on the host, with one value for each class: the largest of that class's channels.
class ClassMap {
 public:
  ClassMap(const Tensor& map, std::int64_t classes, std::int64_t channels_in_a_row)
      : cells_(map.size(1) * map.size(2)), classes_(classes) {
    const Tensor grouped = reshape(map.detach(), {map.size(0) * cells_, -1, classes, channels_in_a_row});
    values_ = (map.size(3) == classes ? grouped : max(max(grouped, 3), 1)).to_vector<float>();
  }

  /// Numbered through the whole batch, as rows_at numbers them.
  std::vector<std::int32_t> cells_of(std::int64_t frame) const {
    std::vector<std::int32_t> cells(cells_);
    std::iota(cells.begin(), cells.end(), static_cast<std::int32_t>(frame * cells_));
    return cells;
  }
  int classes() const { return static_cast<int>(classes_); }
  float at(std::int32_t cell, int label) const { return values_[cell * classes_ + label]; }
  bool is_cold(std::int32_t cell) const {
    return std::ranges::all_of(std::span(values_).subspan(cell * classes_, classes_),
                               [](float heat) { return heat == 0; });
  }

 private:
  std::int64_t cells_;
  std::int64_t classes_;
  std::vector<float> values_;
};

Tensor indexes(const std::vector<std::int32_t>& values, Device device) {
  return Tensor::from(values, {std::ssize(values)}, device);
}

Tensor features_at(const FeatureMap& map, const std::vector<std::int32_t>& cells) {
  return unit_rows(rows_at(map, indexes(cells, map.rows.device())));
}

/// What one frame's labels look like to the network.
struct LabelledScene {
  Instances centers;
  /// One for each class that the frame has.
  Instances prototypes;
};

LabelledScene describe_scene(const FeatureMap& map, const ClassMap& heat, std::int64_t frame) {
  std::vector<std::int32_t> cells = heat.cells_of(frame);
  std::erase_if(cells, [&](std::int32_t cell) { return heat.is_cold(cell); });
  LabelledScene scene;
  std::vector<std::int32_t> center_rows;
  std::vector<float> weights;
  for (int label = 0; label < heat.classes(); ++label) {
    if (std::ranges::none_of(cells, [&](std::int32_t cell) { return heat.at(cell, label) > 0; })) continue;
    scene.prototypes.labels.push_back(label);
    for (std::int32_t row = 0; row < std::ssize(cells); ++row) {
      weights.push_back(heat.at(cells[row], label));
      if (weights.back() != 1) continue;
      center_rows.push_back(row);
      scene.centers.labels.push_back(label);
    }
  }
  const Tensor features = features_at(map, cells);
  const Device device = features.device();
  scene.centers.features = gather_rows(features, indexes(center_rows, device));
  const Dims shape = {std::ssize(scene.prototypes.labels), std::ssize(cells)};
  scene.prototypes.features =
      prototypes_of(features, Tensor::from(weights, shape, device).to(features.dtype()));
  return scene;
}

Instances joined(const Instances& first, const Instances& second) {
  Instances both = {concatenate({first.features, second.features}, 0), first.labels};
  both.labels.insert(both.labels.end(), second.labels.begin(), second.labels.end());
  return both;
}

/// Eq. 6 without the prototypes: for each class, the best cells that lie outside its labels' peaks.
Instances pseudo_instances(const FeatureMap& map, const ClassMap& heat, const ClassMap& logits,
                           std::int64_t frame, const CoinSettings& settings) {
  const double least_logit =
      settings.key_score > 0 ? math::log<double>(settings.key_score / (1 - settings.key_score)) : -HUGE_VAL;
  std::vector<std::int32_t> chosen;
  std::vector<int> labels;
  for (int label = 0; label < heat.classes(); ++label) {
    std::vector<std::int32_t> cells = heat.cells_of(frame);
    std::erase_if(cells, [&](std::int32_t cell) {
      return heat.at(cell, label) > 0 || !(logits.at(cell, label) >= least_logit);
    });
    const auto end =
        cells.begin() + std::min<std::int64_t>(for_class(settings.keys, label), std::ssize(cells));
    std::ranges::partial_sort(cells, end, {},
                              [&](std::int32_t cell) { return std::pair(-logits.at(cell, label), cell); });
    chosen.insert(chosen.end(), cells.begin(), end);
    labels.resize(chosen.size(), label);
  }
  return {features_at(map, chosen), labels};
}

/// Eq. 4. A mined cell gets the target eta * similarity, which is below 1, so the focal loss still takes it
/// for background, only with the weight (1 - target)^4. Writing that weight itself serves anchor heads too.
/// Returns how many cells were mined.
std::int64_t mine_cells(const CoinSettings& settings, const Outputs& outputs, const ClassMap& heat,
                        const Instances& prototypes, std::int64_t frame, std::vector<float>& factors) {
  if (prototypes.labels.empty()) return 0;
  const NoGradScope no_gradients;
  const std::vector<std::int32_t> cells = heat.cells_of(frame);
  const std::vector<float> alike =
      similarities(features_at(outputs.features, cells), prototypes.features, settings.form)
          .to_vector<float>();
  const std::int64_t channels = outputs.heatmap_logits.size(3);
  std::int64_t mined = 0;
  for (std::size_t index = 0; index < cells.size(); ++index) {
    const auto row = std::span(alike).subspan(index * prototypes.labels.size(), prototypes.labels.size());
    const auto best = std::ranges::max_element(row);
    if (*best < settings.similarity || !heat.is_cold(cells[index])) continue;
    const float rest = 1 - settings.eta * *best;
    for (std::int64_t channel = 0; channel < channels; ++channel) {
      if (channel / outputs.channels_in_a_row % heat.classes() == prototypes.labels[best - row.begin()])
        factors[cells[index] * channels + channel] = rest * rest * rest * rest;
    }
    ++mined;
  }
  return mined;
}

/// Without this a second stage would learn to throw away the unlabelled objects that the first has found.
void mine_rois(const CoinSettings& settings, std::span<const LabelStatus> statuses,
               const PerFrame<Box>& labelled, const RoiOutputs& outputs, RoiTargets& targets) {
  constexpr double kMostOverlap = 0.1;
  constexpr std::int64_t kScoreField = offsetof(ScoredBox, score) / sizeof(float);
  std::vector<float> is_open;
  const std::vector<float> rows = outputs.rois.to_vector<float>();
  for (std::size_t row = 0; row < rows.size(); row += ScoredBox::kFields) {
    const std::size_t frame = row / ScoredBox::kFields / outputs.rois.size(1);
    const Box roi = {rows[row],     rows[row + 1], rows[row + 2], rows[row + 3],
                     rows[row + 4], rows[row + 5], rows[row + 6]};
    // The targets know only of labels of the RoI's own class.
    const auto holds_it = [&](const Box& box) { return iou_3d(roi, box) >= kMostOverlap; };
    const bool is_labelled = frame < labelled.size() && std::ranges::any_of(labelled[frame], holds_it);
    is_open.push_back(statuses[frame] == LabelStatus::full || is_labelled ? 0 : 1);
  }
  const Dims shape = targets.scores.shape();
  const Tensor scores = reshape(slice(outputs.rois, 2, kScoreField, kScoreField + 1), shape);
  const Tensor unmatched =
      less(targets.overlaps, kMostOverlap) * Tensor::from(is_open, shape, scores.device());
  const Tensor is_object = unmatched * (1 - less(scores, settings.roi_scores[1]));
  const Tensor is_doubtful = unmatched * (1 - less(scores, settings.roi_scores[0])) - is_object;
  targets.scores = where(is_object, 1, targets.scores);
  targets.is_scored = targets.is_scored * (1 - is_doubtful);
}

}  // namespace

CoinSettings read_coin_settings(const Section& section) {
  CoinSettings coin;
  section.read("mccont", coin.mccont, kNotNegative);
  section.read("lpcont", coin.lpcont, kNotNegative);
  // Below this, exp(1 / temperature) would come near the end of float32.
  section.read("temperature", coin.temperature, {.low = 0.02});
  read_by_class(section, "keys", coin.keys, {0, 1000});
  if (section.has("key_score")) section.read("key_score", coin.key_score, {0, 0.99});
  section.read("inf_mining", coin.inf_mining);
  section.read("similarity", coin.similarity, kFraction);
  section.read("eta", coin.eta, kFraction);
  section.read("start", coin.start, kFraction);
  section.read("pseudo_rois", coin.pseudo_rois);
  section.read("roi_scores", coin.roi_scores, kFraction);
  if (coin.roi_scores[0] > coin.roi_scores[1])
    section.reject("roi_scores", "expected [low, high], but the first value is the larger");
  section.read_enum("form", coin.form, {"bounded", "printed"});
  section.read("in_rounds", coin.in_rounds);
  return coin;
}

std::vector<LossTerm> apply_coin(const CoinSettings& settings, std::span<const LabelStatus> statuses,
                                 std::int64_t classes, double progress, const Outputs& outputs,
                                 Targets& targets, const PerFrame<Box>& labelled) {
  const ClassMap heat(targets.heatmap, classes, outputs.channels_in_a_row);
  const ClassMap logits(outputs.heatmap_logits, classes, outputs.channels_in_a_row);
  const Device device = targets.heatmap.device();
  const bool has_started = progress >= settings.start;

  Instances centers;
  Tensor pseudo_contrast = Tensor::zeros({}, outputs.features.rows.dtype(), device);
  std::vector<float> factors(targets.heatmap.count(), 1);
  std::int64_t mined = 0;
  for (std::int64_t frame = 0; frame < std::ssize(statuses); ++frame) {
    const LabelledScene scene = describe_scene(outputs.features, heat, frame);
    centers = frame == 0 ? scene.centers : joined(centers, scene.centers);
    if (statuses[frame] == LabelStatus::full) continue;
    if (settings.inf_mining && has_started)
      mined += mine_cells(settings, outputs, heat, scene.prototypes, frame, factors);
    if (settings.lpcont == 0) continue;
    const Instances keys =
        joined(scene.prototypes, pseudo_instances(outputs.features, heat, logits, frame, settings));
    pseudo_contrast = pseudo_contrast +
                      labelled_to_pseudo_contrast(scene.centers, keys, settings.temperature, settings.form);
  }

  if (mined > 0)
    targets.heatmap_weights =
        targets.heatmap_weights * Tensor::from(factors, targets.heatmap.shape(), device);
  for (std::size_t stage = 0; settings.pseudo_rois && has_started && stage < outputs.stages.size(); ++stage)
    mine_rois(settings, statuses, labelled, outputs.stages[stage], targets.stages[stage]);

  std::vector<LossTerm> terms;
  if (settings.mccont > 0)
    terms.push_back(
        {"mccont", multi_class_contrast(centers, settings.temperature, settings.form) * settings.mccont});
  if (settings.lpcont > 0) terms.push_back({"lpcont", pseudo_contrast * settings.lpcont / statuses.size()});
  if (settings.inf_mining) {
    const double each = static_cast<double>(mined) / static_cast<double>(statuses.size());
    terms.push_back({"mined_cells", Tensor::full({}, each, DType::float32, device), /*is_loss=*/false});
  }
  return terms;
}

MinedCells count_mined_cells(const CoinSettings& settings, std::int64_t classes, const Outputs& outputs,
                             const Targets& given, const Targets& withheld) {
  const ClassMap heat(given.heatmap, classes, outputs.channels_in_a_row);
  std::vector<float> factors(given.heatmap.count(), 1);
  MinedCells cells = {
      mine_cells(settings, outputs, heat, describe_scene(outputs.features, heat, 0).prototypes, 0, factors)};
  const std::vector<float> truth = withheld.heatmap.to_vector<float>();
  const std::int64_t channels = given.heatmap.size(3);
  for (std::int64_t start = 0; start < std::ssize(truth); start += channels) {
    bool is_right = false;
    for (std::int64_t at = start; at < start + channels; ++at) is_right |= factors[at] < 1 && truth[at] > 0;
    cells.on_withheld += is_right ? 1 : 0;
  }
  return cells;
}

}  // namespace lode
