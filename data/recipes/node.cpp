#include "recipes/node.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "data/text_table.h"
#include "engine/spelling.h"

namespace lode {
namespace {

using Kind = RecipeNode::Kind;

bool is_plain(std::string_view text) {
  constexpr std::string_view kSafe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.+-";
  return !text.empty() && text.find_first_not_of(kSafe) == std::string_view::npos && !text.ends_with('-') &&
         text != "null" && text != "Null" && text != "NULL";
}

std::string yaml_scalar(std::string_view text) {
  if (is_plain(text)) return std::string(text);
  std::string quoted = "\"";
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (letter == '"' || letter == '\\') quoted += '\\';
    quoted += code < ' ' || code == 0x7f ? fmt::format("\\x{:02x}", code) : std::string(1, letter);
  }
  return quoted + '"';
}

template <class Children>
auto* find_in(Children& children, std::string_view key) {
  auto found = std::ranges::find(children, key, &RecipeNode::key);
  if (found == children.end())
    found =
        std::ranges::find_if(children, [&](const RecipeNode& child) { return same_name(child.key, key); });
  return found == children.end() ? nullptr : &*found;
}

bool needs_lines(const RecipeNode& node) {
  return !node.children.empty() && (node.kind == Kind::group || node.children.front().kind == Kind::group);
}

}  // namespace

RecipeNode* RecipeNode::find(std::string_view child_key) {
  return find_in(children, child_key);
}

const RecipeNode* RecipeNode::find(std::string_view child_key) const {
  return find_in(children, child_key);
}

RecipeNode& RecipeNode::put(RecipeNode child) {
  if (const RecipeNode* earlier = find(child.key)) child.key = earlier->key;
  remove(child.key);
  const auto next = std::ranges::find_if(children, [&](const auto& other) { return other.key > child.key; });
  return *children.insert(next, std::move(child));
}

void RecipeNode::remove(std::string_view child_key) {
  children.remove_if([&](const RecipeNode& child) { return same_name(child.key, child_key); });
}

void RecipeNode::merge(const RecipeNode& later) {
  for (const RecipeNode& child : later.children) {
    RecipeNode* const earlier = find(child.key);
    // A heading whose keys were all commented out has the kind `nothing`, and changes nothing.
    const bool adds_keys =
        child.kind == Kind::nothing || (child.kind == Kind::group && !child.children.empty());
    if (earlier != nullptr && earlier->kind == Kind::group && adds_keys) {
      earlier->merge(child);
    } else {
      put(child);
    }
  }
}

std::string RecipeNode::inline_yaml() const {
  if (kind == Kind::nothing) return "null";
  if (kind == Kind::scalar) return yaml_scalar(text);
  std::vector<std::string> parts;
  for (const RecipeNode& child : children) {
    parts.push_back((kind == Kind::group ? yaml_scalar(child.key) + ": " : "") + child.inline_yaml());
  }
  return kind == Kind::group ? "{" + join(parts) + "}" : "[" + join(parts) + "]";
}

std::string RecipeNode::block_yaml(int indent) const {
  std::string values;
  std::string blocks;
  for (const RecipeNode& child : children) {
    const std::string heading =
        std::string(indent, ' ') + (kind == Kind::group ? yaml_scalar(child.key) + ":" : "-");
    if (kind == Kind::group && needs_lines(child)) {
      blocks += heading + "\n" + child.block_yaml(indent + 2);
    } else {
      values += heading + " " + child.inline_yaml() + "\n";
    }
  }
  return values + blocks;
}

}  // namespace lode
