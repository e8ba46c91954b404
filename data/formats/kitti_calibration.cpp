#include <lode/data/results.h>

#include <algorithm>
#include <cmath>

#include "data/folders.h"
#include "data/image.h"
#include "data/kitti_format.h"
#include "engine/check.h"

namespace lode {
namespace {

struct PixelCounts {
  double width, height;
};

/// The matrix on the line that starts with `name`, or with its spelling in KITTI's tracking files.
Affine read_matrix(const TextTable& table, std::string_view name, std::string_view other_name,
                   std::size_t columns) {
  std::optional<Affine> matrix;
  for (const TextTable::Row& row : table.rows()) {
    std::string_view key = row.fields[0];
    if (key.ends_with(':')) key.remove_suffix(1);
    if (!same_name(key, name) && !same_name(key, other_name)) continue;
    if (matrix) table.fail_at(row, fmt::format("{} is given twice. Remove one of the lines", name));
    const std::size_t first = row.fields.size() > 1 && row.fields[1] == ":" ? 2 : 1;
    if (row.fields.size() != first + 3 * columns) {
      table.fail_at(
          row, fmt::format("{} has {} numbers, but needs {}", name, row.fields.size() - first, 3 * columns));
    }
    matrix.emplace();
    for (std::size_t i = 0; i < 3 * columns; ++i) {
      matrix->rows[i / columns * 4 + i % columns] = table.number(row, first + i, name);
    }
    if (!(std::fabs(matrix->determinant()) > 1e-9)) {
      table.fail_at(row, fmt::format("{} cannot be inverted, so it describes no camera", name));
    }
  }
  if (!matrix) {
    fail(
        "{}: there is no line '{}: ...'. A KITTI calibration needs P2, R0_rect and Tr_velo_to_cam, or P2 and "
        "Tr in an odometry sequence",
        table.source(), name);
  }
  return *matrix;
}

PixelCounts size_of_image(const std::filesystem::path& path) {
  const auto [width, height] = read_image_size(path);
  return {static_cast<double>(width), static_cast<double>(height)};
}

/// KITTI was recorded on a few days, each with its own focal length and image size. Any other camera is taken
/// to look through the middle of its image.
PixelCounts size_from_optics(const Affine& projection) {
  constexpr std::pair<double, PixelCounts> kKnown[] = {{721.5377, {1242, 375}},
                                                       {707.0493, {1224, 370}},
                                                       {718.3351, {1238, 374}},
                                                       {718.856, {1241, 376}},
                                                       {707.0912, {1226, 370}}};
  const auto mismatch = [&](const auto& known) { return std::fabs(known.first - projection.rows[0]); };
  const auto& nearest = *std::ranges::min_element(kKnown, {}, mismatch);
  if (mismatch(nearest) < 0.25) return nearest.second;
  return {std::ceil(2 * projection.rows[2]), std::ceil(2 * projection.rows[6])};
}

std::string format_matrix(std::string_view name, const Affine& matrix, std::size_t columns) {
  std::string line = fmt::format("{}:", name);
  for (std::size_t i = 0; i < matrix.rows.size(); ++i) {
    if (i % 4 < columns) line += fmt::format(" {:.12e}", matrix.rows[i]);
  }
  return line + "\n";
}

Calibration with_image_size(const Affine& lidar_to_camera, const Affine& projection,
                            const std::filesystem::path& path, const std::filesystem::path& image) {
  const bool has_image = is_present(image);
  const auto [width, height] = has_image ? size_of_image(image) : size_from_optics(projection);
  require(std::min(width, height) >= 1 && std::max(width, height) <= 1e6,
          "{}: it gives an image of {} by {} pixels. Correct it, or put the camera's image in image_2",
          (has_image ? image : path).string(), width, height);
  return {lidar_to_camera, projection, static_cast<int>(width), static_cast<int>(height)};
}

}  // namespace

Calibration read_kitti_calibration(const std::filesystem::path& path) {
  const TextTable table(path, TextKind::words);
  const Affine projection = read_matrix(table, "P2", "P_rect_02", 4);
  const Affine rectification = read_matrix(table, "R0_rect", "R_rect", 3);
  const Affine mounting = read_matrix(table, "Tr_velo_to_cam", "Tr_velo_cam", 4);
  return with_image_size(rectification.after(mounting), projection, path,
                         find_image(path.parent_path() / ".." / "image_2", path.stem()));
}

Calibration read_odometry_calibration(const std::filesystem::path& path, const std::filesystem::path& image) {
  const TextTable table(path, TextKind::words);
  const Affine projection = read_matrix(table, "P2", "P_rect_02", 4);
  return with_image_size(read_matrix(table, "Tr", "Tr", 4), projection, path, image);
}

Affine read_kitti_imu_mounting(const std::filesystem::path& calibration) {
  return read_matrix(TextTable(calibration, TextKind::words), "Tr_imu_to_velo", "Tr_imu_velo", 4);
}

// Other readers find the matrices by line number, so the cameras that Lode does not use are written too.
std::string format_kitti_calibration(const Calibration& calibration) {
  std::string text;
  for (const char* camera : {"P0", "P1", "P2", "P3"})
    text += format_matrix(camera, calibration.projection, 4);
  return text + format_matrix("R0_rect", {}, 3) +
         format_matrix("Tr_velo_to_cam", calibration.lidar_to_camera, 4) +
         format_matrix("Tr_imu_to_velo", {}, 4);
}

GroundPlane read_kitti_road_plane(const std::filesystem::path& path, const Calibration& calibration) {
  const TextTable table(path, TextKind::words);
  require(!table.rows().empty() && table.rows().back().fields.size() == 4,
          "{}: the last line must hold the plane's four numbers a b c d", path.string());
  const TextTable::Row& row = table.rows().back();
  Affine in_camera;
  for (std::size_t i = 0; i < 4; ++i) in_camera.rows[i] = table.number(row, i, "plane");
  // The first row of the product is the same equation in the LiDAR's coordinates.
  const std::array<double, 12> plane = in_camera.after(calibration.lidar_to_camera).rows;
  if (!(std::fabs(plane[2]) > std::fabs(plane[0]) + std::fabs(plane[1]))) {
    table.fail_at(
        row,
        "the plane is too steep for a road. It must be given in the camera's frame, where y points down");
  }
  return {-plane[3] / plane[2], -plane[0] / plane[2], -plane[1] / plane[2]};
}

}  // namespace lode
