#include <lode/data/recipe.h>
#include <lode/engine/log.h>

#include <algorithm>
#include <map>

#include "cli/progress.h"
#include "commands/columns.h"
#include "commands/commands.h"
#include "commands/status_counts.h"
#include "data/folders.h"
#include "detection/evaluation.h"
#include "detection/settings.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "mining/budget.h"

namespace lode {
namespace {

class SparsifyCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("DIR", folder_, "The dataset, which is not changed").required();
    options.add("--out DIR", out_, "A new or empty folder for the copy").required();
    options.add("--per-frame K", per_frame_, "Labels that each labelled frame keeps (default: 1)")
        .between(1, 1e6);
    options.add("--boxes N", boxes_, "Keep so many labels in all, each of another track").between(1, 1e9);
    options.add("--full", full_, "The labelled frames keep all their labels");
    options.add("--share X", share_, "Only this share of the frames stays labelled").between(0, 1);
    options.add("--by-sequence", by_sequence_, "Take that share of the recordings, each with all its frames");
    options.add("--list NAME_OR_FILE", list_,
                "Only the frames of this list stay labelled, as in train_0.02_1");
    options.add("--choose HOW", choice_, "Which objects keep their labels")
        .one_of({"random", "easy", "hard", "most-points", "fewest-points"});
    options.add("--class NAME", classes_,
                "A class whose labels may be kept; may be repeated (default: those that are trained)");
    options.add("--split NAME", split_,
                "The frames that lose labels (default: train, or all of a drive with --boxes)");
    columns_.declare(options);
    options.add("--seed N", seed_, "Fixes the random choices").between(0, 1e19);
  }

  void run() override {
    check_usage();
    if (split_.empty())
      split_ =
          boxes_ && is_present(folder_ / kTimesFile) && !is_folder(folder_ / "ImageSets") ? "all" : "train";
    const std::unique_ptr<Dataset> dataset = open_dataset(folder_, split_, {.columns = columns_.names()});
    require(
        dataset->stored() != nullptr,
        "{}: labels can be withheld only from a dataset that keeps them in files. For simulated scans, use "
        "`lode data synth --simulator kitti`",
        folder_.string());
    const DatasetCheck check = check_split(*dataset, split_, terminal_reporter());
    ClassList present;
    for (const auto& [name, count] : check.objects_by_class) present.names.push_back(name);
    for (const std::string& name : classes_) {
      require(present.label_of(name).has_value(), "--class {}: the split '{}' has no such label{}", name,
              split_, suggestion(name, present.names));
    }
    const std::vector<KeptLabels> kept = choose_labels(*dataset, budget_for(*dataset, present));

    std::map<LabelStatus, std::int64_t> frames;
    std::map<std::string, std::int64_t> labels;
    for (std::int64_t frame = 0; frame < dataset->size(); ++frame) {
      ++frames[kept[frame].status];
      const std::vector<LabelledObject> objects = dataset->objects(frame);
      for (const std::int64_t index : kept[frame].objects) ++labels[objects[index].class_name];
    }
    require(!labels.empty(),
            "{}: no label of the split '{}' would be kept. Check --class, --share and --list",
            folder_.string(), split_);
    write_with_fewer_labels(folder_, *dataset, kept, out_);

    std::vector<std::string> counts;
    for (const auto& [name, count] : labels)
      counts.push_back(fmt::format("{} of {} {}", count, check.objects_by_class.at(name), name));
    print_result(fmt::format("{}: of the {} frames, {}. Kept {}", out_.string(), split_,
                             status_counts(frames), join(counts)));
  }

 private:
  void check_usage() const {
    if (full_ && per_frame_) throw UsageError("--full and --per-frame exclude each other");
    if (boxes_ && (full_ || per_frame_)) throw UsageError("--boxes excludes --full and --per-frame");
    if (share_ && !list_.empty()) throw UsageError("--share and --list exclude each other");
    if (by_sequence_ && !share_) throw UsageError("--by-sequence needs --share");
    if (share_ == 0) throw UsageError("--share must be above 0, or no label would be left");
    if (full_ && !share_ && list_.empty())
      throw UsageError("--full needs --share or --list, or no label would be taken away");
    if (full_ && (choice_ != "random" || !classes_.empty()))
      throw UsageError("--full keeps every label of a frame, so --choose and --class do not apply");
  }

  LabelBudget budget_for(const Dataset& dataset, const ClassList& present) const {
    const std::map<std::string, ObjectChoice> choices = {{"random", ObjectChoice::random},
                                                         {"easy", ObjectChoice::easy},
                                                         {"hard", ObjectChoice::hard},
                                                         {"most-points", ObjectChoice::most_points},
                                                         {"fewest-points", ObjectChoice::fewest_points}};
    LabelBudget budget = {.classes = {classes_},
                          .per_frame = full_ ? std::nullopt : std::optional(per_frame_.value_or(1)),
                          .choice = choices.at(choice_),
                          .frame_share = share_.value_or(1),
                          .seed = static_cast<std::uint64_t>(seed_)};
    budget.by_sequence = by_sequence_;
    budget.boxes = boxes_;
    if (classes_.empty() && recognise_dataset(folder_) == "plain") {
      budget.classes = present;
    } else if (classes_.empty()) {
      Recipe recipe = Recipe::compose({.dataset = recognise_dataset(folder_), .model = "centerpoint"});
      budget.classes = read_data_settings(recipe.root()).training_set.classes;
    }
    if (!list_.empty()) budget.frames = listed_frames(dataset);
    return budget;
  }

  std::vector<std::string> listed_frames(const Dataset& dataset) const {
    std::vector<std::string> names = is_present(list_) && !is_folder(list_)
                                         ? StoredDataset::of(dataset).read_frame_list(list_)
                                         : frame_names(*open_dataset(folder_, list_));
    std::vector<std::string> present = frame_names(dataset);
    const std::size_t listed = names.size();
    std::ranges::sort(present);
    std::erase_if(names, [&](const std::string& name) { return !std::ranges::binary_search(present, name); });
    if (names.size() < listed)
      warn(fmt::format("{}: {} of its {} frames are not in the split '{}'", list_, listed - names.size(),
                       listed, split_));
    return names;
  }

  std::filesystem::path folder_;
  std::filesystem::path out_;
  std::optional<std::int64_t> per_frame_;
  std::optional<std::int64_t> boxes_;
  ColumnsOption columns_;
  bool full_ = false;
  std::optional<double> share_;
  bool by_sequence_ = false;
  std::string list_;
  std::string choice_ = "random";
  std::vector<std::string> classes_;
  std::string split_;
  std::int64_t seed_ = 0;
};

}  // namespace

std::unique_ptr<Command> make_data_sparsify_command() {
  return std::make_unique<SparsifyCommand>();
}

}  // namespace lode
