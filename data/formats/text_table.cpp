#include "data/text_table.h"

#include <algorithm>
#include <utility>

#include "engine/check.h"

namespace lode {
namespace {

constexpr auto kNowhere = std::string_view::npos;

bool is_blank(char letter) {
  return static_cast<unsigned char>(letter) <= ' ';
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line(text.begin(),
                              std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; }));
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
  return line;
}

// What word processors and web pages put in place of plain characters.
std::string with_plain_characters(std::string_view original) {
  constexpr std::pair<std::string_view, std::string_view> kReplacements[] = {
      {"\u00a0", " "}, {"\u202f", " "}, {"\u2212", "-"}, {"\u2013", "-"}, {"\u200b", ""}, {"\ufeff", ""}};
  std::string text(original);
  for (const auto& [fancy, plain] : kReplacements) {
    std::string rewritten;
    std::size_t done = 0;
    for (std::size_t at = 0; (at = text.find(fancy, done)) != kNowhere; done = at + fancy.size()) {
      rewritten.append(text, done, at - done).append(plain);
    }
    if (done > 0) text = rewritten.append(text, done);
  }
  return text;
}

// A comma is the decimal mark in `1,5;2,5` and in `1,5 2,5`, and a separator in `1.5,2.5` and in `1, 2`.
char separator_of(std::string_view line) {
  if (line.find(';') != kNowhere) return ';';
  const bool has_blanks = line.find_first_of(" \t") != kNowhere;
  const std::size_t comma = line.find(',');
  const bool is_in_number = comma != kNowhere && comma > 0 && has_digit(line.substr(comma - 1, 1)) &&
                            has_digit(line.substr(comma + 1, 1));
  return has_blanks && is_in_number && line.find('.') == kNowhere && line.find(", ") == kNowhere ? ';' : ',';
}

/// Takes a field in quotes, within which a quote is doubled. Nothing if the line begins with none.
std::optional<std::string> take_quoted(std::string_view& line) {
  if (line.front() != '"') return std::nullopt;
  std::string field;
  for (std::size_t at = 1, quote = 0; (quote = line.find('"', at)) != kNowhere; at = quote + 2) {
    field += line.substr(at, quote - at);
    if (!line.substr(quote + 1).starts_with('"')) {
      line.remove_prefix(quote + 1);
      return std::string(trimmed(field));
    }
    field += '"';
  }
  return std::nullopt;
}

bool begins_comment(std::string_view text) {
  // What a spreadsheet leaves in a cell whose formula failed.
  constexpr std::string_view kFailures[] = {"#REF!",  "#DIV/0!", "#VALUE!", "#NUM!",
                                            "#NULL!", "#NAME?",  "#N/A"};
  return text.starts_with('#') &&
         std::ranges::none_of(kFailures, [&](std::string_view each) { return text.starts_with(each); });
}

std::vector<std::string> split_fields(std::string_view line) {
  const char separator = separator_of(line);
  std::vector<std::string> fields;
  bool cell_is_empty = true;
  while (!(line = trimmed(line)).empty() && !begins_comment(line)) {
    if (line.front() == separator) {
      if (cell_is_empty) fields.emplace_back();
      cell_is_empty = true;
      line.remove_prefix(1);
      continue;
    }
    if (std::optional<std::string> field = take_quoted(line)) {
      fields.push_back(std::move(*field));
    } else {
      std::size_t end = 0;
      while (end < line.size() && !is_blank(line[end]) && line[end] != separator) ++end;
      fields.emplace_back(line.substr(0, end));
      line.remove_prefix(end);
    }
    cell_is_empty = false;
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

/// Folded and without their units. Empty unless x is among them.
std::vector<std::string> column_names(const TextTable::Row& row) {
  // As ParaView, CloudCompare, surveyors and labelling scripts call it.
  constexpr std::string_view kFirstAxis[] = {"x", "points:0", "points_m_xyz:0", "easting", "cx", "center_x"};
  std::vector<std::string> names;
  bool has_axis = false;
  for (std::string_view field : row.fields) {
    if (field.starts_with('(') || field.starts_with('[')) continue;
    if (field.starts_with("//")) field.remove_prefix(2);
    field = trimmed(field.substr(0, field.find_first_of("([")));
    names.push_back(field.empty() ? "" : folded_name(field));
    has_axis = has_axis || std::ranges::count(kFirstAxis, names.back()) > 0;
  }
  return has_axis ? names : std::vector<std::string>();
}

}  // namespace

std::vector<std::string_view> lines_of(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) lines.push_back(take_line(text));
  return lines;
}

