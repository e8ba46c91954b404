#pragma once

#include <lode/data/recipe.h>

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

/// The class with this name, or else with a usual other one, such as `car` for `vehicle`.
std::optional<int> usual_label(const std::vector<std::string>& classes, std::string_view name);

/// The value for a class in a list whose last value serves all further classes.
template <class List>
auto for_class(const List& values, int label) {
  return values[std::min(static_cast<std::size_t>(label), values.size() - 1)];
}

/// Reads such a list.
template <class T>
void read_by_class(const Section& section, std::string_view key, std::vector<T>& values, Limits limits) {
  section.read(key, values, limits);
  if (values.empty()) section.reject(key, "give a value for each class; the last serves any further ones");
}

}  // namespace lode
