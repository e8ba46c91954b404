// A line of text for each box.

#include <lode/engine/log.h>

#include <algorithm>
#include <map>

#include "formats/line_fields.h"
#include "formats/problems.h"
#include "formats/table_header.h"
#include "labels/box_forms.h"

namespace lode {
namespace {

constexpr std::size_t kYaw = 6;
constexpr std::size_t kClass = 7;
constexpr std::size_t kScore = 8;

/// In the order of BoxStyle::columns.
const std::vector<std::vector<std::string>> kColumnNames = {
    {"x", "cx", "center_x"},
    {"y", "cy", "center_y"},
    {"z", "cz", "center_z"},
    {"length", "dx", "l"},
    {"width", "dy", "w"},
    {"height", "dz", "h"},
    {"yaw", "heading", "heading_angle", "angle", "rotation", "theta", "rz"},
    {"class", "class_name", "category", "category_name", "label", "type", "name"},
    {"score", "confidence"}};

void follow_header(const std::vector<TableColumn>& header, BoxStyle& style) {
  std::vector<std::string> names;
  for (const TableColumn& column : header) names.push_back(column.name);
  std::vector<TableColumn> lengths;
  for (std::size_t meaning = 0; meaning < kColumnNames.size(); ++meaning) {
    const auto found = std::ranges::find_first_of(names, kColumnNames[meaning]);
    require(found != names.end() || meaning == kScore,
            "its header has no column {}, only [{:.200}]. Call one of them so, or remove the header",
            join(kColumnNames[meaning], " or "), join(names));
    style.columns.at(meaning) = found - names.begin();
    if (meaning < kYaw) lengths.push_back(header[style.columns.at(meaning)]);
  }
  std::ranges::copy(metres_in(lengths), style.units.begin());
  style.units[kYaw] = radians_in(header[style.columns[kYaw]]);
  const std::vector<std::string> track_names = {"track", "track_id", "obj_id"};
  if (const auto track = std::ranges::find_first_of(names, track_names); track != names.end())
    style.track_column = track - names.begin();
  style.fields = std::max(names.size(), style.columns[kScore] + 1);
}

void require_whole(const TextTable& table, const TextTable::Row& row, const BoxStyle& style) {
  const std::size_t least = style.fields - (style.columns[kScore] + 1 == style.fields ? 1 : 0);
  const std::size_t found = row.fields.size();
  if (found >= least && found <= style.fields) return;
  if (table.header().line > 0) {
    table.fail_at(row, fmt::format("found {} fields, but the header has {}. Put a name in quotes if it holds "
                                   "the separator",
                                   found, table.header().columns.size()));
  }
  if ((found == 15 || found == 16) && !parse_number(row.fields[0])) {
    fail(
        "{}: these are KITTI's lines, which Lode reads only in KITTI's layout, with calib/. In labelCloud, "
        "save the labels as centroid_abs or centroid_rel",
        table.source());
  }
  table.fail_at(row,
                fmt::format("found {} fields, but a box has 8: x, y, z, length, width, height, yaw, class, "
                            "and then an optional score. Put a name with blanks in quotes",
                            found));
}

StoredBox parse_row(const TextTable& table, const TextTable::Row& row, const BoxStyle& style, BoxRole role) {
  require_whole(table, row, style);
  const auto number = [&](std::size_t meaning) {
    return table.number(row, style.columns.at(meaning), kColumnNames[meaning].front());
  };
  BoxNumbers numbers{};
  for (std::size_t meaning = 0; meaning < numbers.size(); ++meaning)
    numbers[meaning] = number(meaning) * style.units.at(meaning);
  StoredBox stored = naming_errors(fmt::format("{}, line {}", table.source(), row.line), [&] {
    return checked_box(row.fields[style.columns[kClass]], numbers, role);
  });
  stored.position = row.line;
  if (style.track_column && *style.track_column < row.fields.size())
    stored.named.track = track_called(row.fields[*style.track_column]);
  const std::size_t score = style.columns[kScore];
  stored.is_model_labelled = score < row.fields.size() && !row.fields[score].empty();
  if (!stored.is_model_labelled) return stored;
  stored.named.score = static_cast<float>(number(kScore));
  const bool is_named = score < table.header().columns.size();
  if (role == BoxRole::label && !is_named && (stored.named.score < 0 || stored.named.score > 1)) {
    table.fail_at(row,
                  fmt::format("field {} is taken for a score, which cannot be {:.40}. If it is a track, name "
                              "it in a header line, such as: x y z length width height yaw class track",
                              score + 1, row.fields[score]));
  }
  return stored;
}

/// Gives the header and each row a cell for the score, so that other programs can read the longer table.
std::string with_score_column(std::string_view text, const BoxStyle& style, std::string_view line_end) {
  const TextTable table(text, "");
  const std::string mark(1, style.separator);
  std::map<std::int64_t, std::string> endings;
  for (const TextTable::Row& row : table.rows()) {
    const std::size_t filled = without_empty_end(row.fields).size();
    if (!row.is_heading && filled < style.fields) endings[row.line].assign(style.fields - filled, mark[0]);
  }
  if (table.header().columns.size() < style.fields) endings[table.header().line] = mark + "score";
  std::string result;
  std::int64_t number = 0;
  for (const std::string_view line : lines_of(text)) {
    // What follows a comment would be a part of it.
    const std::string_view content = line.substr(0, line.find_last_not_of(mark + " ") + 1);
    const bool grows = endings.contains(++number) && content.find(mark) != std::string_view::npos &&
                       content.find('#', 1) == std::string_view::npos;
    result.append(grows ? std::string(content) + endings[number] : line).append(line_end);
  }
  return result;
}

}  // namespace

BoxFile parse_box_rows(std::string_view text, const std::string& source, BoxRole role) {
  const TextTable table(text, source);
  const TableHeader& header = table.header();
  BoxFile file = {.style = {.separator = table.separator().at_blanks ? ' ' : table.separator().mark}};
  if (header.line > 0)
    naming_errors(fmt::format("{}, line {}", source, header.line),
                  [&] { follow_header(header.columns, file.style); });
  if (header.doubtful_line > 0) {
    warn(fmt::format(
        "{}, line {}: it is taken for a title. If it is a header, call the columns x, y, z, length, "
        "width, height, yaw and class",
        source, header.doubtful_line));
  }
  const auto has_comma = [](const std::string& field) {
    return field.find(',') != std::string::npos && parse_number(field);
  };
  Problems problems;
  for (const TextTable::Row& row : table.rows()) {
    if (row.is_heading) continue;
    problems.attempt([&] { file.boxes.push_back(parse_row(table, row, file.style, role)); });
    file.style.has_decimal_commas =
        file.style.has_decimal_commas || std::ranges::any_of(row.fields, has_comma);
  }
  problems.fail_if_any();
  return file;
}

std::string with_rows_added(std::string_view text, const BoxStyle& style, const AddedBoxes& added) {
  const std::string_view line_end = text.find("\r\n") == std::string_view::npos ? "\n" : "\r\n";
  std::string result = style.separator == ' ' ? std::string(text) : with_score_column(text, style, line_end);
  if (!result.empty() && !result.ends_with('\n')) result += line_end;
  // Without the file's header, another order or unit could not be read back.
  const BoxStyle order = text.empty() ? BoxStyle() : style;
  const auto& columns = order.columns;
  const auto number = [&](double value, double unit = 1) {
    std::string digits = fmt::format("{:.{}f}", value / unit, unit > 1 ? 7 : 4);
    if (style.has_decimal_commas) std::ranges::replace(digits, '.', ',');
    return style.separator == ',' ? quoted_field(digits) : digits;
  };
  for (const NamedBox& box : added.boxes) {
    std::vector<std::string> fields(order.fields, "0");
    const BoxNumbers numbers = numbers_of(box.box, added.origin);
    for (std::size_t meaning = 0; meaning < numbers.size(); ++meaning)
      fields[columns.at(meaning)] = number(numbers[meaning], order.units.at(meaning));
    fields[columns[kClass]] = quoted_field(box.class_name);
    fields[columns[kScore]] = number(box.score);
    if (order.track_column) fields[*order.track_column] = std::to_string(box.track);
    result.append(join(fields, std::string(1, style.separator))).append(line_end);
  }
  return result;
}

}  // namespace lode
