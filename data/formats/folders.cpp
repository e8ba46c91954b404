#include "data/folders.h"

#include <algorithm>

#include "data/text_table.h"
#include "engine/check.h"

namespace lode {

bool is_folder(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored);
}

bool is_present(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::exists(std::filesystem::symlink_status(path, ignored));
}

std::vector<std::filesystem::path> entries_of(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::filesystem::path& path = entry->path();
    if (!path.filename().native().starts_with('.')) files.push_back(path);
  }
  if (error) fail("{}: cannot list the folder: {}", folder.string(), error.message());
  std::ranges::sort(files, {}, &std::filesystem::path::native);
  return files;
}

bool has_extension(const std::filesystem::path& path, std::string_view extension) {
  return same_name(path.extension().native(), extension);
}

std::filesystem::path in_any_case(const std::filesystem::path& path) {
  constexpr std::size_t kMostLetters = 4;
  const std::size_t size = path.extension().native().size();
  if (size == 0 || size - 1 > kMostLetters || is_present(path)) return path;
  // Trying each spelling costs less than listing a folder of thousands for each of its files.
  for (unsigned capitals = (1U << (size - 1)) - 1; capitals > 0; --capitals) {
    std::string name = path;
    for (std::size_t place = 0; place + 1 < size; ++place) {
      char& letter = name[name.size() - 1 - place];
      if (((capitals >> place) & 1U) != 0 && letter >= 'a' && letter <= 'z') letter += 'A' - 'a';
    }
    if (is_present(name)) return name;
  }
  return path;
}

std::vector<std::filesystem::path> files_in(const std::filesystem::path& folder, std::string_view extension) {
  std::vector<std::filesystem::path> files = entries_of(folder);
  std::erase_if(files, [&](const std::filesystem::path& path) { return !has_extension(path, extension); });
  return files;
}

}  // namespace lode
