#include "detection/fitting.h"

#include <cmath>

#include "data/dataset_check.h"
#include "data/plain_dataset.h"
#include "data/survey.h"
#include "detection/metrics.h"
#include "detection/settings.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

template <class Values>
std::string number_list(const Values& values) {
  std::vector<std::string> parts;
  for (const double value : values) parts.push_back(fmt::format("{:.5g}", value));
  return "[" + join(parts) + "]";
}

std::string name_list(std::vector<std::string> names) {
  for (std::string& name : names) name = json_quoted(name);
  return "[" + join(names) + "]";
}

double in_centimetres(double metres) {
  return std::round(100 * metres) / 100;
}

std::array<double, 6> range_around(const LabelSurvey& survey, const ScanSurvey& scans) {
  // The grids of all built-in models divide these.
  constexpr double kStep = 6.4;
  constexpr double kLeastHeight = 4;
  constexpr double kMargin = 2;
  constexpr double kLongestSide = 2000;
  std::array<double, 6> range{};
  for (std::size_t axis = 0; axis < 2; ++axis) {
    // A few labels may all be of near objects in front.
    const double low = std::min(survey.low[axis], scans.low[axis]);
    const double high = std::max(survey.high[axis], scans.high[axis]);
    // Objects lie anywhere from the sensor outwards, wherever the labelled ones happen to.
    range[axis] = low < 0 ? kStep * std::floor((low - kMargin) / kStep) : 0;
    range[axis + 3] = high >= 0 ? kStep * std::ceil((high + kMargin) / kStep) : 0;
    require(range[axis + 3] - range[axis] < kLongestSide,
            "the points and labels lie from {:g} to {:g} along {}, too far apart for one scan. Lode needs "
            "metres. See "
            "`lode data "
            "check`, or set data.range",
            low, high, "xy"[axis]);
  }
  const double height = std::max(kLeastHeight, 2 * std::ceil((double{survey.high[2]} - survey.low[2]) / 2));
  range[2] = std::round(2 * (double{survey.low[2]} + survey.high[2] - height)) / 4 + 0.0;
  range[5] = range[2] + height;
  return range;
}

/// By the square root of the classes' sizes, so that the rare ones gain.
std::vector<double> paste_counts(const LabelSurvey& survey) {
  constexpr double kInAFrame = 32;
  constexpr double kMostOfAClass = 20;
  double total = 0;
  for (const ClassSurvey& each : survey.classes) total += std::sqrt(each.objects);
  std::vector<double> counts;
  for (const ClassSurvey& each : survey.classes)
    counts.push_back(each.objects > 0
                         ? std::min(std::ceil(kInAFrame * std::sqrt(each.objects) / total), kMostOfAClass)
                         : 0);
  return counts;
}

class Fitter {
 public:
  Fitter(const Section& recipe, const Dataset& dataset) : recipe_(recipe), dataset_(dataset) {}

  void fit_data(const PlainDataset& plain) {
    const Section data = recipe_.section("data");
    const std::vector<std::string> names = labelled_class_names(dataset_);
    if (names.empty()) require_sound_dataset(dataset_);
    require(!names.empty(),
            "there is no box to train on: none of the {} training frames has a label. Put label files "
            "with the scans' names into a folder called labels",
            dataset_.size());
    derive(data, "data", "classes", name_list(names));
    survey();
    const ScanSurvey scans = survey_scans(dataset_);
    if (!data.has("range")) derive(data, "data", "range", number_list(range_around(survey_, scans)));
    if (const std::optional<float> brightest = scans.brightest) {
      derive(data, "data", "intensity_scale",
             *brightest > 0.1F && *brightest <= 1 ? "1" : fmt::format("{:.2g}", 1.0 / *brightest));
    } else {
      derive(data, "data", "fields", "[x, y, z]");
    }
    const std::vector<std::string>& val = plain.chosen_val_frames();
    if (!val.empty() && std::ranges::all_of(val, is_utf8)) data.derive("val_frames", name_list(val));
    derive(recipe_.section("augment").section("paste"), "augment.paste", "counts",
           number_list(paste_counts(survey_)));

    constexpr float kShortestVehicle = 3;
    std::vector<double> overlaps;
    for (std::size_t label = 0; label < classes_.names.size(); ++label)
      overlaps.push_back(default_min_overlap(
          survey_.classes[label].size[0] >= kShortestVehicle ? "car" : classes_.names[label]));
    derive(recipe_.section("score"), "score", "min_overlaps", number_list(overlaps));
  }

