#pragma once

// Datasets that are made from another, and share its large files.

#include <filesystem>
#include <functional>

namespace lode {

/// Makes `out`, which must be new or empty, with the split lists of the dataset in `folder`. `fill` adds the
/// rest to the draft that it is given. The copy appears whole or not at all.
void write_linked_copy(const std::filesystem::path& folder, const std::filesystem::path& out,
                       const std::function<void(const std::filesystem::path& draft)>& fill);

/// Links the folders of scans, calibrations, camera data and road planes that a folder like training/ has,
/// unless `to` has its own.
void link_sensor_folders(const std::filesystem::path& from, const std::filesystem::path& to);

/// Does nothing if `from` is no folder.
void link_folder(const std::filesystem::path& from, const std::filesystem::path& to);

void copy_text_file(const std::filesystem::path& from, const std::filesystem::path& to);

}  // namespace lode
