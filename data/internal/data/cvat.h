#pragma once

// The three forms in which CVAT exports 3D labels with their scans, and the tracklets of KITTI's raw data.

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "data/stored_dataset.h"

namespace lode {

enum class CvatForm : std::uint8_t { datumaro, kitti_raw, supervisely };

struct CvatFrame {
  std::string name;
  /// It need not exist: CVAT can export the labels alone.
  std::filesystem::path scan;
  std::filesystem::path label_file;
  /// One with the attribute `score` is model-labelled.
  std::vector<StoredBox> boxes;
};

/// For a zip: a folder in the cache with its content. Any other path stays as it is.
std::filesystem::path unpacked(const std::filesystem::path& path);

std::optional<CvatForm> cvat_form_of(const std::filesystem::path& folder);

/// In the export's order.
std::vector<CvatFrame> read_cvat(const std::filesystem::path& folder);

/// The label files of an export to which these frames' boxes are added, and all else stays. If `base` is
/// empty, it is a new export of just these frames.
std::vector<LabelFile> write_cvat(CvatForm form, const std::filesystem::path& base,
                                  std::span<const CvatFrame> added);

/// Where a new export has a frame's scan.
std::string cvat_scan_name(CvatForm form, const std::string& frame);

}  // namespace lode
