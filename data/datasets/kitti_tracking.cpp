#include "datasets/kitti_tracking.h"

#include <lode/data/results.h>

#include <algorithm>
#include <cmath>

#include "data/dataset_check.h"
#include "data/folders.h"
#include "data/frame_lists.h"
#include "data/geometry.h"
#include "data/virtual_points.h"
#include "datasets/linked_copy.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// As AB3DMOT and the trackers after it divide the training sequences.
constexpr std::array kValSequences = {"0001", "0006", "0008", "0010", "0012", "0013",
                                      "0014", "0015", "0016", "0018", "0019"};

fs::path part_for(const fs::path& folder, std::string_view split) {
  if (is_folder(folder / "velodyne")) return folder;
  return folder / (split == "test" || !is_folder(folder / "training") ? "testing" : "training");
}

fs::path text_file(const fs::path& part, const char* kind, const std::string& sequence) {
  return part / kind / (sequence + ".txt");
}

std::vector<std::string> sequences_in(const fs::path& part) {
  std::vector<std::string> names;
  if (!is_folder(part / "velodyne")) return names;
  for (const fs::path& entry : entries_of(part / "velodyne")) {
    if (!entry.has_extension() && is_folder(entry) && is_present(text_file(part, "calib", entry.filename())))
      names.push_back(entry.filename());
  }
  return names;
}

std::vector<std::string> sequences_of(const fs::path& folder, std::string_view split) {
  const fs::path part = part_for(folder, split);
  std::vector<std::string> names = sequences_in(part);
  const NameIndex known(names);
  const auto listed = [&](std::string_view name) -> std::optional<std::vector<std::string>> {
    const std::optional<fs::path> list = own_split_list(folder, name);
    return list ? std::optional(read_name_list(*list, known)) : std::nullopt;
  };
  if (auto own = listed(split)) return *own;
  if (split == "all" || part.filename() == "testing")
    return split == "all" || split == "test" ? names : decltype(names)();
  const std::optional<std::vector<std::string>> own_val = listed("val");
  const std::vector<std::string> own_train = listed("train").value_or(decltype(names)());
  std::erase_if(names, [&](const std::string& name) {
    const bool is_val =
        own_val ? std::ranges::count(*own_val, name) > 0
                : std::ranges::count(kValSequences, name) > 0 && std::ranges::count(own_train, name) == 0;
    return split != (is_val ? "val" : "train");
  });
  return names;
}

Affine turn_about(int axis, double angle) {
  const std::size_t a = (axis + 1) % 3;
  const std::size_t b = (axis + 2) % 3;
  Affine turn;
  turn.rows.at(5 * a) = turn.rows.at(5 * b) = math::cos(angle);
  turn.rows.at(4 * b + a) = math::sin(angle);
  turn.rows.at(4 * a + b) = -math::sin(angle);
  return turn;
}

/// A line begins with latitude, longitude, altitude, roll, pitch and yaw. The world is Mercator's projection,
/// true to scale at the first line.
std::vector<Affine> read_oxts(const fs::path& path, const Affine& imu_to_lidar) {
  constexpr double kEarthRadius = 6378137;
  constexpr double kDegree = math::kPi / 180;
  const TextTable table(path);
  std::vector<Affine> poses;
  double scale = 0;
  for (const TextTable::Row& row : table.rows()) {
    if (row.fields.size() < 6)
      table.fail_at(row, "expected latitude, longitude, altitude, roll, pitch and yaw");
    const double latitude = table.number(row, 0, "latitude") * kDegree;
    if (std::fabs(latitude) > 89 * kDegree) table.fail_at(row, "the latitude must lie between -89 and 89");
    if (poses.empty()) scale = kEarthRadius * math::cos(latitude);
    Affine pose = turn_about(2, table.number(row, 5, "yaw"))
                      .after(turn_about(1, table.number(row, 4, "pitch")))
                      .after(turn_about(0, table.number(row, 3, "roll")));
    pose.rows[3] = scale * table.number(row, 1, "longitude") * kDegree;
    pose.rows[7] = scale * math::log((1 + math::sin(latitude)) / math::cos(latitude));
    pose.rows[11] = table.number(row, 2, "altitude");
    poses.push_back(pose.after(imu_to_lidar.inverse()));
  }
  return poses;
}

