#include <lode/data/results.h>
#include <lode/engine/log.h>

#include <algorithm>
#include <map>

#include "data/folders.h"
#include "data/image_boxes.h"
#include "data/kitti_tracks.h"
#include "data/scan_formats.h"
#include "data/stored_dataset.h"
#include "detection/metrics.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "metrics/benchmarks.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// By frame name.
using BoxFiles = std::map<std::string, fs::path>;

struct FramePaths {
  fs::path labels;
  /// Empty if there is no result file.
  fs::path results;
  bool is_partial = false;
  /// Of a plain dataset, which has settled their angles by all its files.
  std::optional<BoxFile> boxes;

  /// Where it lies in KITTI's layout, if it exists.
  fs::path calibration() const {
    return in_any_case(labels.parent_path() / ".." / "calib" / (labels.stem().native() + ".txt"));
  }
};

bool is_json(const fs::path& path) {
  return has_extension(path, ".json");
}

/// Where a frame has files of both kinds, the protocol's own kind counts.
BoxFiles box_files(const fs::path& path, bool prefer_json) {
  require(is_present(path), "{}: there is no such file or folder", path.string());
  if (!is_folder(path)) return {{path.stem(), path}};
  BoxFiles files;
  for (const fs::path& file : entries_of(path)) {
    if (is_box_file(file) && (!files.contains(file.stem()) || is_json(file) == prefer_json))
      files[file.stem()] = file;
  }
  // KITTI's submissions keep their files one level down.
  return files.empty() && is_folder(path / "data") ? box_files(path / "data", prefer_json) : files;
}

/// By frame name, with no results yet.
std::map<std::string, FramePaths> label_files(const fs::path& labels, std::string_view split,
                                              const ScoreSettings& settings) {
  const bool is_lidar = settings.protocol == "lidar";
  std::map<std::string, FramePaths> frames;
  if (is_dataset(labels) && !is_label_folder(labels)) {
    const std::unique_ptr<Dataset> dataset = open_dataset(labels, split.empty() ? "val" : split);
    const StoredDataset* const stored = dataset->stored();
    require(stored != nullptr, "{}: this kind of dataset has no label files that Lode reads. Use `lode eval`",
            labels.string());
    require(stored->labels_of(0).has_value(), "{}: score this dataset's results with --protocol {}",
            labels.string(), recognise_dataset(labels));
    if (!is_lidar) check_scoring(*dataset, settings);
    for (std::int64_t i = 0; i < dataset->size(); ++i) {
      const LabelStatus status = dataset->label_status(i);
      if (status == LabelStatus::none) continue;
      if (const std::optional<FrameLabels> own = stored->labels_of(i))
        frames[dataset->name(i)] = {own->file, {}, status == LabelStatus::partial, own->boxes};
    }
    return frames;
  }
  for (const auto& [name, path] : box_files(labels, is_lidar)) frames[name] = {path};
  require(!frames.empty(), "{}: the folder holds no .txt or .json label files, and is no dataset",
          labels.string());
  require(split.empty(), "{}: this is no dataset, so it has no split '{}'. Give the dataset's folder",
          labels.string(), split);
  return frames;
}

std::vector<FramePaths> pair_up(const fs::path& labels, const fs::path& results, std::string_view split,
                                const ScoreSettings& settings) {
  const std::map<std::string, FramePaths> truths = label_files(labels, split, settings);
  BoxFiles found = box_files(results, settings.protocol == "lidar");
  if (!is_folder(labels) && !is_folder(results)) return {{labels, results}};

  std::vector<FramePaths> frames;
  std::vector<std::string> missing;
  for (const auto& [name, frame] : truths) {
    const auto result = found.extract(name);
    frames.push_back(frame);
    if (result) frames.back().results = result.mapped();
    // The frames of a dataset with several drives are called DRIVE/SCAN.
    for (const char* ending : {".txt", ".json"}) {
      if (!result && name.find('/') != std::string::npos && is_present(results / (name + ending)))
        frames.back().results = results / (name + ending);
    }
    if (frames.back().results.empty()) missing.push_back(name);
  }
  if (!missing.empty()) {
    warn(
        fmt::format("{} of {} labelled frames have no result file in {} and count as having no detections; "
                    "the first is {}",
                    missing.size(), truths.size(), results.string(), missing.front()));
  }
  if (!found.empty()) {
    warn(fmt::format("result files that match no labelled frame are left out: {} of them, the first being {}",
                     found.size(), found.begin()->second.string()));
  }
  return frames;
}

