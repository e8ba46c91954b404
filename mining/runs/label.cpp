#include <lode/mining/label.h>

#include <cmath>

#include "data/folders.h"
#include "data/geometry.h"
#include "data/stored_dataset.h"
#include "detection/evaluation.h"
#include "detection/model_file.h"
#include "detection/run_folder.h"
#include "engine/check.h"
#include "engine/reporting.h"
#include "engine/spelling.h"
#include "rounds/rejections.h"
#include "runs/mining_review.h"
#include "runs/model_labels.h"
#include "runs/write_together.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// A weak detection still says where a tracked object is.
constexpr double kWeakestOfTrack = 0.1;
// Not .txt, which a reader of labels would take for a frame.
constexpr const char* kNoteName = "MODEL-LABELLED.md";
constexpr std::string_view kNote =
    "Some of these labels are model-labelled, and nobody has checked them.\n\n"
    "Each file begins with the dataset's own labels, unchanged. Those after them were added by `lode "
    "label`.\n"
    "In text they end with one more column, the model's score. In JSON they have a score, and the annotator\n"
    "\"model\".\n";

class Labeller {
 public:
  explicit Labeller(const LabelOptions& options) : options_(options) {}

  LabelResult from_bank(const fs::path& bank) const {
    if (!options_.overrides.empty()) {
      throw UsageError(
          fmt::format("--set and --views cannot change what a run has mined. To detect afresh, name {}",
                      (fs::path(options_.source) / kModelFile).string()));
    }
    require_free_folder();
    const MinedFile mined = read_mined_file(bank);
    Recipe recipe = Recipe::parse(mined.recipe, bank.string() + " (recipe)");
    DataSettings data = read_data_settings(recipe.root());
    data.dataset.virtual_points.reset();
    const auto dataset = PlacedDataset::of(open(data), data.placing);
    return complete(dataset->original(), bank_by_frame(mined, *dataset), data,
                    read_score_settings(recipe.root(), data));
  }

  LabelResult from_model() const {
    require_free_folder();
    std::vector<std::string> overrides = options_.overrides;
    if (options_.min_score)
      overrides.push_back(fmt::format("decode.min_score={}", std::min(*options_.min_score, kWeakestOfTrack)));
    LoadedModel model = load_model(find_model(options_.source), options_.device, overrides);
    DataSettings data = model.pipeline.data();
    data.dataset = options_for_detecting(data.dataset);
    // Tracking needs metres with z up, but no level ground.
    const auto dataset = PlacedDataset::of(open(data), {data.placing.unit, data.placing.up});
    ModelLabels labels = label_with_model(model.pipeline, *dataset, options_.min_score, options_.reporter);
    ScoreSettings scoring = model.pipeline.scoring();
    scoring.classes = data.input.classes = labels.classes.names;
    scoring.aliases = labels.classes.aliases;
    if (!scoring.min_overlaps.empty()) scoring.min_overlaps.resize(scoring.classes.size(), 0.5);
    data.training_set.classes = labels.classes;
    return complete(dataset->original(), std::move(labels.boxes), data, scoring);
  }

 private:
  // The user may have corrected the files since, so even this command's own are replaced only on request.
  void require_free_folder() const {
    std::error_code ignored;
    // Hidden entries do not count, since a killed call leaves its draft.
    if (!is_present(options_.out) || (is_folder(options_.out) && entries_of(options_.out).empty())) return;
    require(is_present(options_.out / kNoteName),
            "{}: it exists and is not empty. Choose a new or empty folder", options_.out.string());
    require(!is_label_folder(options_.out) &&
                (!is_folder(options_.out / "../calib") ||
                 !fs::equivalent(options_.out, options_.out / "../label_2", ignored)),
            "{}: these are a dataset's own labels. Choose another --out", options_.out.string());
    require(options_.overwrite,
            "{}: it holds completed labels. Add --overwrite to replace them, or choose another --out",
            options_.out.string());
  }

  std::unique_ptr<Dataset> open(const DataSettings& data) const {
    const std::string& split = options_.split.empty() ? data.train_split : options_.split;
    DatasetOptions options = data.dataset;
    options.kind = recognise_dataset(options_.data);
    if (options.kind != data.dataset.kind) options.own.reset();
    options.labels = options_.labels;
    std::unique_ptr<Dataset> dataset = open_dataset(options_.data, split, options);
    warn_of_missing_images({dataset.get()});
    check_split(*dataset, split, options_.reporter);
    return dataset;
  }

