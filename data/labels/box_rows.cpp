// A line of text for each box.

#include <algorithm>

#include "formats/problems.h"
#include "labels/box_forms.h"

namespace lode {
namespace {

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

/// Returns how many columns there are besides an unnamed score.
std::size_t order_by_header(const std::vector<std::string>& names, const std::string& source,
                            BoxStyle& style) {
  for (std::size_t meaning = 0; meaning < kColumnNames.size(); ++meaning) {
    const auto found = std::ranges::find_first_of(names, kColumnNames[meaning]);
    require(found != names.end() || meaning == kScore,
            "{}: its header has no column {}. Call one of them so, or remove the header", source,
            join(kColumnNames[meaning], " or "));
    style.columns.at(meaning) = found - names.begin();
  }
  style.fields = std::max(names.size(), style.columns[kScore] + 1);
  return style.columns[kScore] + 1 == names.size() ? names.size() - 1 : names.size();
}

void note_punctuation(std::string_view line, const TextTable::Row& row, BoxStyle& style) {
  const auto has = [](std::string_view text, char letter) {
    return text.find(letter) != std::string_view::npos;
  };
  style.has_decimal_commas = std::ranges::any_of(
      row.fields, [&](const std::string& field) { return has(field, ',') && parse_number(field); });
  if (has(line, '\t')) style.separator = '\t';
  if (std::ranges::count(line, ',') >= 7 && !style.has_decimal_commas) style.separator = ',';
  if (std::ranges::count(line, ';') >= 7) style.separator = ';';
}

StoredBox parse_row(const TextTable& table, const TextTable::Row& row, const BoxStyle& style,
                    std::size_t width, BoxRole role) {
  if (row.fields.size() != width && row.fields.size() != width + 1) {
    table.fail_at(
        row, fmt::format("found {} fields, but a box has {}: x, y, z, length, width, height, yaw, class, "
                         "and then an optional score. Put a name with blanks in quotes",
                         row.fields.size(), width));
  }
  const auto number = [&](std::size_t meaning) {
    return table.number(row, style.columns.at(meaning), kColumnNames[meaning].front());
  };
  BoxNumbers numbers{};
  for (std::size_t meaning = 0; meaning < numbers.size(); ++meaning) numbers[meaning] = number(meaning);
  StoredBox stored = naming_errors(fmt::format("{}, line {}", table.source(), row.line), [&] {
    return checked_box(row.fields[style.columns[kClass]], numbers, role);
  });
  stored.is_model_labelled = style.columns[kScore] < row.fields.size();
  if (stored.is_model_labelled) stored.named.score = static_cast<float>(number(kScore));
  stored.position = row.line;
  return stored;
}

}  // namespace

BoxFile parse_box_rows(std::string_view text, const std::string& source, BoxRole role) {
  TextTable table(text, source);
  const std::vector<std::string> names = table.drop_heading();
  BoxFile file;
  const std::size_t width = names.empty() ? kScore : order_by_header(names, source, file.style);
  Problems problems;
  for (const TextTable::Row& row : table.rows())
    problems.attempt([&] { file.boxes.push_back(parse_row(table, row, file.style, width, role)); });
  problems.fail_if_any();
  if (!file.boxes.empty())
    note_punctuation(lines_of(text).at(table.rows().front().line - 1), table.rows().front(), file.style);
  return file;
}

std::string with_rows_added(std::string_view text, const BoxStyle& style, const AddedBoxes& added) {
  std::string result(text);
  const std::string_view line_end = text.find("\r\n") == std::string_view::npos ? "\n" : "\r\n";
  if (!result.empty() && !result.ends_with('\n')) result += line_end;
  // Without the file's header, another order could not be read back.
  const BoxStyle order = text.empty() ? BoxStyle() : style;
  const auto& columns = order.columns;
  const auto number = [&](double value) {
    std::string digits = fmt::format("{:.4f}", value);
    if (style.has_decimal_commas) std::ranges::replace(digits, '.', ',');
    return digits;
  };
  for (const NamedBox& box : added.boxes) {
    std::vector<std::string> fields(order.fields, "0");
    const BoxNumbers numbers = numbers_of(box.box, added.origin);
    for (std::size_t meaning = 0; meaning < numbers.size(); ++meaning)
      fields[columns.at(meaning)] = number(numbers[meaning]);
    fields[columns[kClass]] = quoted_field(box.class_name);
    fields[columns[kScore]] = number(box.score);
    result.append(join(fields, std::string(1, style.separator))).append(line_end);
  }
  return result;
}

}  // namespace lode
