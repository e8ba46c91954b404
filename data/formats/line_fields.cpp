#include "formats/line_fields.h"

#include <algorithm>

namespace lode {
namespace {

constexpr auto kNowhere = std::string_view::npos;

bool is_blank(char letter) {
  return static_cast<unsigned char>(letter) <= ' ';
}

/// Takes a text in quotes, within which a quote is doubled. Nothing if the line begins with none.
std::string take_quoted(std::string_view& line) {
  std::string field;
  for (std::size_t at = 1, quote = 0; line[0] == '"' && (quote = line.find('"', at)) != kNowhere;
       at = quote + 2) {
    field += line.substr(at, quote - at);
    if (!line.substr(quote + 1).starts_with('"')) {
      line.remove_prefix(quote + 1);
      return std::string(trimmed(field));
    }
    field += '"';
  }
  return "";
}

bool is_number(const std::string& field) {
  return !field.empty() && parse_reading(field);
}

/// What a comma leaves of `1,5 2,5`, where it is the decimal mark.
bool has_numbers_in_a_row(const std::string& field) {
  const std::vector<std::string> words = split(field, {});
  const auto are_numbers = [](const auto& a, const auto& b) { return is_number(a) && is_number(b); };
  return std::ranges::adjacent_find(words, are_numbers) != words.end();
}

}  // namespace

bool begins_comment(std::string_view text) {
  // What a spreadsheet leaves in a cell whose formula failed.
  constexpr std::string_view kFailures[] = {"#REF!",  "#DIV/0!", "#VALUE!", "#NUM!",
                                            "#NULL!", "#NAME?",  "#N/A"};
  return text.starts_with('#') &&
         std::ranges::none_of(kFailures, [&](std::string_view each) { return text.starts_with(each); });
}

std::vector<std::string> split(std::string_view line, Separator separator) {
  const auto is_mark = [&](std::size_t at) { return line[at] == separator.mark && line[at] != ' '; };
  const auto ends_field = [&](std::size_t at) {
    return is_mark(at) ||
           (is_blank(line[at]) && (separator.at_blanks || begins_comment(line.substr(at + 1))));
  };
  std::vector<std::string> fields;
  bool cell_is_empty = true;
  while (!line.empty() && !begins_comment(line)) {
    std::size_t end = 1;
    if (is_mark(0)) {
      if (cell_is_empty) fields.emplace_back();
      cell_is_empty = true;
    } else if (!is_blank(line[0])) {
      fields.push_back(take_quoted(line));
      for (end = 0; end < line.size() && !ends_field(end);) ++end;
      fields.back() += trimmed(line.substr(0, end));
      cell_is_empty = false;
    }
    line.remove_prefix(end);
  }
  if (cell_is_empty) fields.emplace_back();
  return fields;
}

std::vector<std::string> without_empty_end(std::vector<std::string> fields) {
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

Separator separator_of(std::string_view line, std::string_view marks) {
  const auto has = [&](char letter) { return line.find(letter) != kNowhere; };
  Separator best = {has(';') ? ';' : has(',') && has('.') ? ',' : ' '};
  std::pair<std::int64_t, std::size_t> most;
  for (const char mark : marks) {
    if (!has(mark)) continue;
    const std::vector<std::string> fields = split(line, {mark, false});
    const std::pair found(std::ranges::count_if(fields, is_number), fields.size());
    if (fields.size() < 2 || found <= most || std::ranges::any_of(fields, has_numbers_in_a_row)) continue;
    most = found;
    best = {mark, false};
  }
  return best;
}

std::vector<std::string> words_of(std::string_view line) {
  return without_empty_end(split(line, {separator_of(line, ";,").mark}));
}

}  // namespace lode
