#include <lode/data/results.h>

#include <algorithm>

#include "data/geometry.h"
#include "data/kitti_format.h"
#include "engine/check.h"
#include "formats/problems.h"
#include "formats/table_header.h"

namespace lode {
namespace {

constexpr std::size_t kLabelFields = 15;

/// A line that was cut off after its type looks like a title.
bool is_cut_off(const TextTable& table, const TextTable::Row& title) {
  constexpr std::string_view kTypes[] = {"Car",     "Van",  "Truck", "Pedestrian", "Person_sitting",
                                         "Cyclist", "Tram", "Misc",  "DontCare"};
  const auto is_it = [&](std::string_view type) { return same_name(type, title.fields[0]); };
  const auto has_it = [&](const TextTable::Row& row) { return !row.is_heading && is_it(row.fields[0]); };
  return title.fields.size() == 1 &&
         (std::ranges::any_of(kTypes, is_it) || std::ranges::any_of(table.rows(), has_it));
}

void require_kitti_order(const TextTable& table) {
  constexpr std::size_t kX = 11;
  const std::vector<TableColumn>& columns = table.header().columns;
  const auto x = std::ranges::find(columns, "x", &TableColumn::name);
  if (columns.size() < kLabelFields || x == columns.end()) return;
  naming_errors(fmt::format("{}, line {}", table.source(), table.header().line), [&] {
    require(x == columns.begin() + kX && metres_in({x, 1})[0] == 1 && radians_in(columns[kX + 3]) == 1,
            "KITTI's lines have x as field 12, in metres, and radians, but the header says otherwise. "
            "Convert them");
  });
}

}  // namespace

KittiObject parse_kitti_object(const TextTable& table, const TextTable::Row& row, BoxRole role) {
  const bool has_score = row.fields.size() > kLabelFields && !row.fields[kLabelFields].empty();
  if (row.fields.size() != kLabelFields && row.fields.size() != kLabelFields + 1) {
    table.fail_at(
        row, fmt::format(
                 "found {} fields, but a KITTI label has 15 (type, truncation, occlusion, alpha, left, top, "
                 "right, bottom, height, width, length, x, y, z, rotation_y) and a result adds a score",
                 row.fields.size()));
  }
  std::size_t field = 0;
  const auto next = [&](std::string_view meaning) { return table.number(row, ++field, meaning); };
  // Braces evaluate from left to right.
  KittiObject object{row.fields[0],
                     next("truncation"),
                     next("occlusion"),
                     next("alpha"),
                     {next("left"), next("top"), next("right"), next("bottom")},
                     next("height"),
                     next("width"),
                     next("length"),
                     {next("x"), next("y"), next("z")},
                     next("rotation_y"),
                     has_score ? next("score") : 1,
                     row.line,
                     has_score};
  if (object.type.empty()) table.fail_at(row, "field 1 (type) is empty, but must name the object's class");
  if (role == BoxRole::label && !object.is_dont_care() &&
      !(std::min({object.height, object.width, object.length}) >= kSmallestSide)) {
    table.fail_at(row,
                  fmt::format("the height, width and length are {}, {} and {}, but must be positive. Correct "
                              "the line, or make its type DontCare",
                              object.height, object.width, object.length));
  }
  return object;
}

std::vector<KittiObject> parse_kitti_objects(const TextTable& table, BoxRole role) {
  require_kitti_order(table);
  std::vector<KittiObject> objects;
  objects.reserve(table.rows().size());
  Problems problems;
  for (const TextTable::Row& row : table.rows()) {
    if (row.is_heading && !is_cut_off(table, row)) continue;
    problems.attempt([&] { objects.push_back(parse_kitti_object(table, row, role)); });
  }
  problems.fail_if_any();
  return objects;
}

std::string format_kitti_objects(std::span<const KittiObject> objects, BoxRole role) {
  std::string text;
  for (const KittiObject& object : objects) {
    text += as_field(object.type);
    text += role == BoxRole::label ? fmt::format(" {:.2f} {:.0f}", object.truncation, object.occlusion)
                                   : " -1 -1";
    const ImageBox& image = object.image_box;
    for (const double value :
         {object.alpha, image.left, image.top, image.right, image.bottom, object.height, object.width,
          object.length, object.location.x, object.location.y, object.location.z, object.rotation_y}) {
      text += fmt::format(" {:.4f}", value);
    }
    text += role == BoxRole::label ? "\n" : fmt::format(" {:.6f}\n", object.score);
  }
  return text;
}

Box to_lidar_box(const KittiObject& object, const Affine& camera_to_lidar) {
  const Vector3 bottom = camera_to_lidar(object.location);
  const auto narrow = [](double value) { return static_cast<float>(value); };
  return {narrow(bottom.x),
          narrow(bottom.y),
          narrow(bottom.z + object.height / 2),
          narrow(object.length),
          narrow(object.width),
          narrow(object.height),
          narrow(math::wrap_angle(-object.rotation_y - math::kPi / 2))};
}

ImageBox projected_bounds(const KittiObject& object, const Calibration& calibration) {
  // A corner behind the camera would land on the wrong side of the image.
  constexpr double kNearest = 0.1;
  const double cos = math::cos(object.rotation_y);
  const double sin = math::sin(object.rotation_y);
  ImageBox bounds{HUGE_VAL, HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  for (const double along : {-object.length / 2, object.length / 2}) {
    for (const double across : {-object.width / 2, object.width / 2}) {
      for (const double up : {0.0, object.height}) {
        const Pixel pixel =
            calibration.project({object.location.x + along * cos + across * sin, object.location.y - up,
                                 std::max(object.location.z - along * sin + across * cos, kNearest)});
        bounds = {std::min(bounds.left, pixel.u), std::min(bounds.top, pixel.v),
                  std::max(bounds.right, pixel.u), std::max(bounds.bottom, pixel.v)};
      }
    }
  }
  return bounds;
}

KittiObject to_kitti_object(const Box& box, const Calibration& calibration) {
  KittiObject object;
  object.height = box.height;
  object.width = box.width;
  object.length = box.length;
  object.location = calibration.lidar_to_camera({box.x, box.y, box.z - box.height / 2.0});
  object.rotation_y = math::wrap_angle(-box.yaw - math::kPi / 2);
  object.alpha = math::wrap_angle(object.rotation_y + math::atan2<double>(box.y, box.x));
  const ImageBox bounds = projected_bounds(object, calibration);
  const auto column = [&](double u) { return std::clamp(u, 0.0, calibration.image_width - 1.0); };
  const auto row = [&](double v) { return std::clamp(v, 0.0, calibration.image_height - 1.0); };
  object.image_box = {column(bounds.left), row(bounds.top), column(bounds.right), row(bounds.bottom)};
  return object;
}

std::vector<KittiObject> to_kitti_objects(std::span<const NamedBox> boxes, const Calibration& calibration) {
  std::vector<KittiObject> objects;
  for (const NamedBox& found : boxes) {
    KittiObject& object = objects.emplace_back(to_kitti_object(found.box, calibration));
    object.type = found.class_name;
    object.score = found.score;
  }
  return objects;
}

std::vector<KittiObject> as_written(std::span<const KittiObject> results) {
  return parse_kitti_objects(TextTable(format_kitti_objects(results, BoxRole::result), "the detections"),
                             BoxRole::result);
}

std::string kitti_results(std::span<const Detection> detections, std::span<const std::string> class_names,
                          const Calibration& calibration) {
  return format_kitti_objects(to_kitti_objects(named_boxes(detections, class_names), calibration),
                              BoxRole::result);
}

}  // namespace lode
