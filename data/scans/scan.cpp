// Finds scans, and chooses their reader.

#include <lode/engine/log.h>

#include <algorithm>
#include <fstream>
#include <mutex>
#include <set>

#include "data/box_files.h"
#include "data/folders.h"
#include "data/scan_formats.h"
#include "datasets/passed_over.h"
#include "engine/files.h"
#include "formats/line_fields.h"
#include "formats/npy.h"
#include "formats/problems.h"
#include "scans/scan_builder.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr std::int64_t kMaxScanBytes = std::int64_t{2} << 30;
const std::vector<std::string> kExtensions = {".bin", ".pcd", ".ply", ".las", ".laz", ".npy",
                                              ".csv", ".tsv", ".xyz", ".pts", ".asc"};

bool has_scan_extension(const fs::path& path) {
  return std::ranges::any_of(kExtensions, [&](const std::string& each) { return has_extension(path, each); });
}

void warn_once(const std::string& message) {
  static std::mutex mutex;
  static std::set<std::string> given;
  if (const std::scoped_lock lock(mutex); !given.insert(message).second) return;
  warn(message);
}

PointCloud parse_npy_scan(std::string_view bytes, const ScanSource& source) {
  BinaryTable table = parse_npy(bytes);
  if (source.columns.empty() && !table.columns.empty() && table.columns.front().name.empty()) {
    const std::vector<std::string> names = positional_names(table.columns.size());
    require(table.rows < 3 || table.rows > 6 || names.size() < 32,
            "it has {} rows of {} values, but needs a row for each point. Transpose it", table.rows,
            names.size());
    for (std::size_t column = 0; column < names.size(); ++column) table.columns[column].name = names[column];
  }
  return scan_of(table, source.columns);
}

using Parser = PointCloud (*)(std::string_view, const ScanSource&);

/// Null for the formats that have no header.
Parser parser_for(std::string_view bytes, const fs::path& path) {
  if (bytes.starts_with("# .PCD")) return parse_pcd;
  if (bytes.starts_with("\x93NUMPY")) return parse_npy_scan;
  // Four bytes could be the first number of a raw scan.
  if (has_extension(path, ".bin")) return nullptr;
  if (bytes.starts_with("LASF") || has_extension(path, ".las") || has_extension(path, ".laz"))
    return parse_las;
  if (bytes.starts_with("ply\n") || bytes.starts_with("ply\r") || has_extension(path, ".ply"))
    return parse_ply;
  if (has_extension(path, ".npy")) return parse_npy_scan;
  return has_extension(path, ".pcd") ? parse_pcd : nullptr;
}

bool is_of_nuscenes(const fs::path& path) {
  return has_extension(path.stem(), ".pcd");
}

/// Reading a gigabyte would take seconds, and its beginning is enough to refuse it.
void check_large_raw_scan(const fs::path& path, const ScanSource& source) {
  std::error_code error;
  const std::uint64_t size = fs::file_size(path, error);
  if (error || size <= 3 * sizeof(float) * kMaxScanPoints) return;
  std::string head(std::size_t{1} << 16, '\0');
  if (std::ifstream(path, std::ios::binary).read(head.data(), std::ssize(head)) && !parser_for(head, path))
    naming_errors(source.name, [&] { require_few_raw_points(head, size, source, is_of_nuscenes(path)); });
}

}  // namespace

void ScanSource::warn(std::string_view problem) const {
  warn_once(fmt::format("{}: {}", name, problem));
}

void ScanSource::warn_of_surplus(std::uint64_t announced_points) const {
  warn(fmt::format(
      "more follows than the {} points that its header announces, and is left out. Correct the count, "
      "or export the scan again",
      announced_points));
}

