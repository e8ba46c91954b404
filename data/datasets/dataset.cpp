#include <lode/data/dataset.h>

#include <algorithm>

#include "data/folders.h"
#include "data/kitti_dataset.h"
#include "data/nuscenes_dataset.h"
#include "data/plain_dataset.h"
#include "data/waymo_dataset.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

struct Kind {
  std::string_view name;
  bool (*recognises)(const fs::path& folder);
  std::vector<std::string> (*splits)(const fs::path& folder, const DatasetOptions& options);
  std::unique_ptr<Dataset> (*open)(const fs::path& folder, std::string_view split,
                                   const DatasetOptions& options);
};

template <class Layout>
constexpr Kind kind_of(std::string_view name) {
  return {name, Layout::recognises, Layout::splits,
          [](const fs::path& folder, std::string_view split, const DatasetOptions& options)
              -> std::unique_ptr<Dataset> { return std::make_unique<Layout>(folder, split, options); }};
}

/// The first that recognises a folder wins.
constexpr Kind kKinds[] = {kind_of<NuscenesDataset>("nuscenes"), kind_of<WaymoDataset>("waymo"),
                           kind_of<PlainDataset>("plain"), kind_of<KittiDataset>("kitti")};

const Kind& kind_for(const fs::path& folder, const DatasetOptions& options) {
  const std::string name = options.kind.empty() ? recognise_dataset(folder) : options.kind;
  std::vector<std::string> names;
  for (const Kind& kind : kKinds) {
    if (kind.name == name) return kind;
    names.emplace_back(kind.name);
  }
  fail("there is no kind of dataset called '{}'. The kinds are: {}", name, join(names));
}

}  // namespace

std::string recognise_dataset(const fs::path& folder) {
  require(is_folder(folder),
          "{}: there is no such folder. `lode data synth --out DIR` makes a simulated dataset",
          folder.string());
  for (const Kind& kind : kKinds) {
    if (kind.recognises(folder)) return std::string(kind.name);
  }
  fail(
      "{}: this is no dataset that Lode knows. Your own needs the folders scans and labels. KITTI has "
      "training/velodyne, training/calib and training/label_2, nuScenes v1.0-trainval or v1.0-mini, and "
      "Waymo "
      ".tfrecord files in training and validation",
      folder.string());
}

bool is_dataset(const fs::path& folder) {
  return is_folder(folder) &&
         std::ranges::any_of(kKinds, [&](const Kind& kind) { return kind.recognises(folder); });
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
  return kind_for(folder, options).splits(folder, options);
}

std::unique_ptr<Dataset> open_dataset(const fs::path& folder, std::string_view split,
                                      const DatasetOptions& options) {
  const Kind& kind = kind_for(folder, options);
  require(!options.virtual_points || kind.name == "kitti" || kind.name == "nuscenes",
          "{}: virtual points need a camera's calibration, which Lode reads only for KITTI and nuScenes. "
          "Choose a "
          "model without them",
          folder.string());
  return kind.open(folder, split, options);
}

std::string Dataset::place_of(std::int64_t frame, std::int64_t object) const {
  return fmt::format("frame {}, object {}", name(frame), object + 1);
}

const StoredDataset& StoredDataset::of(const Dataset& dataset) {
  const auto* stored = dynamic_cast<const StoredDataset*>(&dataset);
  require(stored != nullptr, "labels can be written only for a dataset that lies in a folder");
  return *stored;
}

std::optional<int> ClassList::label_of(std::string_view class_name) const {
  const auto index_of = [&](std::string_view name) -> std::optional<int> {
    for (int label = 0; label < std::ssize(names); ++label) {
      if (same_name(names[label], name)) return label;
    }
    return std::nullopt;
  };
  if (const std::optional<int> label = index_of(class_name)) return label;
  for (const auto& [alias, name] : aliases) {
    if (same_name(alias, class_name)) return index_of(name);
  }
  return std::nullopt;
}

Sample read_sample(const Dataset& dataset, std::int64_t frame, const ClassList& classes) {
  Sample sample{.name = dataset.name(frame),
                .points = dataset.points(frame),
                .calibration = dataset.calibration(frame),
                .other_cameras = dataset.other_cameras(frame),
                .label_status = dataset.label_status(frame)};
  for (const LabelledObject& object : dataset.objects(frame)) {
    if (const std::optional<int> label = classes.label_of(object.class_name)) {
      sample.boxes.push_back({object.box, *label, 1, object.velocity});
    } else {
      sample.other_boxes.push_back(object.box);
    }
  }
  return sample;
}

}  // namespace lode
