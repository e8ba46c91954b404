#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

namespace lode {

/// Its objects keep their keys in the order in which they were added.
using Json = nlohmann::ordered_json;

/// On one line unless `indent` is given. Bytes that are not UTF-8 become U+FFFD.
std::string json_text(const Json& value, int indent = -1);

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

/// So many significant digits of a number, since a double is written with all of its own.
double rounded(double value, int digits);
/// The double that is written as this float would be.
double shortest(float value);

}  // namespace lode
