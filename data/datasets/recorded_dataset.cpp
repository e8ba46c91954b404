#include "data/recorded_dataset.h"

#include "data/dataset_check.h"
#include "data/folders.h"
#include "data/frame_lists.h"
#include "datasets/linked_copy.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr BoxStyle kStyle = {.form = BoxForm::json};

}  // namespace

std::string label_text(std::span<const LabelledObject> objects) {
  std::vector<NamedBox> boxes;
  for (const LabelledObject& object : objects)
    boxes.push_back({object.class_name, object.box, 1, object.velocity});
  return with_boxes_added("", kStyle, {.boxes = boxes, .are_model_labelled = false});
}

LabelFile completed_labels(const Dataset& dataset, std::int64_t frame, std::span<const NamedBox> added) {
  if (dataset.stored() != nullptr) return dataset.stored()->completed_labels(frame, added);
  const fs::path name = dataset.name(frame) + ".json";
  require(!name.has_parent_path(), "frame {}: a name with a slash cannot name a label file",
          dataset.name(frame));
  return {name, with_boxes_added(label_text(dataset.objects(frame)), kStyle, {added})};
}

RecordedDataset::RecordedDataset(fs::path folder, const DatasetOptions& options)
    : folder_(std::move(folder)),
      usual_status_(options.labels.value_or(LabelStatus::full)),
      statuses_(read_label_statuses(folder_ / kLabelStatusFile)) {}

LabelStatus RecordedDataset::label_status(std::int64_t frame) const {
  if (const auto recorded = statuses_.find(name(frame)); recorded != statuses_.end()) return recorded->second;
  return has_recorded_labels(frame) || is_present(label_file(frame)) ? usual_status_ : LabelStatus::none;
}

std::vector<LabelledObject> RecordedDataset::objects(std::int64_t frame) const {
  const LabelStatus status = label_status(frame);
  if (status == LabelStatus::none && !is_present(label_file(frame))) return {};
  // Otherwise a lost file would bring the withheld labels back.
  const bool needs_file = status == LabelStatus::partial && statuses_.contains(name(frame));
  if (!needs_file && !is_present(label_file(frame))) return recorded_objects(frame);
  std::vector<LabelledObject> found;
  for (const StoredBox& stored : read_box_file(label_file(frame), BoxRole::label).boxes)
    found.push_back(
        {.class_name = stored.named.class_name, .box = stored.named.box, .velocity = stored.named.velocity});
  require_no_labels_if_unlabelled(status, !found.empty(), label_file(frame));
  return found;
}

std::vector<std::string> RecordedDataset::read_frame_list(const fs::path& list) const {
  std::vector<std::string> known = frame_names(*this);
  for (std::int64_t frame = 0; frame < size(); ++frame) known.push_back(sequence(frame));
  const std::vector<std::string> listed = read_name_list(list, NameIndex(known));
  const std::set<std::string> wanted(listed.begin(), listed.end());
  std::vector<std::string> names;
  for (std::int64_t frame = 0; frame < size(); ++frame) {
    if (wanted.contains(name(frame)) || wanted.contains(sequence(frame))) names.push_back(name(frame));
  }
  return names;
}

LabelFile RecordedDataset::completed_labels(std::int64_t frame, std::span<const NamedBox> added) const {
  const fs::path file = label_file(frame);
  return {file.filename(),
          with_boxes_added(is_present(file) ? read_text(file) : label_text(objects(frame)), kStyle, {added})};
}

void RecordedDataset::write_copy(std::span<const KeptLabels> kept, const fs::path& out) const {
  fs::create_directories(out / "labels");
  for (const fs::path& entry : entries_of(folder_)) {
    const fs::path name = entry.filename();
    if (name != kLabelStatusFile && !is_present(out / name) && fs::exists(entry))
      fs::create_symlink(fs::canonical(entry), out / name);
  }
  for (const fs::path& file :
       is_folder(label_folder()) ? entries_of(label_folder()) : std::vector<fs::path>())
    copy_text_file(file, out / "labels" / file.filename());

  LabelStatuses statuses = statuses_;
  for (std::int64_t frame = 0; frame < size(); ++frame) {
    const fs::path file = out / "labels" / label_file(frame).filename();
    statuses[name(frame)] = kept[frame].status;
    if (kept[frame].status == LabelStatus::none) fs::remove(file);
    if (kept[frame].status != LabelStatus::partial) continue;
    const std::vector<LabelledObject> all = objects(frame);
    std::vector<LabelledObject> few;
    for (const std::int64_t index : kept[frame].objects) few.push_back(all.at(index));
    write_file(file, label_text(few));
  }
  write_file(out / kLabelStatusFile, format_label_statuses(statuses));
}

}  // namespace lode