RowReader::RowReader(std::string_view text, std::int64_t first_line)
    : text_(with_plain_characters(text)), line_(first_line) {}

std::optional<TextTable::Row> RowReader::next() {
  std::string_view rest = std::string_view(text_).substr(position_);
  while (!rest.empty()) {
    const std::string_view line = trimmed(take_line(rest));
    position_ = text_.size() - rest.size();
    const bool is_comment = begins_comment(line);
    TextTable::Row row = {line_++, split_fields(is_comment && is_above_data_ ? line.substr(1) : line),
                          is_comment};
    if (row.fields.empty() || (is_comment && (!is_heading(row) || column_names(row).empty()))) continue;
    is_above_data_ = is_above_data_ && is_heading(row);
    return row;
  }
  return std::nullopt;
}

bool is_heading(const TextTable::Row& row) {
  std::int64_t numbers = 0;
  std::int64_t fractions = 0;
  for (const std::string& field : row.fields) {
    if (field.empty() || !parse_reading(field)) continue;
    ++numbers;
    fractions += field.find_first_of(".,") != kNowhere ? 1 : 0;
  }
  // A title may hold a date or a version.
  return numbers <= 2 && fractions <= 1 && 2 * numbers < std::ssize(row.fields);
}

std::vector<std::string> header_among(std::span<const TextTable::Row> heading,
                                      const TextTable::Row* first_data) {
  std::vector<std::string> header;
  for (const TextTable::Row& row : heading) {
    std::vector<std::string> names = column_names(row);
    // In "#,x,y,z" the # may name a column of row numbers, or none.
    const bool is_too_long =
        row.is_comment && first_data != nullptr && names.size() > first_data->fields.size();
    if (is_too_long && names.front().empty()) names.erase(names.begin());
    // A comment may be prose that only mentions x. A row of boxes may have a score beyond its header.
    const bool fits = !row.is_comment || first_data == nullptr || names.size() == first_data->fields.size() ||
                      names.size() + 1 == first_data->fields.size();
    if (fits && !names.empty()) header = std::move(names);
  }
  return header;
}

TextTable::TextTable(std::string_view text, std::string source) : source_(std::move(source)) {
  for (RowReader reader(text); std::optional<Row> row = reader.next();) rows_.push_back(std::move(*row));
}

std::vector<std::string> TextTable::drop_heading() {
  const auto first = std::ranges::find_if_not(rows_, is_heading);
  std::vector<std::string> names =
      header_among({rows_.begin(), first}, first != rows_.end() ? &*first : nullptr);
  // Words alone are an empty table only under a header. Otherwise they are for the caller to refuse.
  if (first != rows_.end() || !names.empty()) rows_.erase(rows_.begin(), first);
  return names;
}

void TextTable::drop_rows_before(const std::function<bool(const Row&)>& has_content) {
  if (const auto first = std::ranges::find_if(rows_, has_content); first != rows_.end())
    rows_.erase(rows_.begin(), first);
}

double TextTable::number(const Row& row, std::size_t field, std::string_view meaning) const {
  const std::string& text = row.fields.at(field);
  if (const std::optional<double> value = parse_number(text)) return *value;
  fail_at(row,
          fmt::format("field {} ({}) is '{:.40}', but must be a finite number", field + 1, meaning, text));
}

void TextTable::fail_at(const Row& row, std::string_view problem) const {
  fail("{}, line {}: {}", source_, row.line, problem);
}

}  // namespace lode
