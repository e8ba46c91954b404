#include "drives/drive_files.h"

#include <algorithm>
#include <cmath>

#include "data/drive.h"
#include "engine/check.h"

namespace lode {
namespace {

constexpr std::string_view kSplitLine = "# split";

/// One for each scan, each of so many fields.
std::vector<TextTable::Row> rows_for(const TextTable& table, std::size_t scans, std::size_t fields,
                                     std::string_view content) {
  std::vector<TextTable::Row> rows = table.rows();
  std::erase_if(rows, [](const TextTable::Row& row) { return row.is_heading; });
  // A title above a single column looks like one more row.
  if (rows.size() == scans + 1 && !parse_number(rows[0].fields.at(0))) rows.erase(rows.begin());
  for (const TextTable::Row& row : rows) {
    if (row.fields.size() != fields)
      table.fail_at(row, fmt::format("found {} fields, but expected {}", row.fields.size(), content));
  }
  if (rows.size() > scans)
    table.fail_at(rows[scans],
                  fmt::format("the drive has only {} scans, and needs one line for each", scans));
  require(rows.size() == scans, "{}, line {}: the file ends after {} entries, but the drive has {} scans",
          table.source(), rows.empty() ? 1 : rows.back().line, rows.size(), scans);
  return rows;
}

}  // namespace

bool is_rigid(const Affine& map) {
  // Files with four digits are not rare.
  constexpr double kTolerance = 2e-3;
  for (std::size_t a = 0; a < 3; ++a) {
    for (std::size_t b = 0; b < 3; ++b) {
      double product = 0;
      for (std::size_t k = 0; k < 3; ++k) product += map.rows[4 * a + k] * map.rows[4 * b + k];
      if (std::fabs(product - (a == b ? 1 : 0)) > kTolerance) return false;
    }
  }
  return map.determinant() > 0 && std::isfinite(map.rows[3] + map.rows[7] + map.rows[11]);
}

std::vector<double> parse_times(std::string_view text, const std::string& source, std::size_t scans) {
  const TextTable table(text, source);
  const std::vector<TextTable::Row> rows =
      rows_for(table, scans, 1, "one time in seconds, with a decimal point");
  std::vector<double> times;
  std::vector<double> gaps;
  for (const TextTable::Row& row : rows) {
    const double time = table.number(row, 0, "time");
    if (!times.empty() && time <= times.back()) {
      table.fail_at(row, fmt::format("the time {} does not come after {}. The scans' names must sort in the "
                                     "order of time, so give their numbers equally many digits",
                                     time, times.back()));
    }
    if (!times.empty()) gaps.push_back(time - times.back());
    times.push_back(time);
  }
  constexpr double kLongestGap = 20;
  if (!gaps.empty() && std::ranges::min(gaps) > kLongestGap) {
    table.fail_at(rows[1],
                  fmt::format("all scans are {:g} or more apart, so these are no seconds. Convert them",
                              std::ranges::min(gaps)));
  }
  return times;
}

std::vector<Pose> parse_poses(std::string_view text, const std::string& source, std::size_t scans) {
  const TextTable table(text, source);
  const std::vector<std::string_view> lines = lines_of(text);
  std::vector<Pose> poses;
  std::int64_t line = 0;
  Pose pose;
  for (const TextTable::Row& row :
       rows_for(table, scans, 12, "the 12 numbers of a 3 x 4 matrix, row by row")) {
    for (; line < row.line; ++line) pose.part += trimmed(lines.at(line)).starts_with(kSplitLine) ? 1 : 0;
    for (std::size_t field = 0; field < 12; ++field)
      pose.to_world.rows[field] = table.number(row, field, "pose");
    if (!is_rigid(pose.to_world))
      table.fail_at(row, "the matrix's first three columns are no rotation. It must be written row by row");
    poses.push_back(pose);
  }
  return poses;
}

std::string format_poses(std::span<const Pose> poses) {
  std::string text;
  for (std::size_t index = 0; index < poses.size(); ++index) {
    if (index > 0 && poses[index].part != poses[index - 1].part) text.append(kSplitLine).append("\n");
    for (std::size_t field = 0; field < 12; ++field) {
      text += fmt::format("{:.{}f}{}", poses[index].to_world.rows[field], field % 4 == 3 ? 5 : 9,
                          field == 11 ? '\n' : ' ');
    }
  }
  return text;
}

}  // namespace lode