  /// The model's own anchors lend their overlaps, each to the classes nearest to it in size.
  void fit_anchors() {
    const Section anchors = recipe_.section("model").section("head").section("anchors");
    if (classes_.names.empty()) survey();
    std::vector<std::pair<double, std::array<double, 2>>> matches;
    for (const std::string& name : anchors.keys()) {
      const Section anchor = anchors.section(name);
      if (!anchor.has("size") || !anchor.has("match")) continue;
      matches.emplace_back(anchor.get_array<double, 3>("size", kPositive)[0],
                           anchor.get_array<double, 2>("match"));
    }
    if (matches.empty()) matches.push_back({1, {0.35, 0.5}});
    for (std::size_t label = 0; label < classes_.names.size(); ++label) {
      const std::string& name = classes_.names[label];
      const ClassSurvey own = surveyed(label);
      const auto nearest = std::ranges::min_element(matches, {}, [&](const auto& match) {
        return std::max(match.first / own.size[0], own.size[0] / match.first);
      });
      const std::string path = "model.head.anchors." + name;
      derive(anchors.section(name), path, "size", typical_size(label));
      derive(anchors.section(name), path, "bottom", fmt::format("{:.5g}", in_centimetres(own.bottom)));
      if (!anchors.section(name).has("match"))
        anchors.section(name).derive("match", number_list(nearest->second));
    }
  }

  void fit_sizes() {
    if (classes_.names.empty()) survey();
    for (std::size_t label = 0; label < classes_.names.size(); ++label)
      derive(recipe_.section("model").section("head").section("sizes"), "model.head.sizes",
             classes_.names[label], typical_size(label));
  }

  std::vector<std::string> lines() && { return std::move(lines_); }

 private:
  /// A class without labels learns nothing, but must have a size.
  ClassSurvey surveyed(std::size_t label) const {
    return survey_.classes[label].objects > 0 ? survey_.classes[label] : ClassSurvey{0, {1, 1, 1}, 0};
  }

  std::string typical_size(std::size_t label) const {
    std::array<double, 3> size{};
    std::ranges::transform(surveyed(label).size, size.begin(),
                           [](double side) { return std::max(in_centimetres(side), 0.01); });
    return number_list(size);
  }

  void survey() {
    classes_ = read_classes(recipe_.section("data"));
    survey_ = survey_labels(dataset_, classes_);
  }

  void derive(const Section& section, std::string_view path, std::string_view key, const std::string& yaml) {
    if (!section.derive(key, yaml)) return;
    if (lines_.empty())
      lines_.emplace_back("Derived from the training frames. --set KEY=VALUE overrides each:");
    lines_.push_back(fmt::format("  {}.{}: {}", path, key, yaml));
  }

  const Section& recipe_;
  const Dataset& dataset_;
  ClassList classes_;
  LabelSurvey survey_;
  std::vector<std::string> lines_;
};

bool lacks_class(const Section& recipe, std::string_view key) {
  const Section listed = recipe.section("model").section("head").section(key);
  return !std::ranges::all_of(read_classes(recipe.section("data")).names,
                              [&](const std::string& name) { return listed.has(name); });
}

}  // namespace

std::vector<std::string> fit_to_dataset(const Section& recipe, const std::filesystem::path& folder) {
  const DatasetOptions options = read_dataset_options(recipe);
  const bool is_plain = options.kind == "plain";
  const auto head = recipe.section("model").get<std::string>("type");
  const bool has_anchors = same_name(head, "anchor");
  const bool has_sizes = same_name(head, "points");
  if (options.kind == "kitti") return {};
  if (!is_plain && !((has_anchors || has_sizes) && lacks_class(recipe, has_anchors ? "anchors" : "sizes")))
    return {};

  const std::string split = recipe.section("data").get_or("train_split", DataSettings().train_split);
  const std::unique_ptr<Dataset> dataset = open_dataset(folder, split, options);
  Fitter fitter(recipe, *dataset);
  if (is_plain) fitter.fit_data(dynamic_cast<const PlainDataset&>(*dataset));
  // The built-in anchors are KITTI's, whose classes may share only their names with these.
  if (has_anchors) fitter.fit_anchors();
  if (has_sizes) fitter.fit_sizes();
  return std::move(fitter).lines();
}

}  // namespace lode