/// Tracking labels give truncation as 0, 1 or 2, where the object benchmark's levels expect a share.
KittiObject with_truncated_share(KittiObject label) {
  if (label.truncation >= 1) label.truncation = label.truncation == 1 ? 0.4 : 0.8;
  return label;
}

}  // namespace

bool KittiTracking::recognises(const fs::path& folder) {
  return !sequences_in(part_for(folder, "all")).empty();
}

std::vector<std::string> KittiTracking::splits(const fs::path& folder, const DatasetOptions& /*options*/) {
  std::vector<std::string> found;
  for (const char* split : {"train", "val", "test"}) {
    if (!sequences_of(folder, split).empty()) found.emplace_back(split);
  }
  return found;
}

KittiTracking::KittiTracking(const fs::path& folder, std::string_view split, DatasetOptions options)
    : part_(part_for(folder, split)), options_(std::move(options)) {
  require(!options_.virtual_points,
          "{}: virtual points need KITTI's object layout. Choose a model without them", folder.string());
  for (const std::string& name : sequences_of(folder, split)) add_sequence(name);
  require(!frames_.empty(), "{}: it has no sequence of the split '{}'. List some in ImageSets/{}.txt",
          folder.string(), split, split);
  statuses_ = read_label_statuses(part_ / kLabelStatusFile);
  warn_of_unknown_frames(statuses_, part_ / kLabelStatusFile, [&](const std::string& name) {
    return is_present(part_ / "velodyne" / (name + ".bin"));
  });
}

void KittiTracking::add_sequence(const std::string& name) {
  const fs::path calibration = text_file(part_, "calib", name);
  const fs::path labels = text_file(part_, "label_02", name);
  const fs::path oxts = text_file(part_, "oxts", name);
  Sequence& sequence =
      sequences_.emplace_back(Sequence{name, read_kitti_calibration(calibration), is_present(labels)});
  if (is_present(oxts) && !options_.ignores_poses)
    sequence.poses = read_oxts(oxts, read_kitti_imu_mounting(calibration));

  std::map<std::int64_t, std::vector<KittiTrackedObject>> by_frame;
  if (sequence.is_labelled) {
    const std::string text = read_text(labels);
    for (const std::string_view line : lines_of(text)) sequence.lines.emplace_back(line);
    for (const KittiTrackedObject& label : parse_kitti_tracks(TextTable(text, labels), BoxRole::label))
      by_frame[label.frame].push_back(label);
  }
  for (const fs::path& scan : find_scans(part_ / "velodyne" / name)) {
    const double place = parse_number(scan.stem().native()).value_or(-1);
    require(place >= 0 && place < 1e9, "{}: a scan of a sequence must be named by its number", scan.string());
    const auto number = static_cast<std::int64_t>(place);
    require(sequence.poses.empty() || number < std::ssize(sequence.poses),
            "{}, line {}: the file ends there, but there is a scan {}", oxts.string(), sequence.poses.size(),
            number);
    frames_.push_back({sequences_.size() - 1, number, scan, std::move(by_frame[number])});
  }
}

std::string KittiTracking::name(std::int64_t frame) const {
  return sequence(frame) + "/" + frames_[frame].scan.stem().string();
}

PointCloud KittiTracking::recorded_points(std::int64_t frame) const {
  return read_scan_as(frames_.at(frame).scan, options_.columns);
}

PointCloud KittiTracking::points(std::int64_t frame) const {
  PointCloud cloud = recorded_points(frame);
  const Calibration& view = sequence_of(frame).camera;
  if (options_.camera_view_only)
    cloud.keep_if([&](const float* point) { return view.sees(position_of(point)); });
  return cloud;
}

CameraFiles KittiTracking::camera_files(std::int64_t frame) const {
  return {.image = find_image(part_ / "image_02" / sequence(frame), frames_.at(frame).scan.stem())};
}

