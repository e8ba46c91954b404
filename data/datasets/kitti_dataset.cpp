#include "datasets/kitti_dataset.h"

#include <lode/data/results.h>
#include <lode/engine/log.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "data/folders.h"
#include "data/frame_lists.h"
#include "data/image_boxes.h"
#include "datasets/kitti_scan.h"
#include "engine/check.h"
#include "engine/embedded_file.h"
#include "formats/problems.h"

namespace lode {

std::span<const EmbeddedFile> kitti_splits();

namespace {

namespace fs = std::filesystem;

/// velodyne_reduced holds the scans cropped to the camera's view, and is all that some users keep.
fs::path scan_folder(const fs::path& part) {
  const bool only_reduced = !is_folder(part / "velodyne") && is_folder(part / "velodyne_reduced");
  return part / (only_reduced ? "velodyne_reduced" : "velodyne");
}

/// The training/ or testing/ folder that holds a split's files.
fs::path part_for(const fs::path& folder, std::string_view split) {
  if (is_folder(scan_folder(folder))) return folder;
  return folder / (split == "test" || !is_folder(folder / "training") ? "testing" : "training");
}

/// Testing frames reuse the names of training frames, so the lists of one must not be used on the other.
bool suits(const fs::path& part, std::string_view split) {
  std::error_code ignored;
  const fs::path name = fs::weakly_canonical(part / ".", ignored).filename();
  return split == "all" || (split == "test" ? name != "training" : name != "testing");
}

std::optional<fs::path> own_list(const fs::path& folder, std::string_view split) {
  return own_split_list(KittiDataset::list_folder(folder).parent_path(), split);
}

bool has_scan(const fs::path& scans, const std::string& name) {
  return is_present(in_any_case(scans / (name + ".bin")));
}

/// A list may be a listing of one of the folders, and spreadsheets strip leading zeros.
std::string frame_meant(std::string name, const fs::path& scans) {
  constexpr std::size_t kDigits = 6;
  for (const std::string_view extension : {".bin", ".txt", ".png", ".jpg"}) {
    if (has_extension(name, extension) && !has_scan(scans, name)) name = fs::path(name).stem();
  }
  if (name.size() < kDigits && name.find_first_not_of("0123456789") == std::string::npos &&
      !has_scan(scans, name))
    name.insert(0, kDigits - name.size(), '0');
  return name;
}

LabelStatuses read_statuses(const fs::path& path, const fs::path& scans) {
  LabelStatuses statuses;
  for (const auto& [name, status] : read_label_statuses(path))
    statuses.emplace(frame_meant(name, scans), status);
  warn_of_unknown_frames(statuses, path, [&](const std::string& name) { return has_scan(scans, name); });
  return statuses;
}

/// A line holds a frame's name, and in the published few-label lists its place in train.txt as well.
std::vector<std::string> read_list(TextTable table, const fs::path& scans) {
  table.drop_rows_before([&](const TextTable::Row& row) {
    return has_digit(row.fields[0]) || has_scan(scans, frame_meant(row.fields[0], scans));
  });
  std::vector<std::string> names;
  std::set<std::string> seen;
  for (const TextTable::Row& row : table.rows()) {
    std::string name = row.fields[0];
    if (name.empty() || name.find('/') != std::string::npos || row.fields.size() > 2) {
      table.fail_at(row, "expected one frame name a line, such as 000123, with no folder");
    }
    name = frame_meant(name, scans);
    if (!seen.insert(name).second)
      table.fail_at(row, fmt::format("the frame {} is listed twice. Remove one", name));
    names.push_back(name);
  }
  return names;
}

std::vector<std::string> published_list(std::string_view split, const fs::path& scans) {
  std::vector<std::string> names;
  for (const EmbeddedFile& list : kitti_splits()) {
    const std::string name = fs::path(list.path).stem();
    if (name != split && !(split == "trainval" && (name == "train" || name == "val"))) continue;
    for (std::string& frame : read_list(TextTable(list.text, name), scans)) names.push_back(std::move(frame));
  }
  return names;
}

/// The frames of a published list that are there. A user's own train list keeps its frames out of the
/// published val split, and the other way round, or a model would be scored on what it was trained on.
std::vector<std::string> usable_frames(const fs::path& folder, std::string_view split,
                                       const fs::path& scans) {
  std::set<std::string> taken;
  const std::optional<fs::path> rival = own_list(folder, split == "val" ? "train" : "val");
  if (rival && (split == "val" || split == "train")) {
    const std::vector<std::string> listed = read_list(TextTable(*rival), scans);
    taken.insert(listed.begin(), listed.end());
  }
  std::vector<std::string> names = published_list(split, scans);
  std::erase_if(names,
                [&](const std::string& name) { return taken.contains(name) || !has_scan(scans, name); });
  return names;
}

std::vector<std::string> names_in_split(const fs::path& folder, std::string_view split,
                                        const fs::path& scans) {
  std::vector<std::string> names;
  if (const std::optional<fs::path> list = own_list(folder, split)) {
    names = read_list(TextTable(*list), scans);
    require(!names.empty(), "{}: the list is empty. Put one frame name on each line", list->string());
    return names;
  }
  if (split == "all") {
    for (const fs::path& scan : find_scans(scans)) names.push_back(scan.stem());
    return names;
  }
  const std::vector<std::string> published = published_list(split, scans);
  require(!published.empty(),
          "{}: there is no split '{}'. Use train, val, trainval, test or all, or list its frames in "
          "ImageSets/{}.txt",
          folder.string(), split, split);
  names = usable_frames(folder, split, scans);
  require(!names.empty(),
          "{}: it has no unlisted frame of KITTI's published {} split. List your frames in ImageSets/{}.txt",
          scans.string(), split, split);
  if (names.size() < published.size()) {
    warn(
        fmt::format("{} has no ImageSets/{}.txt, so KITTI's published list is used: {} of its {} frames are "
                    "there and in no other list",
                    folder.string(), split, names.size(), published.size()));
  }
  return names;
}

}  // namespace

bool KittiDataset::recognises(const fs::path& folder) {
  return is_folder(scan_folder(part_for(folder, "train"))) ||
         is_folder(scan_folder(part_for(folder, "test")));
}

std::vector<std::string> KittiDataset::splits(const fs::path& folder, const DatasetOptions& /*options*/) {
  std::vector<std::string> found;
  for (const std::string_view split : {"train", "val", "test"}) {
    const fs::path part = part_for(folder, split);
    const fs::path scans = scan_folder(part);
    if (!is_folder(scans) || !suits(part, split)) continue;
    if (own_list(folder, split) || !usable_frames(folder, split, scans).empty()) found.emplace_back(split);
  }
  return found;
}

// In the dataset or, if `folder` is training/ itself, beside it.
fs::path KittiDataset::list_folder(const fs::path& folder) {
  const bool look_beside = is_folder(scan_folder(folder)) && !is_folder(folder / "ImageSets");
  return (look_beside ? folder / ".." : folder) / "ImageSets";
}

KittiDataset::KittiDataset(const fs::path& folder, std::string_view split, DatasetOptions options)
    : part_(part_for(folder, split)), scans_(scan_folder(part_)), options_(std::move(options)) {
  require(is_folder(scans_) && suits(part_, split), "{}: the split '{}' needs the folder {}/velodyne",
          folder.string(), split, split == "test" ? "testing" : "training");
  require(is_folder(part_ / "calib"),
          "{}: the folder is missing. It is KITTI's download 'camera calibration matrices'",
          (part_ / "calib").string());
  names_ = names_in_split(folder, split, scans_);
  if (!is_folder(part_ / "label_2")) options_.labels = LabelStatus::none;
  statuses_ = read_statuses(part_ / kLabelStatusFile, scans_);
}

LabelStatus KittiDataset::label_status(std::int64_t frame) const {
  if (const auto recorded = statuses_.find(name(frame)); recorded != statuses_.end()) return recorded->second;
  const bool lacks_file = options_.labels == LabelStatus::partial && !is_present(label_file(frame));
  return lacks_file ? LabelStatus::none : options_.labels.value_or(LabelStatus::full);
}

std::vector<std::string> KittiDataset::read_frame_list(const fs::path& list) const {
  return read_list(TextTable(list), scans_);
}

Calibration KittiDataset::camera(std::int64_t frame) const {
  return read_kitti_calibration(text_file("calib", frame));
}

PointCloud KittiDataset::points(std::int64_t frame) const {
  return read_kitti_scan(scan_file(frame), part_, options_, [&] { return camera(frame); });
}

CameraFiles KittiDataset::camera_files(std::int64_t frame) const {
  return CameraFiles::in(part_, name(frame));
}

bool KittiDataset::lacks_image(std::int64_t frame) const {
  return scan_lacks_image(scan_file(frame), part_, options_);
}

std::vector<KittiObject> KittiDataset::camera_labels(std::int64_t frame) const {
  const fs::path path = label_file(frame);
  const bool is_unlabelled = label_status(frame) == LabelStatus::none;
  if (is_unlabelled && (!statuses_.contains(name(frame)) || !is_present(path))) return {};
  require(
      is_present(path),
      "{}: the label file is missing. A frame with no objects needs an empty one, and an unlabelled frame "
      "needs the status none in {}",
      path.string(), kLabelStatusFile);
  std::vector<KittiObject> labels = parse_kitti_objects(TextTable(path), BoxRole::label);
  require_no_labels_if_unlabelled(label_status(frame),
                                  !std::ranges::all_of(labels, &KittiObject::is_dont_care), path);
  return labels;
}

std::vector<LabelledObject> KittiDataset::objects(std::int64_t frame) const {
  const Calibration calibration = camera(frame);
  return to_lidar_objects(camera_labels(frame), calibration);
}

std::vector<LabelledObject> to_lidar_objects(std::span<const KittiObject> labels,
                                             const Calibration& calibration) {
  const Affine camera_to_lidar = calibration.lidar_to_camera.inverse();
  std::vector<LabelledObject> found;
  for (KittiObject object : labels) {
    if (object.is_dont_care()) continue;
    // A placeholder does not say that the object is too small to be pasted.
    if (lacks_image_box(object)) object.image_box.bottom = HUGE_VAL;
    const bool scored =
        std::ranges::any_of(kKittiLevels, [&](const KittiLevel& level) { return level.admits(object); });
    found.push_back({.class_name = object.type,
                     .box = to_lidar_box(object, camera_to_lidar),
                     .scored = scored,
                     .is_model_labelled = object.has_score});
  }
  return found;
}

std::optional<GroundPlane> KittiDataset::road_plane(std::int64_t frame) const {
  const fs::path path = text_file("planes", frame);
  if (!is_present(path)) return std::nullopt;
  return read_kitti_road_plane(path, camera(frame));
}

std::vector<std::string> KittiDataset::file_errors(std::int64_t frame) const {
  Problems problems;
  problems.attempt([&] { points(frame); });
  problems.attempt([&] { camera(frame); });
  problems.attempt([&] { camera_labels(frame); });
  problems.attempt([&] { road_plane(frame); });
  return problems.list();
}

std::string KittiDataset::place_of(std::int64_t frame, std::int64_t object) const {
  std::vector<KittiObject> labels = camera_labels(frame);
  std::erase_if(labels, [](const KittiObject& label) { return label.is_dont_care(); });
  return fmt::format("{}, line {}", label_file(frame).string(), labels.at(object).line);
}

}  // namespace lode
