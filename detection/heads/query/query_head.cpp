// The head of TransFusion-L (Bai and others, CVPR 2022). The peaks of a heatmap become queries, a decoder
// layer lets them attend to one another and to the map, and each predicts one box. In training each labelled
// box is matched with one query, so the others learn to stay quiet, and no suppression is needed.

#include <lode/data/dataset.h>
#include <lode/detection/parts.h>
#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include <algorithm>
#include <iterator>

#include "heads/center/box_loss.h"
#include "heads/center/peaks.h"
#include "heads/query/decoder_layer.h"
#include "heads/query/matching.h"
#include "heads/query/queries.h"
#include "layers/normed.h"

namespace lode {
namespace {

/// Names of other classes are passed over, so that one recipe serves many datasets.
std::vector<std::int32_t> read_crowded(const Section& head, const std::vector<std::string>& names) {
  std::vector<std::int32_t> is_crowded(names.size());
  for (const std::string& name : head.get_or<std::vector<std::string>>("crowded", {})) {
    if (const std::optional<int> label = ClassList{.names = names}.label_of(name)) is_crowded[*label] = 1;
  }
  return is_crowded;
}

MatchingCosts read_costs(const Section& section) {
  MatchingCosts costs;
  section.read("label", costs.label, {0, 100});
  section.read("distance", costs.distance, {0, 1000});
  section.read("overlap", costs.overlap, {0, 100});
  return costs;
}

class QueryHead final : public Head {
 public:
  QueryHead(const Section& recipe, const Section& head, const DetectorInput& input, const MapShape& map)
      : classes_(std::ssize(input.classes)),
        width_(head.get<std::int64_t>("width", kLayerWidth)),
        count_(head.get_or("queries", 200, {1, 10'000})),
        is_crowded_(read_crowded(head, input.classes)),
        coder_(read_box_coder(recipe, map.geometry)),
        peaks_(read_peak_settings(recipe)),
        costs_(read_costs(recipe.section("model").section("targets").section("matching"))),
        box_loss_(recipe, coder_),
        label_weight_(recipe.section("model").section("loss").get_or("label", 1.0, kNotNegative)),
        rule_(read_score_rule(recipe, box_loss_.weights())),
        shared_(map.channels, width_, 3, {.padding = 1}),
        heat_hidden_({"conv", "bn"}, {.relu = true}, width_, width_, 3, ConvOptions{.padding = 1},
                     WeightOptions{.bias = false}),
        heat_(width_, classes_, 3, {.padding = 1}, {.bias_init = Init::constant(head.get_or("prior", 0.0))}),
        class_encoding_(classes_, width_),
        decoder_(head, width_, map.geometry) {
    add_child("shared_conv", shared_);
    add_child("heatmap_head.0", heat_hidden_);
    add_child("heatmap_head.1", heat_);
    add_child("class_encoding", class_encoding_);
    add_child("decoder", decoder_);
    add_branches(head.get_or<std::int64_t>("branch_width", 64, kLayerWidth));
  }

  Outputs forward(const Scene& scene) const override {
    const FeatureMap features = with_bias(shared_, scene.map);
    const Tensor heatmap = to_dense(with_bias(heat_, heat_hidden_.forward(features)));
    const auto [cells, labels, heats] =
        choose_queries(heatmap, Tensor::from(is_crowded_, {classes_}, heatmap.device()), count_);
    const Tensor asked =
        rows_at(features, cells) + gather_rows(class_encoding_.weight(), labels) + class_encoding_.bias();
    const Tensor decoded = decoder_.forward(asked, cells, features, scene.key);
    return {.features = features,
            .heatmap_logits = heatmap,
            .extras = Extras::of(
                QueryOutputs{cells, labels, heats, label_branch_.forward(decoded), box_codes(decoded)})};
  }

  /// The matching runs on the host, so this waits for the device.
  Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const override {
    const Device device = outputs.heatmap_logits.device();
    const std::int64_t frames = outputs.heatmap_logits.size(0);
    const DrawnPeaks drawn =
        draw_peaks(upload_boxes(boxes, frames, classes_, device), coder_.map, classes_, peaks_);

    const auto& queries = outputs.extras.get<QueryOutputs>();
    const std::vector<std::int32_t> cells = queries.cells.to_vector<std::int32_t>();
    const std::vector<float> logits = queries.logits.to_vector<float>();
    const std::int64_t rows = std::ssize(cells);
    std::vector<ScoredBox> found(rows);
    decode_queries(coder_, rule_, queries).to_bytes(std::as_writable_bytes(std::span(found)));

    std::vector<float> codes(rows * coder_.codes());
    std::vector<float> weights(rows);
    std::vector<float> classes(rows * classes_);
    for (std::int64_t frame = 0, row = 0; frame < frames; ++frame) {
      const std::int64_t count = rows / frames;
      for (const std::int64_t match :
           match_queries(std::span(found).subspan(row, count),
                         std::span(logits).subspan(row * classes_, count * classes_), boxes[frame],
                         coder_.map, costs_)) {
        if (match >= 0) {
          const TargetBox& target = boxes[frame][match];
          float* const code = &codes[row * coder_.codes()];
          coder_.encode(target.box, cells[row] / coder_.map.columns % coder_.map.rows,
                        cells[row] % coder_.map.columns, code);
          coder_.encode(target.velocity, code);
          weights[row] = target.weight;
          classes[row * classes_ + target.label] = 1;
        }
        ++row;
      }
    }
    return {.heatmap = drawn.heatmap,
            .heatmap_weights = drawn.weights,
            .cells = queries.cells,
            .box_codes = Tensor::from(codes, {rows, coder_.codes()}, device),
            .weights = Tensor::from(weights, {rows, 1}, device),
            .extras = Extras::of(QueryTargets{Tensor::from(classes, {rows, classes_}, device)})};
  }

  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const override {
    const auto& queries = outputs.extras.get<QueryOutputs>();
    const Tensor& classes = targets.extras.get<QueryTargets>().classes;
    const Tensor heat =
        sum(heatmap_focal_loss(outputs.heatmap_logits, targets.heatmap) * targets.heatmap_weights);
    // A query without a box is background as surely as its cell is, which a method may have put in doubt.
    const Tensor weights =
        where(sum(classes, 1), targets.weights,
              gather_rows(reshape(targets.heatmap_weights, {-1, classes_}), targets.cells));
    const Tensor labels = sum(sigmoid_focal_loss(queries.logits, classes) * weights);
    const Tensor matches = maximum(sum(classes), 1);
    std::vector<LossTerm> terms = {
        {"heatmap", heat * box_loss_.weights().heatmap / maximum(sum(equal(targets.heatmap, 1)), 1)},
        {"label", labels * label_weight_ / matches}};
    std::ranges::move(box_loss_.terms(queries.codes, targets.box_codes, targets.weights, matches),
                      std::back_inserter(terms));
    return terms;
  }

  /// One for each query, whatever the count: the selection keeps the best.
  Tensor candidates(const Outputs& outputs, std::int64_t /*count*/, float /*min_score*/) const override {
    return reshape(decode_queries(coder_, rule_, outputs.extras.get<QueryOutputs>()),
                   {outputs.heatmap_logits.size(0), -1, ScoredBox::kFields});
  }

 private:
  struct Branch {
    const Normed<Linear>* hidden = nullptr;
    const Linear* last = nullptr;

    Tensor forward(const Tensor& rows) const { return last->forward(hidden->forward(rows)); }
  };

  void add_branches(std::int64_t hidden) {
    const auto branch = [&](const std::string& name, std::int64_t out) {
      return Branch{
          &add_child("prediction_head." + name + ".0",
                     std::make_unique<Normed<Linear>>(LayerNames(), NormOptions{.relu = true}, width_, hidden,
                                                      WeightOptions{.bias = false})),
          &add_child("prediction_head." + name + ".1", std::make_unique<Linear>(hidden, out))};
    };
    box_branches_ = {branch("center", 2), branch("height", 1), branch("dim", 3),
                     branch("rot", coder_.velocity_code() - BoxCoder::kHeading)};
    if (coder_.has_velocity) box_branches_.push_back(branch("vel", 2));
    if (box_loss_.weights().quality > 0) box_branches_.push_back(branch("iou", 1));
    label_branch_ = branch("heatmap", classes_);
  }

  static FeatureMap with_bias(const Conv2d& layer, const FeatureMap& map) {
    const FeatureMap result = product(layer, map, {});
    return result.with_rows(result.rows + layer.bias());
  }

  /// The published branches count the offset from the cell's centre, and give the sine before the cosine.
  Tensor box_codes(const Tensor& decoded) const {
    std::vector<Tensor> parts;
    for (const Branch& branch : box_branches_) parts.push_back(branch.forward(decoded));
    parts[0] = parts[0] + 0.5;
    parts[3] =
        concatenate({channel(parts[3], 1), channel(parts[3], 0), slice(parts[3], 1, 2, parts[3].size(1))}, 1);
    return concatenate(parts, 1);
  }

  std::int64_t classes_;
  std::int64_t width_;
  std::int64_t count_;
  std::vector<std::int32_t> is_crowded_;
  BoxCoder coder_;
  PeakSettings peaks_;
  MatchingCosts costs_;
  BoxLoss box_loss_;
  double label_weight_;
  ScoreRule rule_;
  Conv2d shared_;
  Normed<Conv2d> heat_hidden_;
  Conv2d heat_;
  Linear class_encoding_;
  DecoderLayer decoder_;
  std::vector<Branch> box_branches_;
  Branch label_branch_;
};

}  // namespace

std::unique_ptr<Head> make_query_head(const Section& recipe, const DetectorInput& input,
                                      const SceneShape& scene) {
  return std::make_unique<QueryHead>(recipe, recipe.section("model").section("head"), input, scene.map);
}

}  // namespace lode
