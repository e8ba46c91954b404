// Single numbers and names of a text file.

#include <algorithm>
#include <cfloat>
#include <charconv>
#include <cmath>

#include "data/text_table.h"

namespace lode {
namespace {

/// With NaN and infinity.
std::optional<double> parse_real(std::string_view text) {
  std::string with_point;
  if (const std::size_t comma = text.find(','); comma != std::string_view::npos) {
    with_point = text;
    with_point[comma] = '.';
    text = with_point;
  }
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

char field_letter(std::string_view name, std::size_t index) {
  const char letter = name[index];
  const bool parts_fields = static_cast<unsigned char>(letter) <= ' ' || letter == ',' || letter == ';' ||
                            letter == '"' || letter == '#';
  const bool opens_formula =
      index == 0 && (letter == '=' || letter == '+' || letter == '-' || letter == '@') && !parse_number(name);
  return parts_fields || opens_formula ? '_' : letter;
}

char folded_letter(std::string_view name, std::size_t index) {
  const char letter = field_letter(name, index);
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

std::string rewritten(std::string_view name, char (*letter_at)(std::string_view, std::size_t)) {
  std::string field = name.empty() ? "_" : "";
  for (std::size_t index = 0; index < name.size(); ++index) field += letter_at(name, index);
  return field;
}

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char letter) { return letter < 0x80; });
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && static_cast<unsigned char>(text.front()) <= ' ') text.remove_prefix(1);
  while (!text.empty() && static_cast<unsigned char>(text.back()) <= ' ') text.remove_suffix(1);
  return text;
}

std::optional<double> parse_number(std::string_view text) {
  const std::optional<double> value = parse_real(text);
  return value && std::fabs(*value) <= FLT_MAX ? value : std::nullopt;
}

std::optional<double> parse_reading(std::string_view text) {
  if (const std::optional<double> value = parse_real(text))
    return std::fabs(*value) <= FLT_MAX ? *value : NAN;
  if (text.empty() || same_name(text, "na") || same_name(text, "n/a") || same_name(text, "null")) return NAN;
  return std::nullopt;
}

bool has_digit(std::string_view text) {
  return text.find_first_of("0123456789") != std::string_view::npos;
}

std::string as_field(std::string_view name) {
  return rewritten(name, field_letter);
}

std::string folded_name(std::string_view name) {
  return is_ascii(name) ? rewritten(name, folded_letter) : rewritten(composed(name), folded_letter);
}

std::string quoted_field(std::string_view name) {
  if (as_field(name) == name) return std::string(name);
  // The reader drops a blank here, and a spreadsheet takes what follows it for text.
  std::string field = !name.empty() && field_letter(name, 0) != name[0] ? "\" " : "\"";
  for (const char letter : name) {
    if (letter == '"') field += '"';
    field += letter == '\n' || letter == '\r' ? '_' : letter;
  }
  return field + '"';
}

bool same_name(std::string_view a, std::string_view b) {
  if (!is_ascii(a) || !is_ascii(b)) return folded_name(a) == folded_name(b);
  if (a.size() != b.size()) return false;
  for (std::size_t index = 0; index < a.size(); ++index) {
    if (folded_letter(a, index) != folded_letter(b, index)) return false;
  }
  return true;
}

}  // namespace lode