std::vector<NamedBox> seen_from(const BoxFile& file, const Vector3& origin) {
  std::vector<NamedBox> boxes;
  for (const StoredBox& stored : file.boxes) boxes.push_back(stored.seen_from(origin));
  return boxes;
}

std::vector<KittiObject> kitti_found(const FramePaths& frame) {
  if (frame.results.empty()) return {};
  if (!is_json(frame.results)) return parse_kitti_objects(TextTable(frame.results), BoxRole::result);
  require(is_present(frame.calibration()),
          "{}: the kitti protocol scores in the camera's frame, so JSON results need {}. Write KITTI results "
          "with `lode detect --format kitti`",
          frame.results.string(), frame.calibration().string());
  BoxFile file = read_box_file(frame.results, BoxRole::result);
  settle_angles(std::array{&file}, frame.results.parent_path());
  return as_written(to_kitti_objects(seen_from(file, {}), read_kitti_calibration(frame.calibration())));
}

std::vector<ScoredFrame<KittiObject>> kitti_frames(const fs::path& labels, const fs::path& results,
                                                   std::string_view split, const ScoreSettings& settings) {
  if (is_kitti_tracking(labels)) {
    const std::unique_ptr<Dataset> dataset = open_dataset(labels, split.empty() ? "val" : split);
    check_scoring(*dataset, settings);
    return kitti_sequence_frames(*dataset, results);
  }
  std::vector<ScoredFrame<KittiObject>> frames;
  for (const FramePaths& frame : pair_up(labels, results, split, settings)) {
    require(!is_json(frame.labels), "{}: JSON labels have no image boxes. Use --protocol lidar",
            frame.labels.string());
    frames.push_back({parse_kitti_objects(TextTable(frame.labels), BoxRole::label), kitti_found(frame)});
  }
  return frames;
}

struct LidarBoxes {
  BoxFile file;
  /// KITTI lines with no calibration: they can be compared only with their like.
  bool centred_on_camera = false;
};

LidarBoxes lidar_boxes(const fs::path& path, BoxRole role, const fs::path& calibration) {
  if (path.empty()) return {};
  if (is_json(path)) return {read_box_file(path, role)};
  const TextTable table(path);
  const bool has_header = !table.header().columns.empty();
  constexpr std::size_t kBetweenTheLayouts = 12;
  // KITTI's lines begin with their type, and its header would too.
  const auto is_kitti = [&](const TextTable::Row& row) {
    return row.fields.size() >= kBetweenTheLayouts &&
           (!has_header || (row.fields.size() >= 15 && !parse_number(row.fields[0])));
  };
  const auto first = std::ranges::find(table.rows(), false, &TextTable::Row::is_heading);
  if (first == table.rows().end() || !is_kitti(*first)) return {read_box_file(path, role)};
  LidarBoxes read{.centred_on_camera = !is_present(calibration)};
  const Affine to_lidar = read.centred_on_camera
                              ? kCameraAxesToLidar
                              : read_kitti_calibration(calibration).lidar_to_camera.inverse();
  for (const KittiObject& object : parse_kitti_objects(table, role)) {
    if (object.is_dont_care()) continue;
    const Box box = to_lidar_box(object, to_lidar);
    read.file.boxes.push_back({{object.type, box, static_cast<float>(object.score)}, {box.x, box.y, box.z}});
  }
  return read;
}

std::vector<LidarBoxes> lidar_boxes(std::span<const FramePaths> frames, BoxRole role) {
  std::vector<LidarBoxes> all(frames.size());
  std::vector<BoxFile*> files;
  fs::path folder;
  for (std::size_t frame = 0; frame < frames.size(); ++frame) {
    const fs::path& path = role == BoxRole::label ? frames[frame].labels : frames[frame].results;
    const bool is_read = role == BoxRole::label && frames[frame].boxes;
    all[frame] =
        is_read ? LidarBoxes{*frames[frame].boxes} : lidar_boxes(path, role, frames[frame].calibration());
    if (!is_read) files.push_back(&all[frame].file);
    if (!path.empty()) folder = path.parent_path();
  }
  settle_angles(files, folder);
  return all;
}

