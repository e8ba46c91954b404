// Checking and comparing whole recipes.

#include <lode/data/recipe.h>

#include <map>

#include "engine/check.h"
#include "engine/spelling.h"
#include "recipes/node.h"

namespace lode {
namespace {

using Kind = RecipeNode::Kind;
using NodesByPath = std::map<std::string, const RecipeNode*>;

// Every value that is not itself made of keys.
void collect_values(const RecipeNode& group, const std::string& prefix, NodesByPath& values) {
  for (const RecipeNode& child : group.children) {
    if (child.kind == Kind::group) {
      collect_values(child, prefix + child.key + ".", values);
    } else {
      values[prefix + child.key] = &child;
    }
  }
}

NodesByPath values_of(const RecipeNode& root) {
  NodesByPath values;
  collect_values(root, "", values);
  return values;
}

void collect_keys(const RecipeNode& group, const std::string& prefix, std::vector<RecipeKey>& keys) {
  for (const RecipeNode& child : group.children) {
    if (!child.expects.empty()) keys.push_back({prefix + child.key, child.expects, child.fallback});
    collect_keys(child, prefix + child.key + ".", keys);
  }
}

std::string advice(const RecipeNode& root, const RecipeNode& group, const std::string& prefix,
                   const std::string& key) {
  std::vector<std::string> siblings;
  for (const RecipeNode& child : group.children) {
    if (child.was_read) siblings.push_back(child.key);
  }
  if (const auto nearest = nearest_name(key, siblings))
    return fmt::format("Did you mean '{}{}'?", prefix, *nearest);
  for (const auto& [path, node] : values_of(root)) {
    if (node->was_read && node->key == key) return fmt::format("Did you mean '{}'?", path);
  }
  return "The keys here are " + join(siblings);
}

void require_read(const RecipeNode& root, const RecipeNode& group, const std::string& prefix) {
  for (const RecipeNode& child : group.children) {
    if (!child.was_read) {
      fail("{}: unknown key '{}{}'. {}", child.place, prefix, child.key,
           advice(root, group, prefix, child.key));
    }
    require_read(root, child, prefix + child.key + ".");
  }
}

}  // namespace

Recipe::Recipe(RecipeNode root) : root_(std::make_unique<RecipeNode>(std::move(root))) {}
Recipe::Recipe(Recipe&& other) noexcept = default;
Recipe& Recipe::operator=(Recipe&& other) noexcept = default;
Recipe::~Recipe() = default;

Section Recipe::root() {
  return {*root_, ""};
}

void Recipe::require_all_read() const {
  require_read(*root_, *root_, "");
}

void Recipe::require_opened_read() const {
  for (const RecipeNode& child : root_->children) {
    if (child.was_read) {
      require_read(*root_, child, child.key + ".");
    } else if (child.is_override) {
      fail("--set: '{}' has no effect here. {}", child.key, advice(*root_, *root_, "", child.key));
    }
  }
}

std::vector<RecipeKey> Recipe::keys_read() const {
  std::vector<RecipeKey> keys;
  collect_keys(*root_, "", keys);
  return keys;
}

std::string Recipe::yaml() const {
  return root_->block_yaml();
}

std::vector<std::string> Recipe::changes_since(const Recipe& earlier) const {
  std::map<std::string, std::array<std::optional<std::string>, 2>> texts;
  for (const auto& [path, node] : values_of(*earlier.root_)) texts[path][0] = node->inline_yaml();
  for (const auto& [path, node] : values_of(*root_)) {
    // A default that the earlier recipe lacks is a key of a later release, and keeps the earlier behaviour.
    if (!node->place.empty() || texts.contains(path)) texts[path][1] = node->inline_yaml();
  }
  std::vector<std::string> changes;
  for (const auto& [path, text] : texts) {
    if (text[0] == text[1]) continue;
    changes.push_back(
        fmt::format("{} was {} and is now {}", path, text[0].value_or("absent"), text[1].value_or("absent")));
  }
  return changes;
}

bool Recipe::has_given_changes_since(const Recipe& earlier) const {
  const NodesByPath before = values_of(*earlier.root_);
  return std::ranges::any_of(values_of(*root_), [&](const auto& entry) {
    const auto& [path, node] = entry;
    // These three tell which built-in files the user chose.
    const bool is_chosen = node->is_given() || path == "name" || path == "method.name" || path == "data.kind";
    return is_chosen && (!before.contains(path) || before.at(path)->inline_yaml() != node->inline_yaml());
  });
}

}  // namespace lode
