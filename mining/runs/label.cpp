#include <lode/mining/label.h>

#include <cmath>
#include <set>

#include "data/decisions.h"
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
#include "runs/label_files.h"
#include "runs/mining_review.h"
#include "runs/model_labels.h"
#include "runs/write_together.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// A weak detection still says where a tracked object is.
constexpr double kWeakestOfTrack = 0.1;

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
    // KITTI's labels describe only what its camera sees.
    if (data.dataset.kind != "kitti" && recognise_dataset(options_.data) == "kitti" &&
        !model.recipe.root().section("data").is_overridden("camera_view_only"))
      data.dataset.camera_view_only = true;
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
    if (has_extension(options_.out, ".zip") && is_present(options_.out)) {
      require(options_.overwrite && !fs::equivalent(options_.out, options_.data, ignored),
              "{}: it exists. Choose another --out, or add --overwrite unless it is the dataset",
              options_.out.string());
      return;
    }
    // Hidden entries do not count, since a killed call leaves its draft.
    if (!is_present(options_.out) || (is_folder(options_.out) && entries_of(options_.out).empty())) return;
    require(is_present(options_.out / kModelLabelledNote),
            "{}: it exists and is not empty. Choose a new or empty folder", options_.out.string());
    require(!is_label_folder(options_.out) && !fs::equivalent(options_.out, options_.data, ignored) &&
                (!is_folder(options_.out / "../calib") ||
                 !fs::equivalent(options_.out, options_.out / "../label_2", ignored)),
            "{}: these are a dataset's own labels. Choose another --out", options_.out.string());
    require(options_.overwrite,
            "{}: it holds completed labels. Add --overwrite to replace them, or choose another --out",
            options_.out.string());
  }

  const std::string& split_of(const DataSettings& data) const {
    return options_.split.empty() ? data.train_split : options_.split;
  }

  DatasetOptions options_for(const DataSettings& data) const {
    DatasetOptions options = data.dataset;
    options.kind = recognise_dataset(options_.data);
    if (options.kind != data.dataset.kind) options.own.reset();
    options.labels = options_.labels;
    return options;
  }

  std::unique_ptr<Dataset> open(const DataSettings& data) const {
    std::unique_ptr<Dataset> dataset = open_with_decisions(options_.data, split_of(data), options_for(data));
    warn_of_missing_images({dataset.get()});
    check_split(*dataset, split_of(data), options_.reporter);
    for (const std::string& remark : dataset->remarks()) report_status(options_.reporter, remark);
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
    // Built-in kinds are their own files. Decisions lie over them.
    const std::unique_ptr<Dataset> opened =
        dataset.stored() != nullptr ? nullptr
                                    : open_dataset(options_.data, split_of(data), options_for(data));
    const Dataset& own = opened ? *opened : static_cast<const Dataset&>(*dataset.stored());
    PerFrame<NamedBox> added;
    for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
      record.frames.push_back(additions(dataset, frame, found[frame]));
      added.push_back(accepted_boxes(dataset, own, frame));
      for (const PseudoLabel& each : record.frames.back().bank()) {
        if (!is_finite(each.box)) continue;
        added.back().push_back(
            {data.input.classes.at(each.label), each.box, each.score, each.velocity, each.track});
        ++result.added[added.back().back().class_name];
      }
    }
    const CompletedLabels labels = completed_files(options_.data, own, added, options_.format);
    if (!write(labels.files)) return {.was_stopped = true};
    result.files = labels.label_files;
    result.summary = review.summary(record);
    return result;
  }

  /// Those that are in no label file yet. A model drew them, so they keep a score, which is 1.
  static std::vector<NamedBox> accepted_boxes(const Dataset& decided, const Dataset& own,
                                              std::int64_t frame) {
    const std::vector<LabelledObject> written = own.objects(frame);
    std::vector<NamedBox> boxes;
    for (const LabelledObject& each : decided.objects(frame)) {
      const auto is_it = [&](const LabelledObject& other) { return bev_iou(other.box, each.box) > 0.1F; };
      if (std::ranges::none_of(written, is_it))
        boxes.push_back({each.class_name, each.box, 1, each.velocity, each.track});
    }
    return boxes;
  }

  bool write(std::span<const FileToWrite> files) const {
    std::set<fs::path> names;
    for (const FileToWrite& file : files) names.insert(file.name);
    for (const fs::path& earlier :
         is_folder(options_.out) ? entries_of(options_.out) : std::vector<fs::path>()) {
      require(!is_box_file(earlier) || names.contains(earlier.filename()),
              "{}: it is of another frame than those to be labelled, and would stay among the new files. "
              "Choose another --out",
              earlier.string());
    }
    const FrameProgress show = report_frames(options_.reporter, "Writing", std::ssize(files));
    const bool is_written = write_together(options_.out, files, [&](std::int64_t done) {
      if (done > 0) show(done);
      return options_.should_stop && options_.should_stop();
    });
    // An earlier call's ledger would make its boxes look deleted.
    std::error_code ignored;
    if (is_written && !names.contains(kLedgerFile)) fs::remove(options_.out / kLedgerFile, ignored);
    return is_written;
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
  require_label_format(options.format);
  const fs::path bank = fs::path(options.source) / kMinedFile;
  return is_present(bank) ? Labeller(options).from_bank(bank) : Labeller(options).from_model();
}

}  // namespace lode
