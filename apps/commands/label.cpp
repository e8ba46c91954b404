#include <map>

#include "apps/compute_options.h"
#include "apps/progress.h"
#include "commands/commands.h"
#include "commands/overrides.h"
#include "data/folders.h"
#include "data/geometry.h"
#include "data/stored_dataset.h"
#include "detection/class_lists.h"
#include "detection/model_file.h"
#include "detection/run_folder.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/spelling.h"
#include "mining/miner.h"
#include "runs/dataset_checks.h"
#include "runs/mining_review.h"
#include "runs/model_lookup.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// Of the score that the model gives the labelled objects of the class.
constexpr double kConfidentShare = 0.75;
// Not .txt, which a reader of labels would take for a frame.
constexpr const char* kNoteName = "MODEL-LABELLED.md";
constexpr std::string_view kNote =
    "Some of these labels are model-labelled, and nobody has checked them.\n\n"
    "Each file begins with the dataset's own labels, unchanged. Those after them were added by `lode "
    "label`.\n"
    "In text they end with one more column, the model's score. In JSON they have a score, and the annotator\n"
    "\"model\".\n";

/// By class. A model that has learnt from few labels scores everything low, so no one number suits all
/// models.
std::vector<double> confident_scores(const Dataset& dataset, const PerFrame<Detection>& found,
                                     const ClassList& classes) {
  std::vector<SurveyedFrame> frames(found.size());
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    for (const Detection& each : found[frame]) frames[frame].survey.sightings.push_back({{each}});
    for (const LabelledObject& object : dataset.objects(frame)) {
      if (const std::optional<int> label = classes.label_of(object.class_name))
        frames[frame].given.push_back({object.box, *label});
    }
  }
  std::vector<double> scores;
  std::vector<std::string> parts;
  for (int label = 0; label < std::ssize(classes.names); ++label) {
    scores.push_back(kConfidentShare * typical_score({frames}, label));
    parts.push_back(fmt::format("{:.2f} for {}", scores.back(), classes.names[label]));
  }
  print_status("The least scores are " + join(parts));
  return scores;
}

class LabelCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("RUN_OR_FILE", source_, "The folder of a run, for the boxes that it mined, or a model")
        .required();
    options.add("--data DIR", data_, "The dataset whose labels are to be completed").required();
    options.add("--out DIR", out_, "A new or empty folder, which gets a label file for each frame")
        .required();
    options.add("--overwrite", overwrite_, "Replace what this command wrote there before");
    options.add("--split NAME", split_, "The frames to label (default: those for training)");
    options
        .add("--labels WHICH", labels_,
             "Whether the label files hold every object, unless the dataset records it")
        .one_of({"full", "partial"});
    options
        .add("--min-score X", min_score_,
             "Leave out boxes below this (default: for a model, 3/4 of what it gives your labels)")
        .between(0, 1);
    options.add("--truth DIR", truth_, "The fully labelled dataset, to judge the added boxes by");
    overrides_.declare_views(options);
    overrides_.declare(options, "decode.nms_overlap=0.2");
    compute_.declare(options);
  }

  void run() override {
    const fs::path bank = fs::path(source_) / kMinedFile;
    const bool has_bank = is_present(bank);
    if (has_bank && !overrides_.list().empty()) {
      throw UsageError(
          fmt::format("--set and --views cannot change what a run has mined. To detect afresh, name {}",
                      (fs::path(source_) / kModelFile).string()));
    }
    require_free_folder();
    const ComputeScope compute(compute_);
    if (has_bank) {
      const MinedFile mined = read_mined_file(bank);
      Recipe recipe = Recipe::parse(mined.recipe, bank.string() + " (recipe)");
      DataSettings data = read_data_settings(recipe.root());
      data.dataset.virtual_points.reset();
      const std::unique_ptr<Dataset> dataset = open(data);
      complete(*dataset, bank_by_frame(mined, *dataset), {min_score_.value_or(0)}, data,
               read_score_settings(recipe.root(), data));
      return;
    }
    if (min_score_) overrides_.add("decode.min_score", fmt::format("{}", *min_score_));
    LoadedModel model = load_model(find_model(source_), compute.device(), overrides_.list());
    const DataSettings& data = model.pipeline.data();
    const std::unique_ptr<Dataset> dataset = open(data);
    ProgressBar bar("Detecting", dataset->size(), "frames");
    const PerFrame<Detection> found = model.pipeline.detect(*dataset, bar.callback());
    complete(
        *dataset, found,
        min_score_ ? std::vector{*min_score_} : confident_scores(*dataset, found, data.training_set.classes),
        data, model.pipeline.scoring());
  }

 private:
  // The user may have corrected the files since, so even this command's own are replaced only on request.
  void require_free_folder() const {
    std::error_code ignored;
    if (!is_present(out_) || (is_folder(out_) && fs::is_empty(out_, ignored))) return;
    require(is_present(out_ / kNoteName), "{}: it exists and is not empty. Choose a new or empty folder",
            out_.string());
    require(!is_label_folder(out_) &&
                (!is_folder(out_ / "../calib") || !fs::equivalent(out_, out_ / "../label_2", ignored)),
            "{}: these are a dataset's own labels. Choose another --out", out_.string());
    require(overwrite_,
            "{}: it holds completed labels. Add --overwrite to replace them, or choose another --out",
            out_.string());
  }

  std::unique_ptr<Dataset> open(const DataSettings& data) const {
    const std::string& split = split_.empty() ? data.train_split : split_;
    DatasetOptions options = data.dataset;
    options.kind.clear();
    options.labels = labels_ == "full" ? LabelStatus::full : LabelStatus::partial;
    std::unique_ptr<Dataset> dataset = open_dataset(data_, split, options);
    warn_of_missing_images({dataset.get()});
    check_split(*dataset, split);
    return dataset;
  }

  PerFrame<Detection> bank_by_frame(const MinedFile& mined, const Dataset& dataset) const {
    std::map<std::string, std::size_t> by_name;
    for (std::size_t frame = 0; frame < mined.frame_names.size(); ++frame)
      by_name[mined.frame_names[frame]] = frame;
    PerFrame<Detection> found;
    for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
      const auto entry = by_name.find(dataset.name(frame));
      require(
          entry != by_name.end() && mined.scan_digests[entry->second] == scan_digest(dataset.points(frame)),
          "{}: the run did not train on frame {}{}. To label other frames, name its model: {}", source_,
          dataset.name(frame), entry == by_name.end() ? "" : ", but on another scan of that name",
          (fs::path(source_) / kModelFile).string());
      found.push_back(mined.record.frames[entry->second].bank());
    }
    return found;
  }

  /// The confident boxes that the frame's own labels leave room for.
  static MinedFrame additions(const Dataset& dataset, std::int64_t frame, std::span<const Detection> found,
                              const std::vector<double>& min_scores) {
    if (dataset.label_status(frame) == LabelStatus::full) return {};
    std::vector<Box> own;
    std::ranges::transform(dataset.objects(frame), std::back_inserter(own), &LabelledObject::box);
    MinedFrame added;
    for (const Detection& each : found) {
      if (each.score >= for_class(min_scores, each.label) && !overlaps_any(each.box, own))
        added.boxes.push_back({each});
    }
    return added;
  }

  void complete(const Dataset& dataset, const PerFrame<Detection>& found,
                const std::vector<double>& min_scores, const DataSettings& data,
                const ScoreSettings& scoring) const {
    const MiningReview review(dataset, data, scoring, truth_);
    MiningRecord record = {.rounds = {Figures()}};
    const StoredDataset& stored = StoredDataset::of(dataset);
    std::vector<LabelFile> files;
    for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
      record.frames.push_back(additions(dataset, frame, found[frame], min_scores));
      files.push_back(
          stored.completed_labels(frame, named_boxes(record.frames.back().bank(), data.input.classes)));
    }
    std::ranges::sort(files, {}, &LabelFile::name);
    for (const fs::path& earlier : is_folder(out_) ? entries_of(out_) : std::vector<fs::path>()) {
      const std::string name = earlier.filename();
      require(!is_box_file(earlier) || std::ranges::binary_search(files, name, {}, &LabelFile::name),
              "{}: it is of another frame than those to be labelled, and would stay among the new files. "
              "Choose another --out",
              earlier.string());
    }
    // The note comes first, so that no added box ever lies there unmarked.
    write_file(out_ / kNoteName, kNote);
    for (const LabelFile& file : stored.companion_files()) write_file(out_ / file.name, file.text);
    for (const LabelFile& file : files) write_file(out_ / file.name, file.text);
    print_result(fmt::format("{}: {} label files. Added as model-labelled: {}", out_.string(), files.size(),
                             review.summary(record)));
  }

  std::string source_;
  fs::path data_;
  fs::path out_;
  bool overwrite_ = false;
  std::string split_;
  std::string labels_ = "partial";
  std::optional<double> min_score_;
  fs::path truth_;
  Overrides overrides_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_label_command() {
  return std::make_unique<LabelCommand>();
}

}  // namespace lode
