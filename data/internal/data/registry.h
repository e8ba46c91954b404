#pragma once

#include <lode/data/recipe.h>

#include <algorithm>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "data/text_table.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {

/// Fails unless a recipe and `--set` can spell the name.
inline void require_part_name(const std::string& name, std::string_view noun) {
  constexpr std::string_view kAllowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_+-";
  require(!name.empty() && name.find_first_not_of(kAllowed) == std::string::npos,
          "'{}' cannot be the name of a {}. Use letters, digits, '_', '+' and '-'", name, noun);
}

/// The parts of one kind that a recipe can name, in the order in which they came. Any thread may use it.
template <class Part>
class Registry {
 public:
  using Entry = std::pair<std::string, Part>;

  /// Messages call a part by `noun`, and say that `adder` is the function that registers one.
  Registry(const char* noun, const char* adder, const std::vector<Entry>& built_in)
      : noun_(noun), adder_(adder) {
    for (const auto& [name, part] : built_in) add(name, part);
  }

  /// Replaces a part of that name. So a user's program goes on working if Lode later takes one of its names.
  void add(const std::string& name, Part part) {
    require_part_name(name, noun_);
    const std::scoped_lock lock(mutex_);
    const auto earlier =
        std::ranges::find_if(entries_, [&](const Entry& each) { return same_name(each.first, name); });
    if (earlier == entries_.end()) {
      entries_.emplace_back(name, std::move(part));
    } else {
      std::swap(earlier->second, part);
    }
  }

  std::vector<Entry> entries() const {
    const std::scoped_lock lock(mutex_);
    return entries_;
  }

  std::vector<std::string> names() const {
    std::vector<std::string> all;
    for (const Entry& entry : entries()) all.push_back(entry.first);
    return all;
  }

  std::optional<Part> find(std::string_view name) const {
    for (Entry& entry : entries()) {
      if (same_name(entry.first, name)) return std::move(entry.second);
    }
    return std::nullopt;
  }

  /// The part that a key names. Without a fallback the key must be there.
  Part chosen_by(const Section& section, std::string_view key,
                 const std::optional<std::string>& fallback = {}) const {
    const std::string name = fallback ? section.get_or(key, *fallback) : section.get<std::string>(key);
    std::optional<Part> part = find(name);
    if (!part) {
      section.reject(
          key,
          fmt::format("'{}' is not one of {}{}\nA {} that is not built in needs a program that has called {}",
                      name, join(names()), suggestion(name, names()), noun_, adder_));
    }
    section.choice(key, names());  // Gives the key the part's own spelling.
    return std::move(*part);
  }

 private:
  const char* noun_;
  const char* adder_;
  mutable std::mutex mutex_;
  std::vector<Entry> entries_;
};

}  // namespace lode