PointCloud parse_scan(std::string bytes, const fs::path& path, std::span<const std::string> columns) {
  const ScanSource source = {path.string(), columns};
  // An editor has saved it, so it is text, whatever its format.
  const bool is_marked =
      bytes.starts_with("\xef\xbb\xbf") || bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff");
  if (is_marked && !has_extension(path, ".bin")) bytes = decode_text(std::move(bytes), source.name);

  if (const Parser parse = parser_for(bytes, path)) {
    if (!columns.empty() && parse != parse_npy_scan)
      warn_once(
          "--columns and data.columns do not apply to PCD, PLY and LAS files, which name their own fields");
    return naming_errors(source.name, [&] { return parse(bytes, source); });
  }
  if (has_extension(path, ".bin"))
    return naming_errors(source.name, [&] { return parse_raw_scan(bytes, source, is_of_nuscenes(path)); });
  require(has_scan_extension(path) || has_extension(path, ".txt"),
          "{}: this is no scan that Lode knows. It reads {} and .txt", source.name, join(kExtensions));
  const std::string text = decode_text(std::move(bytes), source.name);
  return naming_errors(source.name, [&] { return parse_text_scan(text, source); });
}

PointCloud read_scan_as(const fs::path& path, const std::vector<std::string>& columns) {
  if (is_present(path)) refuse_recording(path);
  if (has_extension(path, ".bin")) check_large_raw_scan(path, {path.string(), columns});
  return parse_scan(read_file(path, kMaxScanBytes), path, columns);
}

PointCloud read_scan(const fs::path& path) {
  return read_scan_as(path, {});
}

std::vector<std::string> column_list(std::string_view text) {
  return without_empty_end(split(text, separator_of(text)));
}

std::vector<fs::path> scans_in(const fs::path& folder, bool text_too) {
  std::vector<fs::path> scans = entries_of(folder);
  const bool takes_text = text_too && std::ranges::none_of(scans, has_scan_extension);
  std::erase_if(scans, [&](const fs::path& path) {
    return takes_text ? !has_extension(path, ".txt") || is_companion_file(path) : !has_scan_extension(path);
  });
  // Beside a scan of their name, a .laz file is what that was unpacked from, and a .csv file holds its
  // labels.
  const auto gives_way = [](const fs::path& path) {
    return has_extension(path, ".laz") || has_extension(path, ".csv");
  };
  std::set<fs::path> stems;
  for (const fs::path& path : scans) {
    if (!gives_way(path)) stems.insert(path.stem());
  }
  std::erase_if(scans, [&](const fs::path& path) { return gives_way(path) && stems.contains(path.stem()); });
  return scans;
}

std::vector<fs::path> find_scans(const fs::path& file_or_folder) {
  require(is_present(file_or_folder), "{}: there is no such file or folder", file_or_folder.string());
  if (!is_folder(file_or_folder)) return {file_or_folder};
  std::vector<fs::path> scans = scans_in(file_or_folder);
  if (scans.empty()) refuse_recording(file_or_folder);
  warn_of_scans_below(file_or_folder, scans);
  require(!scans.empty(),
          "{}: the folder holds no scans ({}). In a KITTI dataset they are in training/velodyne",
          file_or_folder.string(), join(kExtensions));
  return scans;
}

void select_fields(PointCloud& points, std::span<const std::string> fields, std::string_view source) {
  if (std::ranges::equal(points.fields, fields)) return;
  std::vector<std::int64_t> columns;
  for (const std::string& field : fields) {
    const std::optional<std::int64_t> column = points.column(field);
    if (!column) {
      fail(
          "{}: the model needs the field '{}', but the scan has only {}. Add it, or train without it "
          "(data.fields)",
          source, field, join(points.fields));
    }
    columns.push_back(*column);
  }
  std::vector<float> values;
  values.reserve(points.size() * columns.size());
  for (std::int64_t row = 0, count = points.size(); row < count; ++row) {
    for (const std::int64_t column : columns) values.push_back(points.row(row)[column]);
  }
  points.fields.assign(fields.begin(), fields.end());
  points.values = std::move(values);
}

}  // namespace lode
