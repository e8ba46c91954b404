#include "detection/fitting.h"

#include <cmath>

#include "data/dataset_check.h"
#include "data/dataset_kinds.h"
#include "data/decisions.h"
#include "data/statistics.h"
#include "data/stored_dataset.h"
#include "detection/metrics.h"
#include "detection/settings.h"
#include "detector/registry.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "recipes/ground_fitting.h"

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

std::array<double, 6> range_around(const LabelStatistics& statistics, const ScanStatistics& scans) {
  // The grids of all built-in models divide these.
  constexpr double kStep = 6.4;
  constexpr double kLeastHeight = 4;
  constexpr double kMargin = 2;
  constexpr double kLongestSide = 2000;
  std::array<double, 6> range{};
  for (std::size_t axis = 0; axis < 2; ++axis) {
    // A few labels may all be of near objects in front.
    const double low = std::min(statistics.low[axis], scans.low[axis]);
    const double high = std::max(statistics.high[axis], scans.high[axis]);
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
  const double height =
      std::max(kLeastHeight, 2 * std::ceil((double{statistics.high[2]} - statistics.low[2]) / 2));
  range[2] = std::round(2 * (double{statistics.low[2]} + statistics.high[2] - height)) / 4 + 0.0;
  range[5] = range[2] + height;
  return range;
}

/// By the square root of the classes' sizes, so that the rare ones gain.
std::vector<double> paste_counts(const LabelStatistics& statistics) {
  constexpr double kInAFrame = 32;
  constexpr double kMostOfAClass = 20;
  double total = 0;
  for (const ClassStatistics& each : statistics.classes) total += std::sqrt(each.objects);
  std::vector<double> counts;
  for (const ClassStatistics& each : statistics.classes)
    counts.push_back(each.objects > 0
                         ? std::min(std::ceil(kInAFrame * std::sqrt(each.objects) / total), kMostOfAClass)
                         : 0);
  return counts;
}

class Fitter {
 public:
  Fitter(const Section& recipe, const PlacedDataset& dataset) : recipe_(recipe), dataset_(dataset) {}

  void fit_data() {
    const Section data = recipe_.section("data");
    const std::vector<std::string> names = labelled_class_names(dataset_);
    if (names.empty()) require_sound_dataset(dataset_);
    require(!names.empty(),
            "there is no box to train on: none of the {} training frames has a label. Put label files "
            "with the scans' names into a folder called labels",
            dataset_.size());
    derive(data, "data", "classes", name_list(names));
    measure_labels();
    const ScanStatistics scans = scan_statistics(dataset_);
    if (!data.has("range")) derive(data, "data", "range", number_list(range_around(labels_, scans)));
    if (const std::optional<float> brightest = scans.brightest) {
      derive(data, "data", "intensity_scale",
             *brightest > 0.1F && *brightest <= 1 ? "1" : fmt::format("{:.2g}", 1.0 / *brightest));
    } else {
      derive(data, "data", "fields", "[x, y, z]");
    }
    const StoredDataset* const stored = dataset_.original().stored();
    const std::vector<std::string> val =
        stored != nullptr ? stored->chosen_val_frames() : std::vector<std::string>();
    if (!val.empty() && std::ranges::all_of(val, is_utf8)) data.derive("val_frames", name_list(val));
    derive(recipe_.section("augment").section("paste"), "augment.paste", "counts",
           number_list(paste_counts(labels_)));

    constexpr float kShortestVehicle = 3;
    std::vector<double> overlaps;
    for (std::size_t label = 0; label < classes_.names.size(); ++label)
      overlaps.push_back(default_min_overlap(
          labels_.classes[label].size[0] >= kShortestVehicle ? "car" : classes_.names[label]));
    derive(recipe_.section("score"), "score", "min_overlaps", number_list(overlaps));
  }

  /// The model's own anchors lend their overlaps, each to the classes nearest to it in size.
  void fit_anchors() {
    const Section anchors = recipe_.section("model").section("head").section("anchors");
    if (classes_.names.empty()) measure_labels();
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
      const ClassStatistics own = statistics_of(label);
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
    if (classes_.names.empty()) measure_labels();
    for (std::size_t label = 0; label < classes_.names.size(); ++label)
      derive(recipe_.section("model").section("head").section("sizes"), "model.head.sizes",
             classes_.names[label], typical_size(label));
  }

  std::vector<std::string> lines() && { return std::move(lines_); }

 private:
  /// A class without labels learns nothing, but must have a size.
  ClassStatistics statistics_of(std::size_t label) const {
    return labels_.classes[label].objects > 0 ? labels_.classes[label] : ClassStatistics{0, {1, 1, 1}, 0};
  }

  std::string typical_size(std::size_t label) const {
    std::array<double, 3> size{};
    std::ranges::transform(statistics_of(label).size, size.begin(),
                           [](double side) { return std::max(in_centimetres(side), 0.01); });
    return number_list(size);
  }

  void measure_labels() {
    classes_ = read_classes(recipe_.section("data"));
    labels_ = label_statistics(dataset_, classes_);
  }

  void derive(const Section& section, std::string_view path, std::string_view key, const std::string& yaml) {
    if (!section.derive(key, yaml)) return;
    if (lines_.empty())
      lines_.emplace_back("Derived from the training frames. --set KEY=VALUE overrides each:");
    lines_.push_back(fmt::format("  {}.{}: {}", path, key, yaml));
  }

  const Section& recipe_;
  const PlacedDataset& dataset_;
  ClassList classes_;
  LabelStatistics labels_;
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
  const bool derives_data = dataset_kind(options.kind).derives_recipe;
  const bool has_anchors = class_priors(recipe) == ClassPriors::anchors;
  const bool has_sizes = class_priors(recipe) == ClassPriors::sizes;
  const bool fits_priors =
      derives_data || ((has_anchors || has_sizes) && lacks_class(recipe, has_anchors ? "anchors" : "sizes"));

  const Section data = recipe.section("data");
  const std::string split = data.get_or("train_split", DataSettings().train_split);
  std::vector<std::string> lines = fit_ground(recipe, folder, split, derives_data);
  if (!fits_priors) return lines;

  const auto dataset =
      PlacedDataset::of(open_with_decisions(folder, split, options), read_placing_settings(data));
  Fitter fitter(recipe, *dataset);
  if (derives_data) fitter.fit_data();
  // The built-in anchors are KITTI's, whose classes may share only their names with these.
  if (has_anchors) fitter.fit_anchors();
  if (has_sizes) fitter.fit_sizes();
  std::ranges::move(std::move(fitter).lines(), std::back_inserter(lines));
  return lines;
}

}  // namespace lode
