#include "plain/drive_folders.h"

#include <lode/engine/log.h>

#include <algorithm>

#include "data/dataset_check.h"
#include "data/folders.h"
#include "data/frame_lists.h"
#include "datasets/linked_copy.h"
#include "engine/check.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> drives_in(const fs::path& folder) {
  std::vector<std::string> names;
  for (const fs::path& entry : entries_of(folder)) {
    if (is_present(entry / kTimesFile) && PlainDataset::recognises(entry)) names.push_back(entry.filename());
  }
  return names;
}

/// Each drive that has frames of the split, with the name of those frames' split within the drive.
std::vector<std::pair<std::string, std::string>> parts_of(const fs::path& folder, std::string_view split,
                                                          const DatasetOptions& options) {
  std::vector<std::string> names = drives_in(folder);
  const NameIndex known(names);
  std::vector<std::pair<std::string, std::string>> parts;
  if (const std::optional<fs::path> list = own_split_list(folder, split)) {
    for (const std::string& name : read_name_list(*list, known)) parts.emplace_back(name, "all");
    return parts;
  }
  for (const char* other : {"train", "val", "test"}) {
    const std::optional<fs::path> list = split == "all" ? std::nullopt : own_split_list(folder, other);
    for (const std::string& name : list ? read_name_list(*list, known) : std::vector<std::string>())
      std::erase(names, name);
  }
  const bool is_whole = split == "all" || (split == "train" && own_split_list(folder, "val"));
  for (const std::string& name : names) {
    if (is_whole || std::ranges::count(PlainDataset::splits(folder / name, options), split) > 0)
      parts.emplace_back(name, is_whole ? "all" : split);
  }
  return parts;
}

}  // namespace

bool DriveFolders::recognises(const fs::path& folder) {
  return is_folder(folder) && !PlainDataset::recognises(folder) && !drives_in(folder).empty();
}

std::vector<std::string> DriveFolders::splits(const fs::path& folder, const DatasetOptions& options) {
  std::vector<std::string> found;
  for (const char* split : {"train", "val", "test"}) {
    if (!parts_of(folder, split, options).empty()) found.emplace_back(split);
  }
  return found;
}

DriveFolders::DriveFolders(const fs::path& folder, std::string_view split, const DatasetOptions& options)
    : folder_(folder) {
  for (const auto& [name, own_split] : parts_of(folder, split, options)) {
    drives_.push_back({name, std::make_unique<PlainDataset>(folder / name, own_split, options)});
    const Dataset& drive = *drives_.back().frames;
    for (std::int64_t frame = 0; frame < drive.size(); ++frame)
      frames_.emplace_back(drives_.size() - 1, frame);
    for (const std::string& remark : own_split == "all" ? std::vector<std::string>() : drive.remarks())
      remarks_.push_back(fmt::format("{}: {}", name, remark));
  }
  for (const fs::path& entry : entries_of(folder)) {
    if (is_folder(entry) && !is_present(entry / kTimesFile) && PlainDataset::recognises(entry))
      warn(fmt::format("{}: it has no {}, so it is no drive, and is left out", entry.string(), kTimesFile));
  }
}

std::vector<std::string> DriveFolders::read_frame_list(const fs::path& list) const {
  return read_name_list(list, NameIndex(frame_names(*this)));
}

LabelFile DriveFolders::completed_labels(std::int64_t frame, std::span<const NamedBox> added) const {
  LabelFile file = ask(&StoredDataset::completed_labels, frame, added);
  file.name.insert(0, sequence(frame) + "/");
  return file;
}

void DriveFolders::write_copy(std::span<const KeptLabels> kept, const fs::path& out) const {
  for (const auto& [name, frames] : drives_) {
    frames->write_copy(kept.first(frames->size()), out / name);
    kept = kept.subspan(frames->size());
  }
  for (const std::string& name : drives_in(folder_)) {
    if (!is_present(out / name)) link_folder(folder_ / name, out / name);
  }
}

std::set<fs::path> DriveFolders::scan_files() const {
  std::set<fs::path> files;
  for (const Member& drive : drives_) files.merge(drive.frames->scan_files());
  return files;
}

}  // namespace lode
