#include "data/folders.h"
#include "data/geometry.h"
#include "data/kitti_format.h"
#include "data/simulated_drive.h"
#include "data/simulator.h"
#include "data/streets.h"
#include "data/virtual_points.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/files.h"
#include "simulator/camera.h"
#include "simulator/scanner.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr const char* kNoteName = "SIMULATED.txt";
// Another name, since simulating into a copy would write through its links.
constexpr std::string_view kCopyNoteName = "SIMULATED-COPY.txt";

/// A camera like KITTI's, a little ahead of the scanner and below it. Its focal length tells the image's
/// size.
constexpr Calibration kCamera = {{{0, -1, 0, 0, 0, 0, -1, -0.08, 1, 0, 0, -0.27}},
                                 {{721.5377, 0, 609.5593, 44.85728, 0, 721.5377, 172.854, 0, 0, 0, 1, 0}},
                                 1242,
                                 375};

const char* class_name(Kind kind) {
  if (kind == Kind::car) return "Car";
  if (kind == Kind::pedestrian) return "Pedestrian";
  return kind == Kind::cyclist ? "Cyclist" : nullptr;
}

std::optional<KittiObject> label(const Thing& thing, Visibility visibility) {
  constexpr std::int64_t kFewestRays = 5;
  if (class_name(thing.kind) == nullptr || visibility.seen == 0) return std::nullopt;
  KittiObject object = to_kitti_object(thing.box, kCamera);
  if (object.location.z <= 0 || object.image_box.area() <= 0) return std::nullopt;
  if (visibility.seen < kFewestRays) {
    return KittiObject{"DontCare", -1, -1, -10, object.image_box, -1, -1, -1, {-1000, -1000, -1000}, -10};
  }
  object.type = class_name(thing.kind);
  object.truncation = 1 - object.image_box.area() / projected_bounds(object, kCamera).area();
  const double shown = static_cast<double>(visibility.seen) / static_cast<double>(visibility.alone);
  object.occlusion =
      static_cast<int>(shown < 0.85) + static_cast<int>(shown < 0.5) + static_cast<int>(shown < 0.15);
  return object;
}

std::string road_plane_text(const GroundPlane& ground) {
  const Affine in_lidar{{-ground.slope_x, -ground.slope_y, 1, -ground.height}};
  const std::array<double, 12> plane = in_lidar.after(kCamera.lidar_to_camera.inverse()).rows;
  return fmt::format("# Plane\nWidth 4\nHeight 1\n{:e} {:e} {:e} {:e}\n", plane[0], plane[1], plane[2],
                     plane[3]);
}

std::string frame_name(std::int64_t frame) {
  return fmt::format("{:06}", frame);
}

void write_frame(const fs::path& part, const std::string& name, const SimulationSettings& settings,
                 RandomKey key) {
  const Street scene = make_street(settings.max_distance, key.fork("street"));
  SimulatedScan scan = scan_scene(scene, settings.full_circle, key.fork("scan"));
  if (!settings.full_circle)
    scan.points.keep_if([](const float* point) { return kCamera.sees(position_of(point)); });
  std::vector<KittiObject> labels;
  for (std::size_t i = 0; i < scene.things.size(); ++i) {
    if (const std::optional<KittiObject> object = label(scene.things[i], scan.visibility[i]))
      labels.push_back(*object);
  }
  write_file(part / "velodyne" / (name + ".bin"), bytes_of(scan.points.values));
  write_file(part / "label_2" / (name + ".txt"), format_kitti_objects(labels, BoxRole::label));
  write_file(part / "calib" / (name + ".txt"), format_kitti_calibration(kCamera));
  write_file(part / "planes" / (name + ".txt"), road_plane_text(scene.ground));
  if (!settings.camera) return;
  const Photograph seen = photograph(scene, kCamera, key.fork("paint"));
  const CameraFiles files = CameraFiles::in(part, name);
  write_file(part / "image_2" / (name + ".png"), encode_image(seen.image));
  write_file(files.depth, encode_depth_map(with_edge_noise(seen.depth, static_cast<int>(settings.edge_noise),
                                                           key.fork("edges"))));
}