LabelStatus KittiTracking::label_status(std::int64_t frame) const {
  if (const auto recorded = statuses_.find(name(frame)); recorded != statuses_.end()) return recorded->second;
  const LabelStatus status = options_.labels.value_or(LabelStatus::full);
  const bool is_bare = status == LabelStatus::partial && boxed_labels(frame).empty();
  return sequence_of(frame).is_labelled && !is_bare ? status : LabelStatus::none;
}

std::vector<KittiTrackedObject> KittiTracking::boxed_labels(std::int64_t frame) const {
  std::vector<KittiTrackedObject> labels = frames_.at(frame).labels;
  std::erase_if(labels, [](const KittiObject& label) { return label.is_dont_care(); });
  return labels;
}

std::vector<KittiObject> KittiTracking::camera_labels(std::int64_t frame) const {
  std::vector<KittiObject> labels;
  std::ranges::transform(frames_.at(frame).labels, std::back_inserter(labels), with_truncated_share);
  return labels;
}

std::vector<LabelledObject> KittiTracking::objects(std::int64_t frame) const {
  const std::vector<KittiTrackedObject> labels = boxed_labels(frame);
  require_no_labels_if_unlabelled(label_status(frame), !labels.empty(),
                                  text_file(part_, "label_02", sequence(frame)));
  std::vector<LabelledObject> objects = to_lidar_objects(camera_labels(frame), camera(frame));
  for (std::size_t index = 0; index < objects.size(); ++index) objects[index].track = labels[index].track;
  return objects;
}

std::string KittiTracking::place_of(std::int64_t frame, std::int64_t object) const {
  return fmt::format("{}, line {}", text_file(part_, "label_02", sequence(frame)).string(),
                     boxed_labels(frame).at(object).line);
}

std::optional<double> KittiTracking::time(std::int64_t frame) const {
  return static_cast<double>(frames_.at(frame).number) / 10;
}

std::optional<Pose> KittiTracking::pose(std::int64_t frame) const {
  const std::vector<Affine>& poses = sequence_of(frame).poses;
  return poses.empty() ? std::nullopt : std::optional(Pose{poses[frames_[frame].number]});
}

std::vector<std::string> KittiTracking::read_frame_list(const fs::path& list) const {
  return read_name_list(list, NameIndex(frame_names(*this)));
}

LabelFile KittiTracking::completed_labels(std::int64_t frame, std::span<const NamedBox> added) const {
  LabelFile file = {sequence(frame) + ".txt"};
  for (const KittiObject& label : frames_[frame].labels) file.text += line_of(frame, label);
  const std::vector<KittiObject> objects = to_kitti_objects(added, camera(frame));
  for (std::size_t index = 0; index < added.size(); ++index)
    file.text += format_kitti_track({objects[index], frames_[frame].number, added[index].track});
  return file;
}

void KittiTracking::write_copy(std::span<const KeptLabels> kept, const fs::path& out) const {
  const fs::path training = out / "training";
  fs::create_directories(training);
  for (const char* name : {"velodyne", "calib", "oxts", "image_02"})
    link_folder(part_ / name, training / name);
  for (const fs::path& file : files_in(part_ / "label_02", ".txt"))
    copy_text_file(file, training / "label_02" / file.filename());

  LabelStatuses statuses = statuses_;
  std::map<std::string, std::string> texts;
  for (std::int64_t frame = 0; frame < size(); ++frame) {
    statuses[name(frame)] = kept[frame].status;
    std::string& text = texts[sequence(frame)];
    std::int64_t index = 0;
    for (const KittiObject& label : frames_[frame].labels) {
      if (label.is_dont_care() || std::ranges::binary_search(kept[frame].objects, index++) ||
          kept[frame].status == LabelStatus::full)
        text += line_of(frame, label);
    }
  }
  for (const auto& [name, text] : texts) write_file(text_file(training, "label_02", name), text);
  write_file(training / kLabelStatusFile, format_label_statuses(statuses));
}

bool is_kitti_tracking(const std::filesystem::path& folder) {
  return is_folder(folder) && KittiTracking::recognises(folder);
}

}  // namespace lode
