// Writes KITTI's label files again.

#include <algorithm>
#include <set>

#include "data/folders.h"
#include "data/label_status.h"
#include "datasets/kitti_dataset.h"
#include "datasets/linked_copy.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

std::string own_text(const KittiDataset& dataset, std::int64_t frame) {
  return is_present(dataset.label_file(frame)) ? read_text(dataset.label_file(frame)) : "";
}

std::string kept_lines(const KittiDataset& dataset, std::int64_t frame, const KeptLabels& kept) {
  std::string text = own_text(dataset, frame);
  if (kept.status == LabelStatus::full) return text;
  const TextTable table(text, dataset.label_file(frame).string());
  const std::vector<std::string_view> lines = lines_of(text);
  std::string result;
  std::int64_t index = 0;
  for (const KittiObject& object : parse_kitti_objects(table, BoxRole::label)) {
    if (object.is_dont_care() || std::ranges::binary_search(kept.objects, index++))
      result.append(lines.at(object.line - 1)).append("\n");
  }
  return result;
}

}  // namespace

void KittiDataset::write_copy(std::span<const KeptLabels> kept, const fs::path& out) const {
  const fs::path training = out / "training";
  fs::create_directories(training / "label_2");
  link_sensor_folders(part_, training);
  link_folder(part_ / "../testing", out / "testing");

  LabelStatuses statuses = statuses_;
  std::set<fs::path> rewritten;
  for (std::int64_t frame = 0; frame < size(); ++frame) {
    const fs::path file = label_file(frame).filename();
    write_file(training / "label_2" / file, kept_lines(*this, frame, kept[frame]));
    rewritten.insert(file);
    statuses[name(frame)] = kept[frame].status;
  }
  for (const fs::path& file : files_in(part_ / "label_2", ".txt")) {
    if (!rewritten.contains(file.filename())) copy_text_file(file, training / "label_2" / file.filename());
  }
  write_file(training / kLabelStatusFile, format_label_statuses(statuses));
}

LabelFile KittiDataset::completed_labels(std::int64_t frame, std::span<const NamedBox> added) const {
  std::string text = own_text(*this, frame);
  if (!added.empty() && !text.empty() && !text.ends_with('\n')) text += '\n';
  text += format_kitti_objects(to_kitti_objects(added, camera(frame)), BoxRole::result);
  return {label_file(frame).filename(), text};
}

}  // namespace lode
