#include "runs/further_data.h"

#include <algorithm>

#include "data/dataset_kinds.h"
#include "data/decisions.h"
#include "data/joined_dataset.h"
#include "data/scan_formats.h"
#include "data/statistics.h"
#include "detection/evaluation.h"
#include "detection/training_frame.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/reporting.h"
#include "engine/spelling.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// Those that the model would read the folder with, if it were the only one.
DatasetOptions options_for(const fs::path& folder, const TrainOptions& job, const DataSettings& settings) {
  Recipe recipe = Recipe::compose({.dataset = recognise_dataset(folder), .model = job.model});
  DatasetOptions options = read_dataset_options(recipe.root());
  options.fields = settings.dataset.fields;
  options.virtual_points = settings.dataset.virtual_points;
  return options;
}

void require_like_points(const Dataset& first, const Dataset& further, const fs::path& folder,
                         const std::vector<std::string>& fields) {
  PointCloud example = further.points(0);
  select_fields(example, fields, folder.native());
  if (std::ranges::count(fields, "intensity") == 0) return;
  const float own = scan_statistics(first).brightest.value_or(0);
  const float other = scan_statistics(further).brightest.value_or(0);
  require(other <= 4 * own && own <= 4 * other,
          "{}: its intensities reach {:.3g}, but those of --data reach {:.3g}. Train without them: --set "
          "'data.fields=[x, y, z]'",
          folder.string(), other, own);
}

/// Says which class each of the dataset's names trains as.
std::string class_summary(const DatasetCheck& check, const ClassList& classes, const fs::path& folder) {
  std::vector<std::string> trained;
  std::vector<std::string> others;
  for (const auto& [name, count] : check.objects_by_class) {
    const std::optional<int> label = classes.label_of(name);
    if (!label) others.push_back(name);
    if (label)
      trained.push_back(name == classes.names[*label] ? name : name + " as " + classes.names[*label]);
  }
  require(!trained.empty(),
          "{}: none of its labels ({}) is of the classes {}. Merge them with --set data.aliases.NAME=CLASS",
          folder.string(), join(others), join(classes.names));
  return "It teaches " + join(trained) + (others.empty() ? "" : ". These are background: " + join(others));
}

}  // namespace

void add_further_data(const TrainOptions& job, const DataSettings& settings, JobData& data) {
  const std::vector<std::int64_t>& repeats = settings.also_repeats;
  require(repeats.empty() || repeats.size() == job.also_data.size(),
          "data.also_repeats has {} numbers, but --also-data is given {} times. Give one for each",
          repeats.size(), job.also_data.size());
  if (job.also_data.empty()) return;
  const Dataset& first = *data.training;
  const PlacingSettings placing = {
      .ground_height = settings.places ? measure_frame(first, settings).ground_height : std::nullopt};
  const std::vector<std::string> fields = first.points(0).fields;

  std::unique_ptr<Dataset> all = std::move(data.training);
  for (std::size_t part = 0; part < job.also_data.size(); ++part) {
    const fs::path& folder = job.also_data[part];
    const DatasetOptions options = options_for(folder, job, settings);
    AddedFrames added = {.frames = PlacedDataset::of(open_with_decisions(folder, "train", options), placing),
                         .prefix = fmt::format("{}{}/", kFurtherFramePrefix, part + 1),
                         .repeats = repeats.empty() ? 1 : repeats[part],
                         .fields = fields};
    const DatasetCheck check = check_for_training(*added.frames, options.kind, folder.string(), job.reporter);
    require_like_points(first, *added.frames, folder, settings.input.fields);
    report_status(job.reporter,
                  fmt::format("{} adds {} frames. {}", folder.string(), added.frames->size() * added.repeats,
                              class_summary(check, settings.training_set.classes, folder)));
    data.fingerprint = digest(
        bytes_of(std::array{check.fingerprint, static_cast<std::uint64_t>(added.repeats)}), data.fingerprint);
    data.has_generated_frames |= dataset_kind(options.kind).is_generated;
    all = joined(std::move(all), std::move(added));
  }
  data.training = PlacedDataset::of(std::move(all), {});
}

}  // namespace lode
