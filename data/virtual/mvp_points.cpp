// A file is a pickled dictionary of arrays, of which nothing is executed:
//
//     virtual_points      [n, 14]  x, y, z, a 1 for one of ten classes, and the score
//     real_points         [m, 15]  the same for measured points, with their intensity after z
//     real_points_indice  [m]      their rows in the sweep

#include "virtual/mvp_points.h"

#include <algorithm>
#include <cmath>

#include "data/folders.h"
#include "data/geometry.h"
#include "data/virtual_points.h"
#include "engine/files.h"
#include "formats/npy.h"
#include "formats/pickled_array.h"
#include "formats/problems.h"

namespace lode {
namespace {

constexpr std::int64_t kSeenFields = 11;
constexpr std::int64_t kFirstSeen = 5;

BinaryTable table_in(const PickleValue& dictionary, std::string_view key, std::size_t columns) {
  const PickleValue* const value = dictionary.find(key);
  require(value != nullptr, "it has no '{}', so MVP did not write it", key);
  const PickledArray array(*value);
  BinaryTable table = array.numbers(array.shape[0]);
  require(table.columns.size() == columns, "'{}' has {} columns, but should have {}", key,
          table.columns.size(), columns);
  return table;
}

void copy_seen(const BinaryTable& table, std::uint64_t row, float* point) {
  for (std::int64_t field = 0; field < kSeenFields; ++field)
    point[kFirstSeen + field] = narrowed(table.at(row, table.columns.size() - kSeenFields + field));
}

}  // namespace

std::vector<std::string> mvp_fields() {
  std::vector<std::string> fields = {std::string(kSourceField)};
  for (std::int64_t label = 0; label + 1 < kSeenFields; ++label)
    fields.push_back(fmt::format("seen_{}", label));
  fields.emplace_back("seen_score");
  return fields;
}

std::filesystem::path mvp_file_of(const std::filesystem::path& sweep) {
  return std::filesystem::path(sweep.parent_path().string() + "_VIRTUAL") /
         (sweep.filename().string() + ".pkl.npy");
}

PointCloud with_mvp_fields(const PointCloud& scan) {
  PointCloud points = {.non_finite = scan.non_finite};
  std::ranges::copy(mvp_fields(), std::back_inserter(points.fields));
  points.values.resize(scan.size() * points.width());
  for (std::int64_t row = 0, count = scan.size(); row < count; ++row) {
    std::copy_n(scan.row(row), kFirstSeen - 1, points.row(row));
    points.row(row)[kFirstSeen - 1] = kMeasuredPoint;
  }
  return points;
}

PointCloud with_parsed_mvp_points(const PointCloud& scan, std::string_view bytes) {
  ByteReader reader(pickle_in_npy(bytes));
  const Pickle pickle(reader);
  // The dictionary is the one element of an array of objects, whose state ends with a list of them.
  const PickleValue& dictionary = pickled_item(&pickled_item(pickle.root().state, 4), 0);
  const BinaryTable made = table_in(dictionary, "virtual_points", 3 + kSeenFields);
  const BinaryTable painted = table_in(dictionary, "real_points", 4 + kSeenFields);
  const BinaryTable rows = table_in(dictionary, "real_points_indice", 1);
  require(rows.rows == painted.rows, "it has {} measured points, but the rows of {}", painted.rows,
          rows.rows);

  PointCloud points = with_mvp_fields(scan);
  // Points that were left out would have moved the rows.
  for (std::uint64_t index = 0; index < rows.rows && scan.non_finite == 0; ++index) {
    const double row = rows.at(index, 0);
    require(row >= 0 && row < static_cast<double>(scan.size()),
            "it names the row {:g} of a sweep with {} points, so it was made for another", row, scan.size());
    copy_seen(painted, index, points.row(static_cast<std::int64_t>(row)));
  }
  points.values.resize(points.values.size() + made.rows * points.width());
  for (std::uint64_t index = 0; index < made.rows; ++index) {
    float* const point = points.row(scan.size() + static_cast<std::int64_t>(index));
    for (int axis = 0; axis < 3; ++axis) point[axis] = narrowed(made.at(index, axis));
    point[kFirstSeen - 1] = kVirtualPoint;
    copy_seen(made, index, point);
  }
  points.drop_non_finite();
  return points;
}

PointCloud with_mvp_points(const PointCloud& scan, const std::filesystem::path& file) {
  require(is_present(file),
          "{}: the file is missing. On nuScenes, Lode reads virtual points that MVP made beforehand",
          file.string());
  const std::string bytes = read_file(file, std::int64_t{1} << 30);
  return naming_errors(file.string(), [&] { return with_parsed_mvp_points(scan, bytes); });
}

}  // namespace lode
