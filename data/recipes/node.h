#pragma once

#include <cstdint>
#include <list>
#include <span>
#include <string>
#include <string_view>

#include "engine/embedded_file.h"

namespace lode {

/// One value of a recipe, with where it came from and whether anyone has read it.
struct RecipeNode {
  enum class Kind : std::uint8_t { nothing, scalar, list, group };

  static constexpr const char* kDerived = "derived from the dataset";

  Kind kind = Kind::group;
  /// Its name in the group that holds it, or its index in the list.
  std::string key;
  /// A scalar's text. Reading a number replaces it with the one spelling of that number.
  std::string text;
  /// "FILE:LINE" or "--set KEY=VALUE". Empty for a default.
  std::string place;
  /// A group's are in order of key. Adding one moves no other, so a Section stays valid.
  std::list<RecipeNode> children;
  bool is_override = false;
  /// Whether a built-in file gave it.
  bool is_built_in = false;
  bool was_read = false;
  /// What its reader takes, and its reader's default as YAML, for the manual.
  std::string expects;
  std::string fallback;

  bool is_given() const { return !place.empty() && !is_built_in && place != kDerived; }

  /// In any letter case, though the exact key wins.
  RecipeNode* find(std::string_view child_key);
  const RecipeNode* find(std::string_view child_key) const;
  /// Adds a child to a group, in place of any with the same key.
  RecipeNode& put(RecipeNode child);
  void remove(std::string_view child_key);
  /// Groups merge key by key, but `{}` empties one. Anything else is replaced.
  void merge(const RecipeNode& later);

  /// On one line: `3`, `[1, 2]`, `{a: 1}`.
  std::string inline_yaml() const;
  /// A group, with a line for each key.
  std::string block_yaml(int indent = 0) const;
};

/// Parses a file. Each node's place is "ORIGIN:LINE".
RecipeNode parse_yaml_file(std::string_view text, const std::string& origin);
/// Parses the value of an override. Each node's place is `place`.
RecipeNode parse_yaml_value(std::string_view text, const std::string& place);

/// configs/*/*.yaml, built in by cmake/embed.cmake.
std::span<const EmbeddedFile> built_in_recipe_files();

}  // namespace lode
