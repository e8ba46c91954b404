// Which frames are for training and which for scoring, and how completely each is labelled.

#include <algorithm>
#include <functional>
#include <numeric>

#include "data/frame_lists.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "plain/plain_dataset.h"

namespace lode {
namespace {

namespace fs = std::filesystem;
using Frame = PlainDataset::Frame;
using Members = std::vector<std::size_t>;

constexpr std::size_t kValDivisor = 5;
/// More would cost much time, and sharpen no score.
constexpr std::size_t kMostValFrames = 2000;

template <class Predicate>
Members those(Members members, const std::vector<Frame>& frames, Predicate is_kept) {
  std::erase_if(members, [&](std::size_t member) { return !is_kept(frames[member]); });
  return members;
}

Members without(Members members, Members others) {
  std::ranges::sort(others);
  std::erase_if(members, [&](std::size_t member) { return std::ranges::binary_search(others, member); });
  return members;
}

bool has_file(const Frame& frame) {
  return !frame.label_file.empty();
}

/// Not counting what a model has added.
std::int64_t own_boxes(const Frame& frame) {
  return std::ranges::count(frame.labels.boxes, false, &StoredBox::is_model_labelled);
}

bool has_several(const Frame& frame) {
  return own_boxes(frame) > 1;
}

bool is_completed_by_model(const Frame& frame) {
  return frame.is_in_ledger || own_boxes(frame) < std::ssize(frame.labels.boxes);
}

/// Whether somebody has evidently labelled one object in each scan. Real scenes vary more than that.
bool has_one_label_each(const Members& members, const std::vector<Frame>& frames) {
  constexpr std::size_t kFewestToJudge = 4;
  const std::size_t single =
      those(members, frames, [](const Frame& frame) { return own_boxes(frame) == 1; }).size();
  return single >= kFewestToJudge && single > those(members, frames, has_several).size();
}

}  // namespace

std::string in_natural_order(std::string_view name) {
  constexpr std::size_t kDigits = 32;
  std::string key;
  while (!name.empty()) {
    const std::size_t digits = std::min(name.find_first_not_of("0123456789"), name.size());
    if (digits > 0 && digits < kDigits) key.append(kDigits - digits, '0');
    key += name.substr(0, std::max<std::size_t>(digits, 1));
    name.remove_prefix(std::max<std::size_t>(digits, 1));
  }
  return key;
}

std::vector<std::string> PlainDataset::names_of(const Members& members) const {
  std::vector<std::string> names;
  for (const std::size_t member : members) names.push_back(frames_[member].name);
  return names;
}

Members PlainDataset::members_named(std::span<const std::string> names) const {
  Members members;
  for (const std::string& name : names) {
    const auto found = std::ranges::lower_bound(frames_, name, {}, &Frame::name);
    if (found != frames_.end() && found->name == name) members.push_back(found - frames_.begin());
  }
  return members;
}

std::vector<std::string> PlainDataset::read_frame_list(const fs::path& list) const {
  return read_name_list(list, NameIndex(names_of(splits_.at("all"))));
}

std::optional<fs::path> PlainDataset::list_of(std::string_view split) const {
  const std::optional<fs::path> list = own_split_list(folder_, split);
  return list ? list : own_split_list(label_folder_, split);
}

Members PlainDataset::members_of(std::string_view split) const {
  if (const auto known = splits_.find(split); known != splits_.end()) {
    require(!known->second.empty(), "{}: no frame is left for the split {}. List some in ImageSets/{}.txt",
            folder_.string(), split, split);
    return known->second;
  }
  const std::optional<fs::path> list = list_of(split);
  require(list.has_value(),
          "{}: there is no split '{}'. Use train, val or all, or list its frames in ImageSets/{}.txt",
          folder_.string(), split, split);
  return members_named(read_frame_list(*list));
}

std::vector<std::string> PlainDataset::splits(const fs::path& folder, const DatasetOptions& options) {
  const PlainDataset dataset(folder, options);
  std::vector<std::string> names;
  for (const char* split : {"train", "val", "test"}) {
    if (dataset.splits_.contains(split) && !dataset.splits_.at(split).empty()) names.emplace_back(split);
  }
  return names;
}

// It goes by the files alone, so that every command chooses the same frames whatever its options.
Members PlainDataset::choose_val(const Members& open) {
  const Members labelled =
      those(open, frames_, [](const Frame& frame) { return frame.status != LabelStatus::none; });
  const Members full =
      those(open, frames_, [](const Frame& frame) { return frame.status == LabelStatus::full; });
  const bool are_few = !full.empty() && 2 * full.size() <= labelled.size();
  Members val = full.empty() ? those(labelled, frames_, std::not_fn(is_completed_by_model)) : full;
  // Scans that follow one another look alike, so they stay together.
  std::ranges::stable_sort(val, {},
                           [&](std::size_t member) { return in_natural_order(frames_[member].name); });
  const std::size_t count = std::min(are_few ? val.size() : val.size() / kValDivisor, kMostValFrames);
  val.erase(val.begin(), val.end() - static_cast<std::ptrdiff_t>(count));
  // Whoever is still labelling a drive needs each of their boxes for training.
  if (is_drive() && full.size() < open.size()) val.clear();

  // With most of them missing, the recipe is of another dataset.
  Members saved = members_named(options_.val_frames);
  if (2 * saved.size() >= options_.val_frames.size() && !saved.empty() && saved != val) {
    remarks_.push_back(fmt::format("Val is {} of the {} frames that the recipe names", saved.size(),
                                   options_.val_frames.size()));
    return saved;
  }
  if (val.empty()) return val;
  remarks_.push_back(
      fmt::format("Val is {}: {}{}. To choose others, list them in ImageSets/val.txt",
                  are_few ? "the fully labelled frames" : "the last fifth of the labelled frames",
                  join(names_of({val.begin(), val.begin() + std::min<std::ptrdiff_t>(std::ssize(val), 3)})),
                  val.size() > 3 ? fmt::format(" and {} more", val.size() - 3) : ""));
  return val;
}

void PlainDataset::judge_statuses(const Members& members, bool is_sparse) {
  for (const std::size_t member : members) {
    Frame& frame = frames_[member];
    const bool is_partial = (is_sparse && !has_several(frame)) || is_completed_by_model(frame);
    const LabelStatus by_count = is_partial ? LabelStatus::partial : LabelStatus::full;
    frame.status = has_file(frame) ? by_count : LabelStatus::none;
    if (const auto recorded = recorded_.find(frame.name); recorded != recorded_.end())
      frame.status = recorded->second;
  }
}

void PlainDataset::divide() {
  Members& all = splits_["all"];
  all.resize(frames_.size());
  std::iota(all.begin(), all.end(), 0);
  recorded_ = statuses_in(folder_, NameIndex(names_of(all)));
  Members open = all;
  for (const char* split : {"train", "val", "test"}) {
    if (!list_of(split)) continue;
    Members listed = members_of(split);
    open = without(std::move(open), listed);
    splits_[split] = std::move(listed);
  }

  const auto is_unrecorded = [&](const Frame& frame) { return !recorded_.contains(frame.name); };
  const bool lists_val = splits_.contains("val");
  Members& val = splits_["val"];
  const bool is_sparse = has_one_label_each(those(without(all, val), frames_, is_unrecorded), frames_);
  judge_statuses(without(all, val), is_sparse);
  judge_statuses(val,
                 has_one_label_each(val, frames_) && (is_sparse || those(val, frames_, has_several).empty()));
  if (is_sparse && !options_.labels) {
    remarks_.emplace_back(
        "Most label files hold one box, so those count as partly labelled, and those with several "
        "as fully. label_status.txt or --labels can say otherwise");
  }

  if (!lists_val) {
    // What a user's own train list leaves out is there to be scored.
    val = splits_.contains("train") ? those(open, frames_, has_file) : choose_val(open);
    if (!splits_.contains("train")) chosen_val_ = names_of(val);
  }
  splits_.emplace("train", without(open, val));

  // The option is about the frames that are trained on. It reaches val only where nothing sets val apart.
  const bool spares_val = options_.labels == LabelStatus::partial && (lists_val || is_sparse);
  for (const std::size_t member : those(spares_val ? without(all, val) : all, frames_, has_file)) {
    if (options_.labels && is_unrecorded(frames_[member])) frames_[member].status = *options_.labels;
  }
}

}  // namespace lode
