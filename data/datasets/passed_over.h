#pragma once

// What lies in a user's folders and is not read, though the user may think so.

#include <filesystem>
#include <span>

namespace lode {

/// Warns of the subfolders that hold scans, besides the `read` ones in the folder itself.
void warn_of_scans_below(const std::filesystem::path& folder, std::span<const std::filesystem::path> read);

/// Warns of scans in a dataset's own folder, if the `read` ones lie in a subfolder.
void warn_of_scans_beside(const std::filesystem::path& dataset, std::span<const std::filesystem::path> read);

/// A link that leads nowhere looks like a folder that the dataset does not have. Fails if it stands for
/// labels or split lists, and warns of any other.
void check_folder_links(const std::filesystem::path& dataset);

/// Fails with the command that converts it, if it is a recording or a folder that holds one.
void refuse_recording(const std::filesystem::path& path);

}  // namespace lode
