#include <lode/data/recipe.h>

#include <tuple>

#include "data/folders.h"
#include "data/streets.h"
#include "data/text_table.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr const char* kSettingsFile = "streets.yaml";
constexpr Limits kFrames = {0, 1e7};

StreetSettings read_settings(const fs::path& folder) {
  const fs::path file = folder / kSettingsFile;
  Recipe document = Recipe::parse(read_text(file), file.string());
  const Section keys = document.root();
  StreetSettings settings = {.seed = keys.get<std::int64_t>("seed"),
                             .train_frames = keys.get<std::int64_t>("train", kFrames),
                             .val_frames = keys.get<std::int64_t>("val", kFrames)};
  keys.read_enum("sensor", settings.sensor, scan_pattern_names());
  document.require_all_read();
  return settings;
}

class StreetDataset final : public Dataset {
 public:
  StreetDataset(const fs::path& folder, std::string_view split) : settings_(read_settings(folder)) {
    require(split == "train" || split == "val" || split == "all",
            "{}: there is no split '{}'. Simulated streets have train, val and all", folder.string(), split);
    if (split == "val") settings_.train_frames = 0;
    if (split == "train") settings_.val_frames = 0;
  }

  std::int64_t size() const override { return settings_.train_frames + settings_.val_frames; }
  std::string name(std::int64_t frame) const override {
    return frame < settings_.train_frames ? fmt::format("train-{:07}", frame)
                                          : fmt::format("val-{:07}", frame - settings_.train_frames);
  }
  PointCloud points(std::int64_t frame) const override { return scene(frame).points; }
  LabelStatus label_status(std::int64_t /*frame*/) const override { return LabelStatus::full; }
  std::vector<LabelledObject> objects(std::int64_t frame) const override { return scene(frame).objects; }

 private:
  /// A frame's points and its objects are asked for one after the other, so each thread keeps its last scene.
  const StreetScene& scene(std::int64_t frame) const {
    thread_local std::tuple<std::int64_t, ScanPattern, std::string> last;
    thread_local StreetScene last_scene;
    auto wanted = std::tuple(settings_.seed, settings_.sensor, name(frame));
    if (wanted != last) {
      last_scene = simulate_street(settings_.sensor, RandomKey(settings_.seed).fork(name(frame)));
      last = std::move(wanted);
    }
    return last_scene;
  }

  StreetSettings settings_;
};

}  // namespace

bool is_street_dataset(const fs::path& folder) {
  return is_present(folder / kSettingsFile);
}

void write_street_dataset(const fs::path& folder, const StreetSettings& settings) {
  require(settings.train_frames + settings.val_frames > 0, "a dataset needs at least one frame");
  require(!is_present(folder) || is_street_dataset(folder) || (is_folder(folder) && fs::is_empty(folder)),
          "{}: it exists and is no dataset of simulated streets, so it is left as it is. Choose a new or "
          "empty folder",
          folder.string());
  write_file(folder / kSettingsFile,
             fmt::format("# Simulated streets. Lode makes each frame from these settings when it is read.\n"
                         "format: 1\nseed: {}\ntrain: {}\nval: {}\nsensor: {}\n",
                         settings.seed, settings.train_frames, settings.val_frames,
                         scan_pattern_names()[static_cast<std::size_t>(settings.sensor)]));
}

DatasetKind street_dataset_kind() {
  const auto splits = [](const fs::path& folder, const DatasetOptions& /*options*/) {
    const StreetSettings settings = read_settings(folder);
    std::vector<std::string> names;
    if (settings.train_frames > 0) names.emplace_back("train");
    if (settings.val_frames > 0) names.emplace_back("val");
    return names;
  };
  const auto open = [](const fs::path& folder, std::string_view split, const DatasetOptions& /*options*/) {
    return std::make_unique<StreetDataset>(folder, split);
  };
  return {.recognises = is_street_dataset,
          .splits = splits,
          .open = open,
          .derives_recipe = false,
          .is_generated = true};
}

}  // namespace lode
