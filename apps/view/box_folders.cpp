#include "view/box_folders.h"

#include <algorithm>

#include "data/folders.h"
#include "data/kitti_format.h"
#include "engine/check.h"

namespace lode {
namespace {

constexpr std::size_t kKittiFields = 15;

}  // namespace

BoxFolder::BoxFolder(std::filesystem::path folder, BoxRole role) : folder_(std::move(folder)), role_(role) {
  require(is_folder(folder_), "{}: there is no such folder of boxes", folder_.string());
  std::ranges::copy_if(entries_of(folder_), std::back_inserter(files_), is_box_file);
}

bool BoxFolder::add_to(ShownFrame& frame, const std::optional<Calibration>& calibration) const {
  const auto path =
      std::ranges::find(files_, frame.name, [](const auto& file) { return file.stem().string(); });
  if (path == files_.end()) return false;
  const auto add = [&](const NamedBox& box, bool has_score) {
    frame.boxes.push_back({box, role_ == BoxRole::result ? BoxKind::found
                                : has_score              ? BoxKind::mined
                                                         : BoxKind::given});
  };

  if (!has_extension(*path, ".json")) {
    const TextTable table(*path);
    if (!table.rows().empty() && table.rows().back().fields.size() >= kKittiFields) {
      require(calibration.has_value(),
              "{}: KITTI's boxes are in the camera's frame, so they need --calib DIR", path->string());
      for (const KittiObject& object : parse_kitti_objects(table, role_)) {
        if (object.is_dont_care()) continue;
        add({object.type, to_lidar_box(object, calibration->lidar_to_camera.inverse()),
             static_cast<float>(object.score)},
            std::ranges::any_of(table.rows(), [&](const TextTable::Row& row) {
              return row.line == object.line && row.fields.size() > kKittiFields;
            }));
      }
      return true;
    }
  }

  std::vector<BoxFile> read = {read_box_file(*path, role_)};
  // Whether labelCloud's angles are degrees shows only in all of its files together.
  for (std::size_t other = 0; read.front().style.form == BoxForm::label_cloud && other < files_.size();
       ++other) {
    if (files_[other] != *path && files_[other].filename() != kLabelCloudSettings)
      read.push_back(read_box_file(files_[other], role_));
  }
  std::vector<BoxFile*> all;
  for (BoxFile& file : read) all.push_back(&file);
  settle_angles(all, folder_);
  for (const StoredBox& stored : read.front().boxes)
    add(stored.seen_from(frame.points.origin), stored.is_model_labelled);
  return true;
}

}  // namespace lode
