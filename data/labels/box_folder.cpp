#include "data/box_folder.h"

#include <algorithm>

#include "data/cvat.h"
#include "data/folders.h"
#include "engine/check.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kKittiFields = 15;

StoredBox stored_box(const KittiObject& object, const Calibration& calibration, std::int64_t track) {
  const Box box = to_lidar_box(object, calibration.lidar_to_camera.inverse());
  return {{.class_name = object.type, .box = box, .score = static_cast<float>(object.score), .track = track},
          {box.x, box.y, box.z},
          object.line,
          object.has_score};
}

Calibration needed(const std::optional<Calibration>& calibration, const fs::path& path) {
  if (!calibration)
    fail("{}: KITTI's boxes are in the camera's frame, so they need --calib DIR or their dataset",
         path.string());
  return *calibration;
}

}  // namespace

BoxFolder::BoxFolder(const fs::path& folder, BoxRole role) : folder_(unpacked(folder)), role_(role) {
  require(is_folder(folder_), "{}: there is no such folder of boxes", folder_.string());
  for (CvatFrame& frame : read_cvat(folder_)) exported_[frame.name] = std::move(frame.boxes);
  if (cvat_form_of(folder_)) return;
  // As SUSTechPOINTS keeps a scene.
  if (is_folder(folder_ / "lidar") && is_folder(folder_ / "label")) folder_ /= "label";
  for (const fs::path& entry : entries_of(folder_)) {
    if (is_box_file(entry)) add(entry, entry.stem());
    if (entry.filename() == "ImageSets" || !is_folder(entry)) continue;
    for (const fs::path& file : entries_of(entry)) {
      if (is_box_file(file)) add(file, entry.filename() / file.stem());
    }
  }
}

void BoxFolder::add(const fs::path& file, const std::string& frame) {
  // KITTI numbers its sequences with four digits, and its frames with six.
  constexpr std::size_t kSequenceDigits = 4;
  if (has_extension(file, ".txt") && file.stem().native().size() <= kSequenceDigits) {
    if (const TextTable table(file); has_kitti_tracks(table)) {
      std::ranges::move(parse_kitti_tracks(table, role_), std::back_inserter(sequences_[file.stem()]));
      return;
    }
  }
  files_.emplace(frame, file);
}

std::vector<std::string> BoxFolder::frames() const {
  std::vector<std::string> names;
  for (const auto& [name, file] : files_) names.push_back(name);
  for (const auto& [name, boxes] : exported_) names.push_back(name);
  return names;
}

BoxFile BoxFolder::read_lidar_form(const fs::path& file) const {
  std::vector<BoxFile> read = {read_box_file(file, role_)};
  // Whether labelCloud's angles are degrees shows only in all of its files together.
  for (const auto& [name, other] : files_) {
    if (read.front().style.form != BoxForm::label_cloud) break;
    if (other != file && other.parent_path() == file.parent_path())
      read.push_back(read_box_file(other, role_));
  }
  std::vector<BoxFile*> all;
  for (BoxFile& each : read) all.push_back(&each);
  settle_angles(all, file.parent_path());
  return std::move(read.front());
}

std::optional<std::vector<StoredBox>> BoxFolder::read(const std::string& frame,
                                                      const std::optional<Calibration>& calibration) const {
  if (const auto exported = exported_.find(frame); exported != exported_.end()) return exported->second;
  std::vector<StoredBox> boxes;
  if (const auto sequence = sequences_.find(fs::path(frame).parent_path()); sequence != sequences_.end()) {
    const double number = parse_number(fs::path(frame).filename().native()).value_or(-1);
    for (const KittiTrackedObject& object : sequence->second) {
      if (static_cast<double>(object.frame) == number && !object.is_dont_care())
        boxes.push_back(stored_box(object, needed(calibration, folder_), object.track));
    }
    return boxes;
  }
  const auto entry = files_.find(frame);
  if (entry == files_.end()) return std::nullopt;
  const fs::path& file = entry->second;
  if (has_extension(file, ".json")) return read_lidar_form(file).boxes;
  const TextTable table(file);
  if (table.rows().empty() || table.rows().back().fields.size() < kKittiFields)
    return read_lidar_form(file).boxes;
  for (const KittiObject& object : parse_kitti_objects(table, role_)) {
    if (!object.is_dont_care()) boxes.push_back(stored_box(object, needed(calibration, file), kNoTrack));
  }
  return boxes;
}

}  // namespace lode