std::vector<ScoredFrame<NamedBox>> lidar_frames(std::span<const FramePaths> paths) {
  const std::vector<LidarBoxes> labels = lidar_boxes(paths, BoxRole::label);
  const std::vector<LidarBoxes> results = lidar_boxes(paths, BoxRole::result);
  std::vector<ScoredFrame<NamedBox>> frames;
  for (std::size_t index = 0; index < paths.size(); ++index) {
    const FramePaths& frame = paths[index];
    const BoxFile& truths = labels[index].file;
    const BoxFile& found = results[index].file;
    require(labels[index].centred_on_camera == results[index].centred_on_camera || truths.boxes.empty() ||
                found.boxes.empty(),
            "{} and {}: one is in the camera's frame and one in the LiDAR's, so comparing them needs {}",
            frame.labels.string(), frame.results.string(), frame.calibration().string());
    // On a map, any place near the boxes keeps their digits.
    const Vector3 first = truths.boxes.empty() ? Vector3() : truths.boxes.front().centre;
    const Vector3 origin =
        std::max(std::fabs(first.x), std::fabs(first.y)) > kFarthestSensor ? first : Vector3();
    frames.push_back({seen_from(truths, origin), seen_from(found, origin), frame.is_partial});
  }
  return frames;
}

std::vector<std::string> labelled_classes(std::span<const ScoredFrame<NamedBox>> frames) {
  ClassList classes;
  for (const ScoredFrame<NamedBox>& frame : frames) {
    for (const NamedBox& truth : frame.truths) {
      if (!classes.label_of(truth.class_name) && !same_name(truth.class_name, "DontCare"))
        classes.names.push_back(truth.class_name);
    }
  }
  require(!classes.names.empty(), "the label files hold no box, so there is nothing to score");
  std::ranges::sort(classes.names);
  return classes.names;
}

/// Otherwise a detector that spells its classes differently would score 0 with no word of why.
template <class Object>
void warn_of_other_classes(const std::vector<ScoredFrame<Object>>& frames, std::string Object::* class_name,
                           const std::vector<std::string>& scored) {
  ClassList seen{scored};
  for (const ScoredFrame<Object>& frame : frames) {
    for (const Object& found : frame.found) {
      if (!seen.label_of(found.*class_name)) seen.names.push_back(found.*class_name);
    }
  }
  if (seen.names.size() == scored.size()) return;
  warn(fmt::format("results of the classes '{}' are left out, since only '{}' are scored",
                   join(std::span(seen.names).subspan(scored.size()), "', '"), join(scored, "', '")));
}

void warn_of_placeholders(std::span<const ScoredFrame<KittiObject>> frames, BoxRole role) {
  ImageBoxCount count;
  for (const ScoredFrame<KittiObject>& frame : frames)
    count.add(role == BoxRole::label ? frame.truths : frame.found);
  if (const auto warning = count.warning(role)) warn(*warning);
}

}  // namespace

Scores score_files(const fs::path& labels, const fs::path& results, std::string_view split,
                   ScoreSettings settings) {
  if (settings.protocol == "nuscenes" || settings.protocol == "waymo")
    return score_submission(settings.protocol, labels, results, split.empty() ? "val" : split);
  const bool lidar = settings.protocol == "lidar";
  if (!lidar && settings.classes.empty()) settings.classes = ScoreSettings().classes;
  if (lidar) {
    const std::vector<ScoredFrame<NamedBox>> frames = lidar_frames(pair_up(labels, results, split, settings));
    if (settings.classes.empty()) settings.classes = labelled_classes(frames);
    warn_of_other_classes(frames, &NamedBox::class_name, settings.classes);
    return lidar_metric(frames, scored_classes(settings), settings.distances);
  }
  const std::vector<ScoredClass> classes = scored_classes(settings);
  const std::vector<ScoredFrame<KittiObject>> frames = kitti_frames(labels, results, split, settings);
  warn_of_other_classes(frames, &KittiObject::type, settings.classes);
  // A dataset's labels were checked when it was opened.
  if (!is_dataset(labels)) warn_of_placeholders(frames, BoxRole::label);
  warn_of_placeholders(frames, BoxRole::result);
  return kitti_metric(frames, classes, settings.distances);
}

}  // namespace lode
