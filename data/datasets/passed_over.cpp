#include "datasets/passed_over.h"

#include <lode/engine/log.h>

#include <unistd.h>

#include <algorithm>

#include "data/folders.h"
#include "data/scan_formats.h"
#include "datasets/kitti_dataset.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "plain/plain_dataset.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

bool can_list(const fs::path& path) {
  return is_folder(path) && access(path.c_str(), R_OK | X_OK) == 0;
}

/// Asking the file system about each of many thousand scans would take long.
std::vector<fs::path> entries_but(std::span<const fs::path> read, const fs::path& folder) {
  std::vector<fs::path> entries = entries_of(folder);
  std::erase_if(entries, [&](const fs::path& entry) {
    return std::ranges::binary_search(read, entry.native(), {}, &fs::path::native);
  });
  return entries;
}

bool is_named_as_labels(const fs::path& path) {
  const auto is_called = [&](std::string_view name) { return same_name(path.filename().native(), name); };
  return std::ranges::any_of(PlainDataset::kLabelFolders, is_called) || is_called("label_2") ||
         is_called("ImageSets");
}

/// A table may hold anything, so it counts only if the scans that are read are such tables.
std::vector<fs::path> likely_scans(const fs::path& folder, std::span<const fs::path> read) {
  const auto reads = [&](std::string_view extension) {
    return !read.empty() && has_extension(read.front(), extension);
  };
  std::vector<fs::path> scans = scans_in(folder, reads(".txt"));
  if (!reads(".csv")) std::erase_if(scans, [](const fs::path& path) { return has_extension(path, ".csv"); });
  return scans;
}

bool leads_to_scans(const fs::path& path, std::span<const fs::path> read, int levels) {
  if (levels == 0 || !can_list(path) || is_named_as_labels(path)) return false;
  return !likely_scans(path, read).empty() ||
         std::ranges::any_of(entries_of(path),
                             [&](const fs::path& entry) { return leads_to_scans(entry, read, levels - 1); });
}

void check_link(const fs::path& path) {
  std::error_code error;
  const fs::path target = fs::read_symlink(path, error);
  if (error || fs::exists(path, error)) return;
  const std::string problem =
      fmt::format("{}: it is a link to {}, which is not there. Mount or restore that, or remove the link",
                  path.string(), target.string());
  require(!is_named_as_labels(path), "{}", problem);
  warn(problem);
}

}  // namespace

void warn_of_scans_below(const fs::path& folder, std::span<const fs::path> read) {
  constexpr int kLevels = 3;
  constexpr std::size_t kMostNamed = 5;
  std::vector<std::string> names;
  for (const fs::path& entry : entries_but(read, folder)) {
    if (names.size() <= kMostNamed && leads_to_scans(entry, read, kLevels))
      names.push_back(names.size() < kMostNamed ? entry.filename().string() : "...");
  }
  if (names.empty()) return;
  warn(
      fmt::format("{}: the scans in its subfolders are not read: {}. To use them, move or link them into the "
                  "folder itself",
                  folder.string(), join(names)));
}

void warn_of_scans_beside(const fs::path& dataset, std::span<const fs::path> read) {
  std::vector<fs::path> others = likely_scans(dataset, read);
  std::erase_if(others, [](const fs::path& path) { return has_extension(path, ".txt"); });
  if (others.empty()) return;
  warn(fmt::format(
      "{}: the scans beside this folder are not read: {}, the first being {}. To use them, move them into it",
      read.front().parent_path().string(), others.size(), others.front().filename().string()));
}

void refuse_recording(const fs::path& path) {
  constexpr std::pair<std::string_view, std::string_view> kExtras[] = {
      {".bag", "ros"},      {".db3", "ros"},        {".mcap", "ros"}, {".zstd", "ros"},
      {".pcap", "convert"}, {".pcapng", "convert"}, {".e57", "e57"},  {".laz", "laz"}};
  for (const fs::path& file : is_folder(path) ? entries_of(path) : std::vector{path}) {
    for (const auto& [extension, extra] : kExtras) {
      if (!has_extension(file, extension)) continue;
      // For a shell, in which only single quotes keep every character as it is.
      std::string word = "'";
      for (const char letter : (extra == "convert" ? file : path).native())
        word += letter == '\'' ? "'\\''" : std::string(1, letter);
      fail(
          "{}: Lode reads {} files once they are converted. Run\n  lode-convert {}' --out DRIVE\n"
          "That command comes with `pip install '.[{}]'` in Lode's source folder",
          path.string(), extension, word, extra);
    }
  }
}

void check_folder_links(const fs::path& dataset) {
  for (const fs::path& folder : {dataset, dataset / "training", dataset / "testing"}) {
    if (!can_list(folder)) continue;
    for (const fs::path& entry : entries_of(folder)) {
      // A file is reported when it is read.
      if (!entry.has_extension()) check_link(entry);
    }
  }
  check_link(KittiDataset::list_folder(dataset));
}

}  // namespace lode
