// The messages Frame and Objects. The numbers of their fields are those of Waymo's dataset.proto, label.proto
// and metrics.proto.

#include <protozero/pbf_writer.hpp>

#include "data/binary_table.h"
#include "data/geometry.h"
#include "data/waymo_format.h"
#include "engine/files.h"
#include "formats/problems.h"
#include "waymo/wire.h"

namespace lode {
namespace {

/// In the order of the fields 1 to 7, which have the width before the length.
constexpr std::array kBoxFields = {&Box::x,      &Box::y,      &Box::z,  &Box::width,
                                   &Box::length, &Box::height, &Box::yaw};

enum LabelField : std::uint8_t { label_box = 1, label_type = 3, label_level = 5, label_points = 7 };
enum ObjectField : std::uint8_t { object_label = 1, object_score, object_zone, object_context, object_time };

Box parse_box(std::string_view message) {
  Box box{};
  for_each_field(message, [&](const WireField& field) {
    if (field.number() <= kBoxFields.size())
      box.*kBoxFields.at(field.number() - 1) = narrowed(field.real<double>());
  });
  require(is_finite(box), "a box is not finite");
  return box;
}

void parse_label(std::string_view message, WaymoObject& object) {
  for_each_field(message, [&](const WireField& field) {
    const auto below = [&](std::int64_t limit) {
      return static_cast<int>(field.integer() >= 0 && field.integer() < limit ? field.integer() : 0);
    };
    if (field.number() == label_box) object.box = parse_box(field.bytes());
    if (field.number() == label_type) object.type = below(kWaymoTypes.size());
    if (field.number() == label_level) object.level = below(3);
    if (field.number() == label_points) object.lidar_points = below(INT32_MAX);
  });
}

Affine parse_transform(std::string_view message) {
  std::vector<double> values;
  for_each_field(message, [&](const WireField& field) {
    if (field.number() == 1) field.append_to(values);
  });
  require(values.size() == 16, "a transform has {} numbers, but needs 16", values.size());
  Affine map;
  std::copy_n(values.begin(), map.rows.size(), map.rows.begin());
  require(std::fabs(map.determinant() - 1) < 0.01, "a transform is no rotation");
  return map;
}

WaymoLaser parse_calibration(std::string_view message) {
  WaymoLaser laser;
  for_each_field(message, [&](const WireField& field) {
    if (field.number() == 1) laser.name = static_cast<int>(field.integer());
    if (field.number() == 2) field.append_to(laser.inclinations);
    if (field.number() == 3) laser.lowest = field.real<double>();
    if (field.number() == 4) laser.highest = field.real<double>();
    if (field.number() == 5) laser.to_vehicle = parse_transform(field.bytes());
  });
  return laser;
}

void parse_context(std::string_view message, WaymoFrame& frame) {
  constexpr std::size_t kMaxLasers = 16;
  for_each_field(message, [&](const WireField& field) {
    if (field.number() == 1) frame.labels.id.context = field.bytes();
    if (field.number() == 3) frame.lasers.push_back(parse_calibration(field.bytes()));
    require(frame.lasers.size() <= kMaxLasers, "a frame has more than {} lasers", kMaxLasers);
  });
}

void add_range_images(std::string_view message, std::vector<WaymoLaser>& lasers) {
  WaymoLaser read;
  for_each_field(message, [&](const WireField& field) {
    if (field.number() == 1) read.name = static_cast<int>(field.integer());
    if (field.number() != 2 && field.number() != 3) return;
    for_each_field(field.bytes(), [&](const WireField& part) {
      if (part.number() == 2) read.returns.at(field.number() - 2) = part.bytes();
      if (part.number() == 4 && field.number() == 2) read.pixel_poses = part.bytes();
    });
  });
  if (read.returns[0].empty() && read.returns[1].empty()) return;
  const auto laser = std::ranges::find(lasers, read.name, &WaymoLaser::name);
  require(laser != lasers.end(), "the laser {} has no calibration", read.name);
  laser->returns = read.returns;
  laser->pixel_poses = read.pixel_poses;
}

}  // namespace

int waymo_type(std::string_view class_name) {
  for (int type = 1; type < std::ssize(kWaymoTypes); ++type) {
    if (same_name(kWaymoTypes[type], class_name)) return type;
  }
  return 0;
}

WaymoFrame parse_waymo_frame(std::string_view bytes) {
  WaymoFrame frame;
  std::vector<std::string_view> images;
  for_each_field(bytes, [&](const WireField& field) {
    if (field.number() == 1) parse_context(field.bytes(), frame);
    if (field.number() == 2) frame.labels.id.microseconds = field.integer();
    if (field.number() == 3) frame.vehicle_to_map = parse_transform(field.bytes());
    if (field.number() == 5) images.push_back(field.bytes());
    if (field.number() == 6) parse_label(field.bytes(), frame.labels.objects.emplace_back());
  });
  require(!frame.lasers.empty(), "the frame has no calibration of a laser");
  std::ranges::stable_sort(frame.lasers, {}, &WaymoLaser::name);
  for (const std::string_view message : images) add_range_images(message, frame.lasers);
  return frame;
}

WaymoObjects parse_waymo_objects(std::string_view bytes) {
  WaymoObjects objects;
  for_each_field(bytes, [&](const WireField& entry) {
    if (entry.number() != 1) return;
    WaymoObject object;
    WaymoFrameId id;
    for_each_field(entry.bytes(), [&](const WireField& field) {
      if (field.number() == object_label) parse_label(field.bytes(), object);
      if (field.number() == object_score) object.score = field.real<float>();
      if (field.number() == object_zone) object.is_in_no_label_zone = field.integer() != 0;
      if (field.number() == object_context) id.context = field.bytes();
      if (field.number() == object_time) id.microseconds = field.integer();
    });
    require(std::isfinite(object.score), "a score is not finite");
    objects[id].push_back(object);
  });
  return objects;
}

WaymoObjects read_waymo_objects(const std::filesystem::path& path) {
  // No message can be longer.
  const std::string bytes = read_file(path, INT32_MAX);
  return naming_errors(path.string(), [&] { return parse_waymo_objects(bytes); });
}

std::string format_waymo_objects(const WaymoObjects& objects) {
  std::string bytes;
  protozero::pbf_writer writer(bytes);
  for (const auto& [id, list] : objects) {
    for (const WaymoObject& object : list) {
      // A nested writer completes its message when it goes out of scope.
      protozero::pbf_writer entry(writer, 1);
      entry.add_float(object_score, object.score);
      entry.add_string(object_context, id.context);
      entry.add_int64(object_time, id.microseconds);
      protozero::pbf_writer label(entry, object_label);
      label.add_enum(label_type, object.type);
      protozero::pbf_writer box(label, label_box);
      for (std::uint32_t field = 0; field < kBoxFields.size(); ++field)
        box.add_double(field + 1, object.box.*kBoxFields[field]);
    }
  }
  return bytes;
}

}  // namespace lode
