#pragma once

// Questions to the file system that answer "no" where std::filesystem would throw.

#include <filesystem>
#include <string_view>
#include <vector>

namespace lode {

bool is_folder(const std::filesystem::path& path);

/// Whether anything has this name, a broken link included, so that reading it reports the real cause.
bool is_present(const std::filesystem::path& path);

/// The entries in order of name, but for hidden ones.
std::vector<std::filesystem::path> entries_of(const std::filesystem::path& folder);

bool has_extension(const std::filesystem::path& path, std::string_view extension);

/// The path, or if nothing is there, one that is and differs only by the letter case of its short extension.
std::filesystem::path in_any_case(const std::filesystem::path& path);

/// The entries with this extension, in any letter case, in order of name. Hidden files are left out.
std::vector<std::filesystem::path> files_in(const std::filesystem::path& folder, std::string_view extension);

}  // namespace lode
