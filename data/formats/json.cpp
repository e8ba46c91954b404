#include "data/json.h"

#include <fmt/core.h>

#include <charconv>

#include "data/box_files.h"

namespace lode {
namespace {

double read_back(const std::string& digits) {
  double value = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return value;
}

}  // namespace

std::string json_text(const Json& value, int indent) {
  // JSON lets this control character stand, but what Lode prints holds none.
  std::string text;
  for (const char letter : value.dump(indent, ' ', false, Json::error_handler_t::replace)) {
    if (letter == '\x7f') {
      text += "\\u007f";
    } else {
      text += letter;
    }
  }
  return text;
}

std::string json_quoted(std::string_view text) {
  return json_text(text);
}

double rounded(double value, int digits) {
  return read_back(fmt::format("{:.{}g}", value, digits));
}

double shortest(float value) {
  return read_back(fmt::format("{}", value));
}

}  // namespace lode
