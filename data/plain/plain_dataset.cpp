// Finding and reading the files.

#include "plain/plain_dataset.h"

#include "data/cvat.h"
#include "data/decisions.h"
#include "data/folders.h"
#include "data/scan_formats.h"
#include "datasets/passed_over.h"
#include "drives/drive_files.h"
#include "formats/problems.h"
#include "labels/box_forms.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// The first folder with one of these names, in any letter case.
std::optional<fs::path> folder_called(const fs::path& parent, std::span<const std::string_view> names) {
  const std::vector<fs::path> entries = entries_of(parent);
  for (const std::string_view name : names) {
    for (const fs::path& entry : entries) {
      if (same_name(entry.filename().native(), name) && is_folder(entry)) return entry;
    }
  }
  return std::nullopt;
}

std::optional<fs::path> labels_in(const fs::path& folder) {
  return folder_called(folder, PlainDataset::kLabelFolders);
}

std::optional<fs::path> scans_folder_in(const fs::path& folder) {
  constexpr std::string_view kNames[] = {"scans", "points", "lidar", "pointclouds", "point_clouds", "pcd"};
  if (auto own = folder_called(folder, kNames)) return own;
  if (is_folder(folder / "velodyne") && labels_in(folder) && !is_folder(folder / "calib"))
    return folder / "velodyne";
  return scans_in(folder, false).empty() ? std::nullopt : std::optional(folder);
}

}  // namespace

bool PlainDataset::recognises(const fs::path& folder) {
  const bool is_kitti = is_folder(folder / "training/calib") || is_folder(folder / "testing/calib") ||
                        is_folder(folder / "label_2");
  return !is_kitti && (scans_folder_in(folder) || cvat_form_of(folder));
}

bool PlainDataset::is_own_scan_folder(const fs::path& folder) {
  return scans_folder_in(folder) == folder;
}

PlainDataset::PlainDataset(const fs::path& folder, DatasetOptions options)
    : folder_(folder), options_(std::move(options)) {
  if (cvat_form_of(folder)) {
    read_export();
    read_drive();
  } else {
    const std::optional<fs::path> scans = scans_folder_in(folder);
    require(scans.has_value(), "{}: it has no scans. Put them into a folder called scans", folder.string());
    scan_folder_ = *scans;
    label_folder_ = labels_in(folder).value_or(scan_folder_);
    find_frames();
    read_drive();
    read_labels();
  }
  const Ledger ledger = find_ledger(folder);
  for (Frame& frame : frames_) frame.is_in_ledger = ledger.contains(frame.name);
  divide();
}

PlainDataset::PlainDataset(const fs::path& folder, std::string_view split, DatasetOptions options)
    : PlainDataset(folder, std::move(options)) {
  members_ = members_of(split);
}

void PlainDataset::find_frames() {
  std::map<std::string, Frame> by_name;
  Problems problems;
  const std::vector<fs::path> scans = find_scans(scan_folder_);
  if (scan_folder_ != folder_) warn_of_scans_beside(folder_, scans);
  for (const fs::path& scan : scans) {
    const auto [entry, is_new] = by_name.emplace(scan.stem(), Frame{.name = scan.stem(), .scan = scan});
    if (is_new) continue;
    problems.attempt([&, &first = entry->second] {
      fail("{} and {} would be the same frame. Rename or remove one", first.scan.string(), scan.string());
    });
  }
  std::vector<std::string> orphans;
  for (const fs::path& file : entries_of(label_folder_)) {
    require(!has_extension(file, ".xml") || !by_name.contains(file.stem()) || label_folder_ == scan_folder_,
            "{}: it is XML. {}", file.string(), kToolsThatAreRead);
    if (!is_box_file(file)) continue;
    const auto entry = by_name.find(file.stem());
    if (entry == by_name.end()) {
      orphans.push_back(file);
      continue;
    }
    Frame& frame = entry->second;
    if (file == frame.scan) continue;
    if (frame.label_file.empty()) {
      frame.label_file = file;
    } else {
      frame.error =
          fmt::format("{} and {} label the same scan. Remove one", frame.label_file.string(), file.string());
    }
  }
  problems.fail_if_any();
  for (auto& [name, frame] : by_name) frames_.push_back(std::move(frame));
  if (orphans.empty()) return;
  remarks_.push_back(
      fmt::format("Label files that have no scan of their name are left out: {}, the first being {}",
                  orphans.size(), orphans.front()));
}