/// Removes only files with the names that the simulator gives.
void remove_earlier_frames(const fs::path& folder) {
  std::error_code ignored;
  for (const char* list : {"train.txt", "val.txt"}) fs::remove(folder / "ImageSets" / list, ignored);
  constexpr std::pair<const char*, const char*> kKinds[] = {{"velodyne", ".bin"}, {"label_2", ".txt"},
                                                            {"calib", ".txt"},    {"planes", ".txt"},
                                                            {"image_2", ".png"},  {"depth_2", ".png"}};
  for (const auto& [kind, extension] : kKinds) {
    const fs::path files = folder / "training" / kind;
    if (!is_folder(files)) continue;
    for (const fs::path& file : files_in(files, extension)) {
      const std::string name = file.stem();
      if (name.size() == 6 && name.find_first_not_of("0123456789") == std::string::npos)
        fs::remove(file, ignored);
    }
  }
}

}  // namespace

PointCloud simulate_scan(std::uint64_t seed) {
  const RandomKey key(seed);
  const Street scene = make_street(SimulationSettings().max_distance, key.fork("street"));
  PointCloud points = scan_scene(scene, false, key.fork("scan")).points;
  points.keep_if([](const float* point) { return kCamera.sees(position_of(point)); });
  return points;
}

void mark_as_simulated_copy(const fs::path& folder) {
  write_file(folder / kCopyNoteName, "This dataset is simulated. Its scans are links to those of another.\n");
}

bool is_simulated_dataset(const fs::path& folder) {
  const fs::path top = is_folder(folder / "velodyne") ? folder / ".." : folder;
  return is_present(folder / kNoteName) || is_present(top / kNoteName) || is_present(top / kCopyNoteName) ||
         is_street_dataset(folder) || is_present(folder / kSimulatedDriveNote);
}

void write_simulated_dataset(const fs::path& folder, const SimulationSettings& settings,
                             const FrameProgress& progress) {
  constexpr std::int64_t kMostFrames = 500'000;
  const auto [fewer, more] = std::minmax(settings.train_frames, settings.val_frames);
  require(fewer >= 0 && more > 0 && more <= kMostFrames,
          "cannot simulate {} train and {} val frames: each takes 0 to {}, and one frame is the least",
          settings.train_frames, settings.val_frames, kMostFrames);
  require(settings.max_distance >= 10 && settings.max_distance <= 80,
          "cannot simulate objects up to {} m away: the distance must be from 10 to 80",
          settings.max_distance);
  std::error_code ignored;
  require(!is_present(folder) || is_present(folder / kNoteName) ||
              (is_folder(folder) && fs::is_empty(folder, ignored)),
          "{}: it exists and is no simulated dataset, so it is left as it is. Choose a new or empty folder",
          folder.string());

  write_file(
      folder / kNoteName,
      fmt::format("This dataset is simulated: Lode cast its scans and labelled them, with the seed {}.\n"
                  "Simulating into this folder again replaces it.\n",
                  settings.seed));
  remove_earlier_frames(folder);
  std::int64_t frame = 0;
  for (const auto& [split, count] :
       {std::pair{"train", settings.train_frames}, std::pair{"val", settings.val_frames}}) {
    std::string list;
    for (std::int64_t i = 0; i < count; ++i) {
      // Keyed by the place in its split, so that more train frames leave the val scenes as they were.
      write_frame(folder / "training", frame_name(frame), settings,
                  RandomKey(settings.seed).fork(split).fork(i));
      list += frame_name(frame++) + "\n";
      if (progress) progress(frame);
    }
    if (count > 0) write_file(folder / "ImageSets" / fmt::format("{}.txt", split), list);
  }
}

}  // namespace lode