  PerFrame<PseudoLabel> bank_by_frame(const MinedFile& mined, const PlacedDataset& dataset) const {
    std::map<std::string, std::size_t> by_name;
    for (std::size_t frame = 0; frame < mined.frame_names.size(); ++frame)
      by_name[mined.frame_names[frame]] = frame;
    PerFrame<PseudoLabel> found;
    for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
      const auto entry = by_name.find(dataset.name(frame));
      require(
          entry != by_name.end() && mined.scan_digests[entry->second] == scan_digest(dataset.points(frame)),
          "{}: the run did not train on frame {}{}. To label other frames, name its model: {}",
          options_.source, dataset.name(frame),
          entry == by_name.end() ? "" : ", but on another scan of that name",
          (fs::path(options_.source) / kModelFile).string());
      found.push_back(mined.record.frames[entry->second].bank());
      std::erase_if(found.back(),
                    [&](const Detection& each) { return each.score < options_.min_score.value_or(0); });
      for (Detection& each : found.back()) each = dataset.placed(frame).placement.undo(each);
    }
    return found;
  }

  /// The boxes that the frame's own labels leave room for.
  static MinedFrame additions(const Dataset& dataset, std::int64_t frame,
                              std::span<const PseudoLabel> found) {
    if (dataset.label_status(frame) == LabelStatus::full) return {};
    const std::vector<LabelledObject> objects = dataset.objects(frame);
    std::vector<Box> own;
    std::ranges::transform(objects, std::back_inserter(own), &LabelledObject::box);
    MinedFrame added;
    for (const PseudoLabel& each : found) {
      const bool is_there =
          each.track != kNoTrack && std::ranges::count(objects, each.track, &LabelledObject::track) > 0;
      if (!is_there && !is_taken(each, own)) added.boxes.push_back({each});
    }
    return added;
  }

  LabelResult complete(const Dataset& dataset, PerFrame<PseudoLabel> found, DataSettings data,
                       const ScoreSettings& scoring) const {
    drop_rejected(dataset, found);
    data.placing = {};  // The frames and boxes are in the files' coordinates.
    const MiningReview review(dataset, data, scoring, options_.truth);
    MiningRecord record = {.rounds = {ClassValues()}};
    LabelResult result;
    for (const std::string& name : data.input.classes) result.added[name] = 0;
    std::vector<LabelFile> files;
    for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
      record.frames.push_back(additions(dataset, frame, found[frame]));
      std::vector<NamedBox> added;
      for (const PseudoLabel& each : record.frames.back().bank()) {
        if (!is_finite(each.box)) continue;
        added.push_back({data.input.classes.at(each.label), each.box, each.score, each.velocity, each.track});
        ++result.added[added.back().class_name];
      }
      LabelFile file = completed_labels(dataset, frame, added);
      // Some layouts have one file for a whole sequence.
      if (!files.empty() && files.back().name == file.name) {
        files.back().text += file.text;
      } else {
        files.push_back(std::move(file));
      }
    }
    std::ranges::sort(files, {}, &LabelFile::name);
    for (const fs::path& earlier :
         is_folder(options_.out) ? entries_of(options_.out) : std::vector<fs::path>()) {
      const std::string name = earlier.filename();
      require(!is_box_file(earlier) || std::ranges::binary_search(files, name, {}, &LabelFile::name),
              "{}: it is of another frame than those to be labelled, and would stay among the new files. "
              "Choose another --out",
              earlier.string());
    }
    if (!write(dataset, files)) return {.was_stopped = true};
    result.files = std::ssize(files);
    result.summary = review.summary(record);
    return result;
  }

  bool write(const Dataset& dataset, std::span<const LabelFile> labels) const {
    std::vector<LabelFile> files =
        dataset.stored() != nullptr ? dataset.stored()->companion_files() : std::vector<LabelFile>();
    // The note comes first, so that no added box ever lies there unmarked.
    files.insert(files.begin(), {kNoteName, std::string(kNote)});
    const std::int64_t others = std::ssize(files);
    files.insert(files.end(), labels.begin(), labels.end());
    const FrameProgress show = report_frames(options_.reporter, "Writing", std::ssize(labels));
    return write_together(options_.out, files, [&](std::int64_t done) {
      if (done > others) show(done - others);
      return options_.should_stop && options_.should_stop();
    });
  }

  const LabelOptions& options_;
};

}  // namespace

LabelResult label(const LabelOptions& options) {
  if (options.source.empty() || options.data.empty() || options.out.empty())
    throw UsageError("labelling needs a run or a model, --data and --out");
  if (options.labels == LabelStatus::none) throw UsageError("--labels must be full or partial");
  if (const double least = options.min_score.value_or(0); std::isnan(least) || least < 0 || least > 1)
    throw UsageError("--min-score must be between 0 and 1");
  const fs::path bank = fs::path(options.source) / kMinedFile;
  return is_present(bank) ? Labeller(options).from_bank(bank) : Labeller(options).from_model();
}

}  // namespace lode
