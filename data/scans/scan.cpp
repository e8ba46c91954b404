// Finds scans, and chooses their reader.

#include <algorithm>
#include <set>

#include "data/folders.h"
#include "data/label_status.h"
#include "data/scan_formats.h"
#include "datasets/passed_over.h"
#include "engine/files.h"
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

PointCloud parse_npy_scan(std::string_view bytes) {
  BinaryTable table = parse_npy(bytes);
  if (!table.columns.empty() && table.columns.front().name.empty()) {
    const std::vector<std::string> names = positional_names(table.columns.size());
    require(table.rows < 3 || table.rows > 6 || names.size() < 32,
            "it has {} rows of {} values, but needs a row for each point. Transpose it", table.rows,
            names.size());
    for (std::size_t column = 0; column < names.size(); ++column) table.columns[column].name = names[column];
  }
  return scan_of(table);
}

using Parser = PointCloud (*)(std::string_view);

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

}  // namespace

PointCloud parse_scan(std::string bytes, const fs::path& path) {
  const std::string source = path.string();
  // An editor has saved it, so it is text, whatever its format.
  const bool is_marked =
      bytes.starts_with("\xef\xbb\xbf") || bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff");
  if (is_marked && !has_extension(path, ".bin")) bytes = decode_text(std::move(bytes), source);

  if (const Parser parse = parser_for(bytes, path))
    return naming_errors(source, [&] { return parse(bytes); });
  if (has_extension(path, ".bin"))
    return naming_errors(source, [&] { return parse_raw_scan(bytes, has_extension(path.stem(), ".pcd")); });
  require(has_scan_extension(path) || has_extension(path, ".txt"),
          "{}: this is no scan that Lode knows. It reads {} and .txt", source, join(kExtensions));
  const std::string text = decode_text(std::move(bytes), source);
  return naming_errors(source, [&] { return parse_text_scan(text); });
}

PointCloud read_scan(const fs::path& path) {
  return parse_scan(read_file(path, kMaxScanBytes), path);
}

std::vector<fs::path> scans_in(const fs::path& folder, bool text_too) {
  std::vector<fs::path> scans = entries_of(folder);
  const bool takes_text = text_too && std::ranges::none_of(scans, has_scan_extension);
  std::erase_if(scans, [&](const fs::path& path) {
    return takes_text ? !has_extension(path, ".txt") || path.filename() == kLabelStatusFile
                      : !has_scan_extension(path);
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
