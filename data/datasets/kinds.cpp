// The kinds of dataset, and how a folder finds its own.

#include <algorithm>

#include "data/cvat.h"
#include "data/dataset_kinds.h"
#include "data/folders.h"
#include "data/nuscenes_dataset.h"
#include "data/streets.h"
#include "data/waymo_dataset.h"
#include "datasets/kitti_dataset.h"
#include "datasets/kitti_tracking.h"
#include "datasets/passed_over.h"
#include "labels/box_forms.h"
#include "plain/drive_folders.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

template <class Layout>
DatasetKind read_by(DatasetKind kind) {
  kind.recognises = Layout::recognises;
  kind.splits = Layout::splits;
  kind.open = [](const fs::path& folder, std::string_view split, const DatasetOptions& options) {
    return std::make_unique<Layout>(folder, split, options);
  };
  return kind;
}

/// A kind with a second layout, for its drives.
template <class Usual, class Drives>
DatasetKind read_by_either(DatasetKind kind) {
  const auto layout = [](const fs::path& folder) {
    return Drives::recognises(folder) ? read_by<Drives>({}) : read_by<Usual>({});
  };
  kind.recognises = [=](const fs::path& folder) { return layout(folder).recognises(folder); };
  kind.splits = [=](const fs::path& folder, const DatasetOptions& options) {
    return layout(folder).splits(folder, options);
  };
  kind.open = [=](const fs::path& folder, std::string_view split, const DatasetOptions& options) {
    return layout(folder).open(folder, split, options);
  };
  return kind;
}

void read_sweeps(const Section& data, DatasetOptions& options) {
  data.read("sweeps", options.sweeps, {1, 100});
}

void read_train_stride(const Section& data, DatasetOptions& options) {
  data.read("train_stride", options.train_stride, {.low = 1});
}

std::optional<std::string> kind_recognising(const fs::path& folder) {
  const auto kinds = dataset_registry().entries();
  const auto last = std::find_if(kinds.rbegin(), kinds.rend(),
                                 [&](const auto& entry) { return entry.second.recognises(folder); });
  return last == kinds.rend() ? std::nullopt : std::optional(last->first);
}

DatasetKind kind_for(const fs::path& folder, const DatasetOptions& options) {
  DatasetKind kind = dataset_kind(options.kind.empty() ? recognise_dataset(folder) : options.kind);
  check_folder_links(folder);
  return kind;
}

}  // namespace

// The layouts with the most telling signs come last, and so are asked first.
Registry<DatasetKind>& dataset_registry() {
  static Registry<DatasetKind> registry(
      "kind of dataset", "register_dataset_kind",
      {{"kitti",
        read_by_either<KittiDataset, KittiTracking>({.derives_recipe = false, .has_virtual_points = true})},
       {"plain", read_by_either<PlainDataset, DriveFolders>({.has_partial_val_labels = true})},
       {"streets", street_dataset_kind()},
       {"waymo", read_by<WaymoDataset>({.read_options = read_train_stride, .derives_recipe = false})},
       {"nuscenes",
        read_by<NuscenesDataset>(
            {.read_options = read_sweeps, .derives_recipe = false, .has_virtual_points = true})}});
  return registry;
}

void register_dataset_kind(const std::string& name, DatasetKind kind) {
  require(kind.recognises && kind.splits && kind.open,
          "the kind of dataset '{}' needs the functions recognises, splits and open", name);
  dataset_registry().add(name, std::move(kind));
}

std::vector<std::string> dataset_kinds() {
  std::vector<std::string> names = dataset_registry().names();
  std::ranges::sort(names);
  return names;
}

DatasetKind dataset_kind(std::string_view name) {
  if (std::optional<DatasetKind> kind = dataset_registry().find(name)) return std::move(*kind);
  fail("there is no kind of dataset called '{}'. The kinds are: {}", name, join(dataset_kinds()));
}

std::string recognise_dataset(const fs::path& folder) {
  const fs::path root = unpacked(folder);
  if (is_present(root) && !is_folder(root)) refuse_recording(root);
  require(is_folder(root),
          "{}: there is no such folder. `lode data synth --out DIR` makes a simulated dataset",
          root.string());
  if (const std::optional<std::string> kind = kind_recognising(root)) return *kind;
  check_folder_links(root);
  refuse_recording(root);
  require(!is_folder(root / "lidar_point_cloud_0"), "{}: it looks like an export of Xtreme1. {}",
          folder.string(), kToolsThatAreRead);
  fail(
      "{}: this is no dataset that Lode knows. Your own needs the folders scans and labels. KITTI has "
      "training/velodyne, training/calib and training/label_2, nuScenes v1.0-trainval or v1.0-mini, and "
      "Waymo .tfrecord files in training and validation",
      folder.string());
}

bool is_dataset(const fs::path& folder) {
  const fs::path root = unpacked(folder);
  return is_folder(root) && kind_recognising(root);
}

bool keeps_scans_apart(const fs::path& folder) {
  const fs::path root = unpacked(folder);
  return is_dataset(root) && (kind_recognising(root) != "plain" || !PlainDataset::is_own_scan_folder(root));
}

bool is_label_folder(const fs::path& folder) {
  if (!is_folder(folder) || entries_of(folder).empty()) return false;
  // The dataset may reach it through a link, or the user may.
  return std::ranges::any_of(
      std::array{fs::absolute(folder / "").lexically_normal().parent_path(), fs::canonical(folder)},
      [](const fs::path& path) {
        const auto is_its_name = [&](std::string_view name) {
          return same_name(path.filename().native(), name);
        };
        return std::ranges::any_of(PlainDataset::kLabelFolders, is_its_name) &&
               is_dataset(path.parent_path());
      });
}

std::vector<std::string> dataset_splits(const fs::path& folder, const DatasetOptions& options) {
  return kind_for(folder, options).splits(unpacked(folder), options);
}

std::unique_ptr<Dataset> open_dataset(const fs::path& folder, std::string_view split,
                                      const DatasetOptions& options) {
  const DatasetKind kind = kind_for(folder, options);
  require(!options.virtual_points || kind.has_virtual_points,
          "{}: virtual points need a camera's calibration, which Lode reads only for KITTI and nuScenes. "
          "Choose a "
          "model without them",
          folder.string());
  std::unique_ptr<Dataset> dataset = kind.open(unpacked(folder), split, options);
  require(dataset != nullptr && dataset->size() > 0, "{}: the split '{}' has no frames", folder.string(),
          split);
  return dataset;
}

}  // namespace lode
