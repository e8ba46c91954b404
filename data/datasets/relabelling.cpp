#include "data/relabelling.h"

#include <algorithm>
#include <set>

#include "data/folders.h"
#include "data/kitti_dataset.h"
#include "data/label_status.h"
#include "datasets/linked_copy.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

const KittiDataset& as_kitti(const Dataset& dataset) {
  const auto* kitti = dynamic_cast<const KittiDataset*>(&dataset);
  require(kitti != nullptr, "labels can be written only for a dataset in KITTI's layout");
  return *kitti;
}

/// Counted as TextTable counts them, without their ends.
std::vector<std::string_view> lines_of(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find_first_of("\r\n")));
    text.remove_prefix(lines.back().size());
    text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
  }
  return lines;
}

std::string own_text(const KittiDataset& dataset, std::int64_t frame) {
  return is_present(dataset.label_file(frame)) ? read_text(dataset.label_file(frame)) : "";
}

std::string kept_lines(const KittiDataset& dataset, std::int64_t frame, const KeptLabels& kept) {
  std::string text = own_text(dataset, frame);
  if (kept.status == LabelStatus::full) return text;
  TextTable table(text, dataset.label_file(frame).string());
  table.drop_heading();
  const std::vector<KittiObject> objects = parse_kitti_objects(table, BoxRole::label);
  const std::vector<std::string_view> lines = lines_of(text);
  std::string result;
  std::int64_t index = 0;
  for (std::size_t row = 0; row < objects.size(); ++row) {
    if (objects[row].is_dont_care() || std::ranges::binary_search(kept.objects, index++))
      result.append(lines.at(table.rows()[row].line - 1)).append("\n");
  }
  return result;
}

void write_copy(const KittiDataset& split, std::span<const KeptLabels> kept, const fs::path& out) {
  const fs::path& part = split.part();
  const fs::path training = out / "training";
  fs::create_directories(training / "label_2");
  link_sensor_folders(part, training);
  link_folder(part / "../testing", out / "testing");

  LabelStatuses statuses = split.recorded_statuses();
  std::set<fs::path> rewritten;
  for (std::int64_t frame = 0; frame < split.size(); ++frame) {
    const fs::path name = split.label_file(frame).filename();
    write_file(training / "label_2" / name, kept_lines(split, frame, kept[frame]));
    rewritten.insert(name);
    statuses[split.name(frame)] = kept[frame].status;
  }
  for (const fs::path& file : files_in(part / "label_2", ".txt")) {
    if (!rewritten.contains(file.filename())) copy_text_file(file, training / "label_2" / file.filename());
  }
  write_file(training / kLabelStatusFile, format_label_statuses(statuses));
}

}  // namespace

void write_with_fewer_labels(const fs::path& folder, const Dataset& split, std::span<const KeptLabels> kept,
                             const fs::path& out) {
  require(std::ssize(kept) == split.size(), "there are {} frames, but kept labels for {}", split.size(),
          kept.size());
  write_linked_copy(folder, out, [&](const fs::path& draft) { write_copy(as_kitti(split), kept, draft); });
}

std::vector<std::string> read_frame_list(const Dataset& dataset, const fs::path& list) {
  return as_kitti(dataset).read_frame_list(list);
}

LabelFile completed_labels(const Dataset& dataset, std::int64_t frame, std::span<const NamedBox> added) {
  const KittiDataset& kitti = as_kitti(dataset);
  std::string text = own_text(kitti, frame);
  if (!added.empty() && !text.empty() && !text.ends_with('\n')) text += '\n';
  text += format_kitti_objects(to_kitti_objects(added, kitti.camera(frame)), BoxRole::result);
  return {kitti.label_file(frame).filename(), text};
}

}  // namespace lode
