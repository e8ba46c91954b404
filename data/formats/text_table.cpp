#include "data/text_table.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "engine/check.h"
#include "formats/line_fields.h"
#include "formats/table_header.h"

namespace lode {
namespace {

constexpr auto kNowhere = std::string_view::npos;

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

bool are_mostly_words(const std::vector<std::string>& fields) {
  std::int64_t numbers = 0;
  std::int64_t fractions = 0;
  for (const std::string& field : fields) {
    if (field.empty() || !parse_reading(field)) continue;
    ++numbers;
    fractions += field.find_first_of(".,") != kNowhere ? 1 : 0;
  }
  // A title may hold a date or a version.
  return numbers <= 2 && fractions <= 1 && 2 * numbers < std::ssize(fields);
}

bool is_wordy(std::string_view line) {
  return are_mostly_words(words_of(line)) ||
         are_mostly_words(without_empty_end(split(line, separator_of(line))));
}

std::string_view uncommented(std::string_view line) {
  return begins_comment(trimmed(line)) ? line.substr(line.find('#') + 1) : line;
}

HeadingLine heading_line(std::int64_t number, std::string_view line, Separator separator) {
  const std::string_view text = uncommented(line);
  std::vector<std::string> cells = without_empty_end(split(text, separator));
  if (separator.at_blanks || cells.size() < 2) return {number, words_of(text), text != line, false};
  if (separator.mark == '\t') cells.erase(std::remove(cells.begin() + 1, cells.end(), ""), cells.end());
  return {number, std::move(cells), text != line, true};
}

}  // namespace

std::vector<std::string_view> lines_of(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) lines.push_back(take_line(text));
  return lines;
}

RowReader::RowReader(std::string_view text, std::int64_t first_line, TextKind kind)
    : text_(with_plain_characters(text)), line_(first_line), kind_(kind) {
  if (kind == TextKind::table) survey();
}

void RowReader::survey() {
  constexpr std::int64_t kLongestHeading = 10'000;
  std::vector<std::pair<std::int64_t, std::string_view>> above;
  std::size_t cells = 0;
  std::string_view rest = text_;
  for (std::int64_t number = line_; !rest.empty() && cells == 0 && number < line_ + kLongestHeading;
       ++number) {
    const std::string_view line = take_line(rest);
    const std::string_view text = uncommented(line);
    if (words_of(text).size() < 2) continue;
    if (text == line) separator_ = separator_of(line);
    if (is_wordy(text)) {
      above.emplace_back(number, line);
    } else if (text == line) {
      const std::vector<std::string> fields = split(line, separator_);
      first_row_ = number;
      cells = fields.size();
      filled_ = cells - std::ranges::count(fields, "");
    }
  }
  std::vector<HeadingLine> lines;
  for (const auto& [number, line] : above) lines.push_back(heading_line(number, line, separator_));
  header_ = header_among(lines, filled_, cells);
  // Words alone are an empty table only under a header. Otherwise they are for the caller to refuse.
  if (cells == 0 && header_.line > 0) first_row_ = std::numeric_limits<std::int64_t>::max();
}

std::optional<TextTable::Row> RowReader::next() {
  std::string_view rest = std::string_view(text_).substr(position_);
  while (!rest.empty()) {
    const std::string_view line = take_line(rest);
    position_ = text_.size() - rest.size();
    TextTable::Row row = {line_++, {}};
    if (kind_ == TextKind::table) row.fields = split(line, separator_);
    const std::size_t cells = std::min(row.fields.size(), header_.columns.size());
    row.fields = without_empty_end(std::move(row.fields));
    if (row.fields.size() < 2) {
      // The separator is not in it: it is a title, or another tool has appended it.
      row.fields = words_of(line);
    } else if (separator_.mark == '\t' && row.fields.size() > std::max(header_.columns.size(), filled_)) {
      std::erase(row.fields, "");  // These tabs only align the columns.
    } else if (row.fields.size() < cells) {
      row.fields.resize(cells);
    }
    if (row.fields.empty()) continue;
    // Below the header, words are a damaged row, though a ruler is none.
    row.is_heading = row.line < first_row_ && is_wordy(line) &&
                     (header_.line == 0 || row.line <= header_.last_line ||
                      line.find_first_not_of("-=_+|,; \t") == kNowhere);
    return row;
  }
  return std::nullopt;
}

TextTable::TextTable(std::string_view text, std::string source, TextKind kind) : source_(std::move(source)) {
  RowReader reader(text, 1, kind);
  while (std::optional<Row> row = reader.next()) rows_.push_back(std::move(*row));
  header_ = reader.header();
  separator_ = reader.separator();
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
