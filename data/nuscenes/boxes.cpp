// Boxes in the map's frame, and the submission that holds them.

#include <algorithm>

#include "data/geometry.h"
#include "data/json.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "nuscenes/records.h"

namespace lode {
namespace {

constexpr std::size_t kMostBoxes = 500;

std::string attribute_of(std::string_view class_name, double speed) {
  constexpr double kMoving = 0.2;
  const bool moves = speed > kMoving;
  if (class_name == "traffic_cone" || class_name == "barrier") return "";
  if (class_name == "pedestrian") return moves ? "pedestrian.moving" : "pedestrian.standing";
  if (class_name.ends_with("cycle")) return moves ? "cycle.with_rider" : "cycle.without_rider";
  if (moves) return "vehicle.moving";
  return class_name == "bus" ? "vehicle.stopped" : "vehicle.parked";
}

}  // namespace

Affine pose_in(const JsonRecord& record) {
  const std::span<const double> shift = record.numbers("translation", 3);
  const std::span<const double> turn = record.numbers("rotation", 4);
  const auto [w, x, y, z] = std::array{turn[0], turn[1], turn[2], turn[3]};
  const double norm = w * w + x * x + y * y + z * z;
  require(norm > 1e-12, R"("rotation" is zero, but must be a unit quaternion)");
  const double s = 2 / norm;
  return {{1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y), shift[0],  //
           s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x), shift[1],  //
           s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y), shift[2]}};
}

NuscenesBox box_in(const JsonRecord& record) {
  const std::span<const double> size = record.numbers("size", 3);
  require(std::ranges::min(size) >= kSmallestSide, R"("size" must be positive)");
  return {.pose = pose_in(record), .length = size[1], .width = size[0], .height = size[2]};
}

double NuscenesBox::yaw() const {
  return math::atan2(pose.rows[4], pose.rows[0]);
}

bool NuscenesBox::contains(const Vector3& point) const {
  const Vector3 own = pose.inverse()(point);
  return std::fabs(own.x) <= length / 2 && std::fabs(own.y) <= width / 2 && std::fabs(own.z) <= height / 2;
}

std::vector<NuscenesBox> to_nuscenes_boxes(std::vector<NamedBox> found, const Affine& sensor_to_map) {
  std::ranges::stable_sort(found, std::greater(), &NamedBox::score);
  std::vector<NuscenesBox> boxes;
  for (const auto& [name, box, score, velocity, track] : found) {
    const std::string class_name = folded_name(name);
    if (boxes.size() == kMostBoxes || std::ranges::count(kNuscenesClasses, class_name) == 0) continue;
    const Vector3 centre = sensor_to_map({box.x, box.y, box.z});
    const Vector3 heading =
        turned(sensor_to_map, {math::cos<double>(box.yaw), math::sin<double>(box.yaw), 0});
    const double yaw = math::atan2(heading.y, heading.x);
    const double cos = math::cos(yaw);
    const double sin = math::sin(yaw);
    const Vector3 motion = turned(sensor_to_map, {velocity.x, velocity.y, 0});
    boxes.push_back({class_name,
                     attribute_of(class_name, planar_length(motion.x, motion.y)),
                     {{cos, -sin, 0, centre.x, sin, cos, 0, centre.y, 0, 0, 1, centre.z}},
                     box.length,
                     box.width,
                     box.height,
                     motion.x,
                     motion.y,
                     score});
  }
  return boxes;
}

std::string format_nuscenes_submission(const NuscenesResults& results, bool uses_camera) {
  const Json meta = {{"use_camera", uses_camera},
                     {"use_lidar", true},
                     {"use_radar", false},
                     {"use_map", false},
                     {"use_external", false}};
  // Sample by sample, since millions of boxes would not fit in memory as one document.
  std::string samples;
  for (const auto& [token, boxes] : results) {
    Json entries = Json::array();
    for (const NuscenesBox& box : boxes) {
      const Vector3 centre = box.centre();
      entries.push_back({{"sample_token", token},
                         {"translation", {centre.x, centre.y, centre.z}},
                         {"size", {box.width, box.length, box.height}},
                         {"rotation", {math::cos(box.yaw() / 2), 0, 0, math::sin(box.yaw() / 2)}},
                         {"velocity", {box.velocity_x, box.velocity_y}},
                         {"detection_name", box.class_name},
                         {"detection_score", box.score},
                         {"attribute_name", box.attribute}});
    }
    samples += (samples.empty() ? "\n" : ",\n") + json_text(token) + ":" + json_text(entries);
  }
  return fmt::format("{{\"meta\":{},\"results\":{{{}}}}}\n", json_text(meta), samples);
}

NuscenesResults read_nuscenes_submission(const std::filesystem::path& path) {
  NuscenesResults results;
  for_each_record(path, 3, [&](const JsonRecord& record) {
    NuscenesBox box = box_in(record);
    box.class_name = record.text("detection_name");
    require(std::ranges::count(kNuscenesClasses, box.class_name) > 0, "nuScenes has no class '{:.40}'",
            box.class_name);
    box.attribute = record.text("attribute_name");
    box.score = record.number("detection_score");
    box.velocity_x = record.numbers("velocity", 2)[0];
    box.velocity_y = record.numbers("velocity", 2)[1];
    std::vector<NuscenesBox>& boxes = results[record.list];
    require(boxes.size() < kMostBoxes,
            "the sample {:.40} has more than {} boxes, which is the benchmark's limit", record.list,
            kMostBoxes);
    boxes.push_back(std::move(box));
  });
  return results;
}

}  // namespace lode
