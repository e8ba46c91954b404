#pragma once

// What the readers and writers of the forms share.

#include "data/box_files.h"

namespace lode {

inline constexpr std::string_view kToolsThatAreRead =
    "Lode does not read that tool's labels. It reads whole exports of CVAT as Datumaro 3D, Kitti Raw or Sly "
    "point "
    "cloud, and the files of SUSTechPOINTS and labelCloud";

/// x, y, z, length, width, height, yaw.
using BoxNumbers = std::array<double, 7>;

/// Fails, without naming the place, unless the box suits its role.
StoredBox checked_box(std::string class_name, const BoxNumbers& numbers, BoxRole role);

/// In the file's coordinates and unit, and with no more digits than they deserve.
BoxNumbers numbers_of(const Box& box, const Vector3& origin, bool in_degrees = false);

std::string with_rows_added(std::string_view text, const BoxStyle& style, const AddedBoxes& added);
std::string with_entries_added(std::string_view text, const BoxStyle& style, const AddedBoxes& added);
std::string with_only_entries(std::string_view text, std::span<const std::int64_t> kept);

/// The format that labelCloud's settings name, or nothing.
std::string label_cloud_format(const std::filesystem::path& settings);

}  // namespace lode
