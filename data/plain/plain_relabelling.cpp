// Writes the label files again, each in its own form.

#include <fmt/core.h>

#include "data/folders.h"
#include "data/frame_lists.h"
#include "datasets/linked_copy.h"
#include "engine/files.h"
#include "plain/plain_dataset.h"

namespace lode {

namespace fs = std::filesystem;

LabelFile PlainDataset::own_file(const Frame& frame) const {
  if (!is_export_) return {frame.label_file.filename(), read_text(frame.label_file)};
  LabelFile file = {frame.name + ".json"};
  for (const StoredBox& box : frame.labels.boxes) {
    const NamedBox local = box.seen_from(box.centre);
    file.text =
        with_boxes_added(file.text, style_, {{&local, 1}, box.centre, frame.scan, box.is_model_labelled});
  }
  return file;
}

LabelFile PlainDataset::completed_labels(std::int64_t frame, std::span<const NamedBox> added) const {
  const Frame& own = at(frame);
  const AddedBoxes boxes = {
      added, added.empty() ? Vector3() : read_scan_as(own.scan, options_.columns).origin, own.scan};
  if (!own.label_file.empty()) {
    const LabelFile file = own_file(own);
    return {file.name, with_boxes_added(file.text, own.labels.style, boxes)};
  }
  return {own.name + (style_.form == BoxForm::rows ? ".txt" : ".json"), with_boxes_added("", style_, boxes)};
}

void PlainDataset::write_copy(std::span<const KeptLabels> kept, const fs::path& out) const {
  // The labels may lie among the scans, and must not come along.
  const fs::path scans = out / (scan_folder_ == folder_ ? "scans" : scan_folder_.filename());
  const fs::path labels = out / (label_folder_ == scan_folder_ ? "labels" : label_folder_.filename());
  fs::create_directories(scans);
  fs::create_directories(labels);
  std::vector<const KeptLabels*> changes(frames_.size());
  for (std::size_t frame = 0; frame < kept.size(); ++frame) changes[members_[frame]] = &kept[frame];

  LabelStatuses statuses;
  for (std::size_t member = 0; member < frames_.size(); ++member) {
    const Frame& frame = frames_[member];
    fs::create_symlink(fs::canonical(frame.scan), scans / frame.scan.filename());
    const LabelStatus status = statuses[frame.name] =
        changes[member] != nullptr ? changes[member]->status : frame.status;
    if (frame.label_file.empty() || status == LabelStatus::none) continue;
    const LabelFile file = own_file(frame);
    if (changes[member] != nullptr && status != LabelStatus::full) {
      write_file(labels / file.name, with_only_boxes(file.text, frame.labels, changes[member]->objects));
    } else if (is_export_) {
      write_file(labels / file.name, file.text);
    } else {
      copy_text_file(frame.label_file, labels / file.name);
    }
  }
  write_file(out / kLabelStatusFile, format_label_statuses(statuses));
  if (style_.form == BoxForm::label_cloud) {
    // The few labels that stay may not tell their unit.
    const fs::path own = label_folder_ / kLabelCloudSettings;
    const std::string unit =
        fmt::format("{{\"format\": \"centroid_{}\"}}\n", style_.in_degrees ? "abs" : "rel");
    write_file(labels / kLabelCloudSettings, is_present(own) ? read_text(own) : unit);
  }
  for (const std::string_view name : {kTimesFile, kPosesFile}) {
    if (is_present(folder_ / name)) copy_text_file(folder_ / name, out / name);
  }
  // If the val frames have lost their labels too, there are none.
  if (members_.size() == frames_.size() && is_drive()) return;
  // With fewer labels the copy would choose other frames.
  for (const char* split : {"train", "val"}) {
    if (!splits_.at(split).empty())
      write_file(out / "ImageSets" / (std::string(split) + ".txt"),
                 format_name_list(names_of(splits_.at(split))));
  }
}

std::vector<LabelFile> PlainDataset::companion_files() const {
  std::vector<LabelFile> files;
  if (const fs::path settings = label_folder_ / kLabelCloudSettings; is_present(settings))
    files.push_back({settings.filename(), read_text(settings)});
  // Completed frames would otherwise look like those that were labelled in full to be scored.
  if (!splits_.at("val").empty())
    files.push_back({"ImageSets/val.txt", format_name_list(names_of(splits_.at("val")))});
  return files;
}

}  // namespace lode
