#include "data/simulated_drive.h"

#include <cmath>

#include "data/box_files.h"
#include "data/drive.h"
#include "data/folders.h"
#include "data/geometry.h"
#include "data/scan_formats.h"
#include "engine/check.h"
#include "engine/files.h"
#include "streets/drive_world.h"
#include "streets/ray_casting.h"

namespace lode {
namespace {

using streets::Actor;
using streets::DriveWorld;

/// A sweep is cast in so many sectors, each at its own moment.
constexpr int kSectors = 16;

streets::Sensor sector_of(const streets::Sensor& whole, int sector) {
  streets::Sensor part = whole;
  const int first = whole.starts[whole.columns() * sector / kSectors];
  const int end = whole.starts[whole.columns() * (sector + 1) / kSectors];
  part.rays.assign(whole.rays.begin() + first, whole.rays.begin() + end);
  for (int& start : part.starts) start = std::clamp(start, first, end) - first;
  return part;
}

Affine to_sensor(const DriveWorld& world, const Actor& actor, double time) {
  return world.sensor_pose(time).inverse().after(streets::pose(0, {world.travel(actor, time), 0, 0}));
}

bool may_reach(const Box& box, int sector) {
  // Branches and roofs stick out of a prop's box.
  const double radius = planar_length(box.length, box.width) / 2 + 5;
  const double distance = planar_length(box.x, box.y);
  const double middle = 2 * math::kPi * (sector + 0.5) / kSectors - math::kPi;
  const double off = std::fabs(math::wrap_angle(math::atan2<double>(box.y, box.x) - middle));
  return distance < radius || off < math::kPi / kSectors + math::kPi / 2 * radius / distance;
}

struct Scan {
  /// x, y, z, intensity, and the seconds since the middle of the sweep.
  std::vector<float> values;
  std::vector<NamedBox> labels;
};

Scan scan_at(DriveWorld& world, std::span<const streets::Sensor> sectors, double time, double period,
             RandomKey key) {
  constexpr int kFewestToLabel = 4;
  const std::vector<const Actor*> actors = world.actors_near(time);
  std::vector<int> counts(actors.size());
  Scan scan;
  for (int sector = 0; sector < kSectors; ++sector) {
    const double delay = period * ((sector + 0.5) / kSectors - 0.5);
    std::vector<streets::PlacedProp> props;
    std::vector<std::size_t> owners;
    for (std::size_t index = 0; index < actors.size(); ++index) {
      const Affine map = to_sensor(world, *actors[index], time + delay);
      const Box box = moved(actors[index]->placed.box, map);
      if (!may_reach(box, sector)) continue;
      props.push_back({{}, box});
      props.back().prop.attach(actors[index]->placed.prop, map);
      owners.push_back(index);
    }
    const streets::Echoes echoes =
        cast_rays(sectors[sector], world.terrain_at(time + delay), props, key.fork(sector));
    for (std::size_t prop = 0; prop < owners.size(); ++prop) counts[owners[prop]] += echoes.counts[prop];
    for (std::int64_t row = 0, rows = echoes.points.size(); row < rows; ++row) {
      scan.values.insert(scan.values.end(), echoes.points.row(row), echoes.points.row(row + 1));
      scan.values.push_back(static_cast<float>(delay));
    }
  }
  for (std::size_t index = 0; index < actors.size(); ++index) {
    const Actor& actor = *actors[index];
    if (actor.placed.prop.class_name.empty() || counts[index] < kFewestToLabel) continue;
    const double speed = (world.travel(actor, time + 0.01) - world.travel(actor, time - 0.01)) / 0.02;
    const Detection seen = moved({.box = actor.placed.box, .velocity = {static_cast<float>(speed), 0}},
                                 to_sensor(world, actor, time));
    scan.labels.push_back(
        {std::string(actor.placed.prop.class_name), seen.box, 1, seen.velocity, actor.track});
  }
  return scan;
}

}  // namespace

void write_simulated_drive(const std::filesystem::path& folder, const DriveSettings& settings,
                           const FrameProgress& progress) {
  require(settings.scans > 0, "a drive needs at least one scan");
  require(!is_present(folder) || (is_folder(folder) && entries_of(folder).empty()),
          "{}: it exists and is not empty, so it is left as it is. Choose a new or empty folder",
          folder.string());
  write_file(
      folder / kSimulatedDriveNote,
      fmt::format("This drive is simulated: Lode cast its scans and labelled them, with the seed {}.\n",
                  settings.seed));
  DriveWorld world(settings);
  std::vector<streets::Sensor> sectors;
  sectors.reserve(kSectors);
  for (int sector = 0; sector < kSectors; ++sector) sectors.push_back(sector_of(world.sensor(), sector));
  std::string times;
  std::vector<Pose> poses;
  for (std::int64_t number = 0; number < settings.scans; ++number) {
    const double time = static_cast<double>(number) / settings.rate;
    const Scan scan = scan_at(world, sectors, time, std::min(1 / settings.rate, 0.2),
                              RandomKey(settings.seed).fork(number));
    write_file(folder / "scans" / fmt::format("{:06}.pcd", number),
               encode_pcd({{"x", "y", "z", "intensity", "time"}, scan.values}));
    write_file(
        folder / "labels" / fmt::format("{:06}.json", number),
        with_boxes_added("", {.form = BoxForm::json}, {.boxes = scan.labels, .are_model_labelled = false}));
    times += fmt::format("{:.6f}\n", time);
    poses.push_back({world.sensor_pose(time)});
    if (progress) progress(number + 1);
  }
  write_file(folder / kPosesFile, format_poses(poses));
  write_file(folder / kTimesFile, times);
}

}  // namespace lode