// An export does not say whether a frame without boxes is empty or was never looked at, so it counts as
// unlabelled.
void PlainDataset::read_export() {
  is_export_ = true;
  scan_folder_ = label_folder_ = folder_;
  style_ = {.form = BoxForm::json};
  std::map<std::string, Frame> by_name;
  for (CvatFrame& frame : read_cvat(folder_)) {
    require(is_present(frame.scan), "{}: the scan is missing. In CVAT, export with 'Save images'",
            frame.scan.string());
    const fs::path file = frame.boxes.empty() ? fs::path() : frame.label_file;
    const Frame own = {frame.name, frame.scan, file, {style_, std::move(frame.boxes)}};
    require(by_name.emplace(frame.name, own).second, "{}: the frame {} is there twice",
            frame.label_file.string(), frame.name);
    if (is_present(folder_ / kTimesFile))
      require_distinct_tracks(own.labels, fmt::format("{}, frame {}", file.string(), frame.name));
  }
  require(!by_name.empty(), "{}: the export has no frames", folder_.string());
  for (auto& [name, frame] : by_name) frames_.push_back(std::move(frame));
}

void PlainDataset::read_drive() {
  const fs::path times_file = folder_ / kTimesFile;
  const fs::path poses_file = folder_ / kPosesFile;
  if (!is_present(times_file)) {
    if (is_present(poses_file))
      remarks_.push_back(fmt::format("{} is not used, since only {} makes a drive", kPosesFile, kTimesFile));
    return;
  }
  // Without leading zeros, 10 would come before 9, and every time would go to the wrong scan.
  const auto jump = std::ranges::adjacent_find(frames_, [](const Frame& a, const Frame& b) {
    return in_natural_order(a.name) > in_natural_order(b.name);
  });
  if (jump != frames_.end()) {
    fail(
        "{}: by name, the scan {} comes before {}, which can hardly be the order of time. Give the numbers "
        "equally many digits",
        times_file.string(), jump->name, std::next(jump)->name);
  }
  const std::vector<double> times = parse_times(read_text(times_file), times_file, frames_.size());
  for (std::size_t index = 0; index < frames_.size(); ++index) frames_[index].time = times[index];
  if (!is_present(poses_file) || options_.ignores_poses) return;
  const std::vector<Pose> poses = parse_poses(read_text(poses_file), poses_file, frames_.size());
  for (std::size_t index = 0; index < frames_.size(); ++index) frames_[index].pose = poses[index];
}

void PlainDataset::read_labels() {
  std::vector<BoxFile*> files;
  for (Frame& frame : frames_) {
    if (frame.label_file.empty() || !frame.error.empty()) continue;
    try {
      frame.labels = read_box_file(frame.label_file, BoxRole::label);
      if (is_drive()) require_distinct_tracks(frame.labels, frame.label_file.native());
      files.push_back(&frame.labels);
    } catch (const Error& error) {
      frame.error = error.what();
    }
  }
  settle_angles(files, label_folder_);
  const auto model = std::ranges::find_if(files, [](const BoxFile* file) { return !file->boxes.empty(); });
  style_ = model != files.end() ? (*model)->style : BoxStyle{.form = BoxForm::json};
}

PointCloud PlainDataset::points(std::int64_t frame) const {
  PointCloud cloud = read_scan_as(at(frame).scan, options_.columns);
  std::vector<std::string> fields = options_.fields;
  if (fields.empty())
    fields.assign(cloud.fields.begin(), cloud.fields.begin() + (cloud.column("intensity") ? 4 : 3));
  select_fields(cloud, fields, at(frame).scan.native());
  return cloud;
}

std::vector<LabelledObject> PlainDataset::objects(std::int64_t frame) const {
  const Frame& own = at(frame);
  require(own.error.empty(), "{}", own.error);
  require_no_labels_if_unlabelled(own.status, !own.labels.boxes.empty(), own.label_file);
  const bool is_on_map =
      std::ranges::any_of(own.labels.boxes, [](const StoredBox& box) { return may_be_on_map(box.centre); });
  const Vector3 origin = is_on_map ? read_scan_as(own.scan, options_.columns).origin : Vector3();
  std::vector<LabelledObject> found;
  for (const StoredBox& stored : own.labels.boxes) {
    const NamedBox local = stored.seen_from(origin);
    found.push_back({.class_name = local.class_name,
                     .box = local.box,
                     .velocity = local.velocity,
                     .track = local.track,
                     .is_model_labelled = stored.is_model_labelled});
  }
  return found;
}

std::set<fs::path> PlainDataset::scan_files() const {
  std::set<fs::path> files;
  for (const Frame& frame : frames_) files.insert(fs::weakly_canonical(frame.scan));
  return files;
}

std::string PlainDataset::place_of(std::int64_t frame, std::int64_t object) const {
  const Frame& own = at(frame);
  return own.labels.place_of(own.label_file.string() + (is_export_ ? ", frame " + own.name : ""), object);
}

std::vector<std::string> PlainDataset::file_errors(std::int64_t frame) const {
  Problems problems;
  problems.attempt([&] { points(frame); });
  problems.attempt([&] { objects(frame); });
  return problems.list();
}

}  // namespace lode
