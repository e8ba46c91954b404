#include "data/nuscenes_dataset.h"

#include <mutex>
#include <set>

#include "data/binary_table.h"
#include "data/folders.h"
#include "data/frame_lists.h"
#include "data/geometry.h"
#include "data/scan_formats.h"
#include "data/virtual_points.h"
#include "engine/check.h"
#include "engine/embedded_file.h"
#include "virtual/mvp_points.h"

namespace lode {

std::span<const EmbeddedFile> nuscenes_splits();

namespace {

namespace fs = std::filesystem;

/// Empty if the folder lacks the tables that a split needs.
fs::path tables_for(const fs::path& folder, std::string_view split) {
  std::vector<std::string_view> versions = {"v1.0-trainval", "v1.0-mini"};
  if (split == "test") versions = {"v1.0-test"};
  if (split.starts_with("mini_")) versions = {"v1.0-mini"};
  if (split == "all") versions.emplace_back("v1.0-test");
  for (const std::string_view version : versions) {
    if (is_folder(folder / version)) return folder / version;
  }
  return {};
}

/// The full tables take long to read, so splits that are open at once share them.
std::shared_ptr<const NuscenesTables> shared_tables(const fs::path& folder) {
  static std::mutex mutex;
  static std::map<fs::path, std::weak_ptr<const NuscenesTables>> open;
  const std::scoped_lock lock(mutex);
  std::weak_ptr<const NuscenesTables>& entry = open[fs::canonical(folder)];
  std::shared_ptr<const NuscenesTables> tables = entry.lock();
  if (!tables) entry = tables = std::make_shared<NuscenesTables>(read_nuscenes_tables(folder));
  return tables;
}

/// Scenes and samples.
using Names = std::set<std::string, std::less<>>;

std::optional<Names> own_names(const fs::path& folder, std::string_view split, const NuscenesTables& tables) {
  const std::optional<fs::path> list = own_split_list(folder, split);
  if (!list) return std::nullopt;
  std::vector<std::string> known;
  for (const NuscenesSample& sample : tables.samples) known.insert(known.end(), {sample.token, sample.scene});
  const std::vector<std::string> names = read_name_list(*list, NameIndex(known), UnknownNames::pass_over);
  return Names(names.begin(), names.end());
}

Names published_val(const fs::path& version) {
  Names scenes;
  for (const EmbeddedFile& list : nuscenes_splits()) {
    if (list.path != (version.filename() == "v1.0-mini" ? "mini_val.txt" : "val.txt")) continue;
    for (const std::string_view scene : lines_of(list.text)) scenes.emplace(scene);
  }
  return scenes;
}

/// Train is what val leaves. A user's own train list keeps its samples out of the published val.
std::vector<const NuscenesSample*> samples_in(const fs::path& folder, std::string_view split,
                                              const NuscenesTables& tables) {
  std::optional<Names> wanted = own_names(folder, split, tables);
  Names unwanted;
  if (!wanted && (split == "val" || split == "mini_val")) {
    wanted = published_val(tables_for(folder, split));
    unwanted = own_names(folder, "train", tables).value_or(Names());
  } else if (!wanted && (split == "train" || split == "mini_train")) {
    unwanted = own_names(folder, "val", tables).value_or(published_val(tables_for(folder, split)));
  } else {
    require(wanted || split == "all" || split == "test" || split == "trainval",
            "{}: there is no split '{}'. Use train, val, test, mini_train, mini_val or all, or list its "
            "scenes in "
            "ImageSets/{}.txt",
            folder.string(), split, split);
  }
  std::vector<const NuscenesSample*> samples;
  for (const NuscenesSample& sample : tables.samples) {
    const auto is_in = [&](const Names& names) {
      return names.contains(sample.scene) || names.contains(sample.token);
    };
    if ((!wanted || is_in(*wanted)) && !is_in(unwanted)) samples.push_back(&sample);
  }
  return samples;
}

}  // namespace

bool NuscenesDataset::recognises(const fs::path& folder) {
  return !tables_for(folder, "all").empty();
}

std::vector<std::string> NuscenesDataset::splits(const fs::path& folder, const DatasetOptions& /*options*/) {
  std::vector<std::string> found;
  if (const fs::path version = tables_for(folder, "train"); !version.empty()) {
    const std::shared_ptr<const NuscenesTables> tables = shared_tables(version);
    for (const char* split : {"train", "val"}) {
      if (!samples_in(folder, split, *tables).empty()) found.emplace_back(split);
    }
  }
  if (!tables_for(folder, "test").empty()) found.emplace_back("test");
  return found;
}

NuscenesDataset::NuscenesDataset(const fs::path& folder, std::string_view split,
                                 const DatasetOptions& options)
    : RecordedDataset(folder, options),
      root_(folder),
      sweeps_(options.sweeps),
      has_virtual_points_(options.virtual_points.has_value()) {
  const fs::path version = tables_for(folder, split);
  require(!version.empty(), "{}: the split '{}' needs the tables in {}", folder.string(), split,
          split == "test" ? "v1.0-test" : "v1.0-trainval or v1.0-mini");
  tables_ = shared_tables(version);
  samples_ = samples_in(folder, split, *tables_);
  require(!samples_.empty(), "{}: it has no scene of the split '{}'. List some in ImageSets/{}.txt",
          version.string(), split, split);
  if (!tables_->has_labels) return;
  std::set<std::string_view> tokens;
  for (const NuscenesSample& each : tables_->samples) tokens.insert(each.token);
  check_statuses([&](const std::string& name) { return tokens.contains(name); });
}

void NuscenesDataset::add_sweep(const NuscenesSweep& sweep, const NuscenesSweep& key, bool keeps_roof,
                                PointCloud& merged) const {
  // Within this the scanner sees its own vehicle, which would smear into a trail.
  constexpr float kRoof = 1;
  const bool is_key = &sweep == &key;
  const fs::path path = root_ / sweep.file;
  require(is_key || is_present(path),
          "{}: the sweep is missing. With only the key frames, use --set data.sweeps=1", path.string());
  PointCloud scan = read_scan(path);
  select_fields(scan, PointCloud().fields, path.native());
  if (has_virtual_points_) {
    const fs::path file = mvp_file_of(path);
    // Virtual points may have been made for the key frames alone.
    scan = is_key || is_folder(file.parent_path()) ? with_mvp_points(scan, file) : with_mvp_fields(scan);
  }
  merged.non_finite += scan.non_finite;
  const Affine to_key = key.sensor_to_map.inverse().after(sweep.sensor_to_map);
  for (std::int64_t row = 0, count = scan.size(); row < count; ++row) {
    float* const point = scan.row(row);
    if (!keeps_roof && std::fabs(point[0]) < kRoof && std::fabs(point[1]) < kRoof) continue;
    if (!is_key) move_point(to_key, point);
    merged.values.insert(merged.values.end(), {point[0], point[1], point[2], point[3],
                                               static_cast<float>(key.seconds - sweep.seconds)});
    merged.values.insert(merged.values.end(), point + 4, point + scan.width());
  }
}

PointCloud NuscenesDataset::points(std::int64_t frame) const {
  PointCloud merged;
  merged.fields.emplace_back(kTimeLagField);
  if (has_virtual_points_) std::ranges::copy(mvp_fields(), std::back_inserter(merged.fields));
  const NuscenesSweep* sweep = &key_sweep(frame);
  for (std::int64_t count = 0; count < sweeps_; ++count) {
    add_sweep(*sweep, key_sweep(frame), /*keeps_roof=*/count == 0, merged);
    // At a scene's start the oldest one is repeated, as published models expect. That may be the key frame.
    if (sweep->previous >= 0) sweep = &tables_->sweeps[sweep->previous];
  }
  put_measured_first(merged);
  return merged;
}

std::vector<Calibration> NuscenesDataset::cameras(std::int64_t frame) const {
  if (!has_virtual_points_) return {};
  require(!sample(frame).cameras.empty(),
          "{}: the tables have no camera for the sample {}, and a model with virtual points needs them",
          root_.string(), name(frame));
  std::vector<Calibration> calibrations;
  for (const NuscenesCamera& camera : sample(frame).cameras) {
    calibrations.push_back({camera.sensor_to_map.inverse().after(key_sweep(frame).sensor_to_map),
                            camera.projection, camera.width, camera.height});
  }
  return calibrations;
}

std::optional<Calibration> NuscenesDataset::calibration(std::int64_t frame) const {
  return has_virtual_points_ ? std::optional(cameras(frame).front()) : std::nullopt;
}

std::vector<Calibration> NuscenesDataset::other_cameras(std::int64_t frame) const {
  std::vector<Calibration> others = cameras(frame);
  if (!others.empty()) others.erase(others.begin());
  return others;
}

std::vector<LabelledObject> NuscenesDataset::recorded_objects(std::int64_t frame) const {
  const Affine to_sensor = key_sweep(frame).sensor_to_map.inverse();
  std::vector<LabelledObject> objects;
  for (NuscenesBox label : sample(frame).labels) {
    if (label.lidar_points == 0) continue;
    label.pose = to_sensor.after(label.pose);
    const Vector3 centre = label.centre();
    const Vector3 motion =
        std::isnan(label.velocity_x) ? Vector3() : turned(to_sensor, {label.velocity_x, label.velocity_y, 0});
    objects.push_back(
        {.class_name = label.class_name,
         .box = {narrowed(centre.x), narrowed(centre.y), narrowed(centre.z), narrowed(label.length),
                 narrowed(label.width), narrowed(label.height), narrowed(label.yaw())},
         .velocity = {narrowed(motion.x), narrowed(motion.y)}});
  }
  return objects;
}

}  // namespace lode
