// Typed reading of a recipe's values.

#include <lode/data/recipe.h>

#include <cctype>
#include <charconv>
#include <cmath>

#include "data/text_table.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "recipes/node.h"

namespace lode {
namespace {

using Kind = RecipeNode::Kind;

[[noreturn]] void reject_node(const RecipeNode& node, std::string_view path, std::string_view problem) {
  fail("{}: {}: {}", node.place.empty() ? "the recipe's defaults" : node.place, path, problem);
}

[[noreturn]] void expected(const RecipeNode& node, std::string_view path, std::string_view wanted) {
  reject_node(node, path,
              fmt::format("expected {}, but found {}", wanted,
                          node.kind == Kind::nothing ? "no value" : node.inline_yaml()));
}

std::string describe(std::string_view noun, const Limits& limits) {
  std::string text(noun);
  if (std::isfinite(limits.low)) {
    text += fmt::format(" {} {}", limits.excludes_low ? "above" : "of at least", limits.low);
  }
  if (std::isfinite(limits.high)) {
    text += fmt::format(" {} at most {}", std::isfinite(limits.low) ? "and" : "of", limits.high);
  }
  return text;
}

std::string with_decimal_point(const RecipeNode& node, std::string_view path) {
  std::string text = node.text;
  const std::size_t comma = text.find(',');
  if (std::ranges::count(text, ',') != 1) return text;
  if (text.size() - comma == 4 && !text.starts_with("0,") && !text.starts_with("-0,")) {
    reject_node(
        node, path,
        fmt::format("the comma in {} could mark decimals or thousands. Write a point, or no mark", text));
  }
  text[comma] = '.';
  return text;
}

template <class Number>
Number parse_number(const RecipeNode& node, std::string_view path, const Limits& limits) {
  const std::string spelt = with_decimal_point(node, path);
  std::string_view text = spelt;
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Number value{};
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  // The limits are meant in decimal, which a float may lie just outside.
  double real = 0;
  std::from_chars(text.data(), text.data() + text.size(), real);
  const bool within = (limits.excludes_low ? real > limits.low : real >= limits.low) && real <= limits.high;
  if (error != std::errc() || stop != text.data() + text.size() || !std::isfinite(real) || !within) {
    expected(node, path, describe(std::is_integral_v<Number> ? "a whole number" : "a number", limits));
  }
  return value;
}

bool parse_bool(const RecipeNode& node, std::string_view path) {
  std::string word = node.text;
  for (char& letter : word) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  expected(node, path, "true or false");
}

template <class T>
constexpr bool kIsList = false;
template <class T>
constexpr bool kIsList<std::vector<T>> = true;

template <class T>
T parse(RecipeNode& node, const std::string& path, const Limits& limits) {
  node.was_read = true;
  T value{};
  if constexpr (kIsList<T>) {
    if (node.kind != Kind::list) expected(node, path, "a list in square brackets");
    for (RecipeNode& item : node.children) value.push_back(parse<typename T::value_type>(item, path, limits));
  } else {
    if constexpr (std::is_same_v<T, std::string>) {
      if (node.kind != Kind::scalar) expected(node, path, "a name");
      value = node.text;
    } else if constexpr (std::is_same_v<T, bool>) {
      value = parse_bool(node, path);
    } else {
      value = parse_number<T>(node, path, limits);
    }
    node.text = fmt::format("{}", value);
  }
  return value;
}

template <class T>
std::string expectation(const Limits& limits) {
  if constexpr (kIsList<T>) return "a list, each " + expectation<typename T::value_type>(limits);
  if constexpr (std::is_same_v<T, std::string>) return "a name";
  if constexpr (std::is_same_v<T, bool>) return "true or false";
  return describe(std::is_integral_v<T> ? "a whole number" : "a number", limits);
}

template <class T>
RecipeNode node_of(std::string_view key, const T& value) {
  RecipeNode node{.kind = kIsList<T> ? Kind::list : Kind::scalar, .key = std::string(key)};
  if constexpr (kIsList<T>) {
    for (const typename T::value_type& item : value) {
      node.children.push_back(node_of(std::to_string(node.children.size()), item));
    }
  } else {
    node.text = fmt::format("{}", value);
  }
  return node;
}

/// The key takes its reader's spelling, so that equal recipes are written alike.
RecipeNode* find_spelt(RecipeNode& group, std::string_view key) {
  RecipeNode* const node = group.find(key);
  if (node == nullptr || node->key == key) return node;
  node->key = key;
  group.children.sort([](const RecipeNode& a, const RecipeNode& b) { return a.key < b.key; });
  return node;
}

void mark_as_read(RecipeNode& node) {
  node.was_read = true;
  std::ranges::for_each(node.children, mark_as_read);
}

void open_group(RecipeNode& node, std::string_view path) {
  if (node.kind == Kind::nothing) node.kind = Kind::group;
  if (node.kind != Kind::group) expected(node, path, "a group of `key: value` lines");
  node.was_read = true;
}

}  // namespace

std::string Section::path_of(std::string_view key) const {
  return path_.empty() ? std::string(key) : fmt::format("{}.{}", path_, key);
}

RecipeNode& Section::take(std::string_view key) const {
  if (RecipeNode* const node = find_spelt(*node_, key)) return *node;
  const std::array wanted = {std::string(key)};
  for (const RecipeNode& other : node_->children) {
    if (!other.was_read && nearest_name(other.key, wanted)) {
      fail("{}: the recipe lacks '{}'. Was that meant by '{}'?", other.place, path_of(key),
           path_of(other.key));
    }
  }
  fail("{}the recipe lacks '{}', which has no default", node_->place.empty() ? "" : node_->place + ": ",
       path_of(key));
}

template <class T>
T Section::get(std::string_view key, Limits limits) const {
  RecipeNode& node = take(key);
  node.expects = expectation<T>(limits);
  return parse<T>(node, path_of(key), limits);
}

template <class T>
T Section::get_or(std::string_view key, const T& fallback, Limits limits) const {
  const RecipeNode given = node_of(key, fallback);
  if (node_->find(key) == nullptr) node_->put(given);
  take(key).fallback = given.inline_yaml();
  return get<T>(key, limits);
}

#define LODE_READABLE(...)                                           \
  template __VA_ARGS__ Section::get(std::string_view, Limits) const; \
  template __VA_ARGS__ Section::get_or(std::string_view, const __VA_ARGS__&, Limits) const;
#define LODE_READABLE_WITH_LIST(T) LODE_READABLE(T) LODE_READABLE(std::vector<T>)
LODE_READABLE_WITH_LIST(bool)
LODE_READABLE_WITH_LIST(int)
LODE_READABLE_WITH_LIST(std::int64_t)
LODE_READABLE_WITH_LIST(float)
LODE_READABLE_WITH_LIST(double)
LODE_READABLE_WITH_LIST(std::string)

std::string Section::choice(std::string_view key, const std::vector<std::string>& names,
                            const std::optional<std::string>& fallback) const {
  const std::string name = fallback ? get_or(key, *fallback) : get<std::string>(key);
  const auto found =
      std::ranges::find_if(names, [&](const std::string& each) { return same_name(each, name); });
  if (found == names.end()) {
    reject(key, fmt::format("'{}' is not one of {}{}", name, join(names), suggestion(name, names)));
  }
  take(key).expects = "one of " + join(names);
  return take(key).text = *found;
}

bool Section::derive(std::string_view key, std::string_view yaml) const {
  const RecipeNode* const present = node_->find(key);
  if (present != nullptr && !present->is_built_in) return false;
  RecipeNode value = parse_yaml_value(yaml, RecipeNode::kDerived);
  value.key = key;
  node_->put(std::move(value));
  return true;
}

bool Section::has(std::string_view key) const {
  return node_->find(key) != nullptr;
}

bool Section::is_given(std::string_view key) const {
  return has(key) && node_->find(key)->is_given();
}

bool Section::is_overridden(std::string_view key) const {
  return has(key) && node_->find(key)->place.starts_with("--set");
}

void Section::pass_over() const {
  mark_as_read(*node_);
}

Section Section::section(std::string_view key) const {
  RecipeNode* node = find_spelt(*node_, key);
  if (node == nullptr) node = &node_->put({.key = std::string(key), .place = node_->place});
  open_group(*node, path_of(key));
  return {*node, path_of(key)};
}

std::vector<Section> Section::sections(std::string_view key) const {
  RecipeNode& list = take(key);
  if (list.kind != Kind::list) expected(list, path_of(key), "a list of groups");
  list.was_read = true;
  std::vector<Section> items;
  for (RecipeNode& item : list.children) {
    items.push_back(Section(item, path_of(key) + "." + item.key));
    open_group(item, items.back().path_);
  }
  return items;
}

std::vector<std::string> Section::keys() const {
  std::vector<std::string> names;
  for (const RecipeNode& child : node_->children) names.push_back(child.key);
  return names;
}

void Section::reject(std::string_view key, std::string_view problem) const {
  const RecipeNode* const node = node_->find(key);
  reject_node(node != nullptr ? *node : *node_, path_of(key), problem);
}

void Section::require_length(std::string_view key, std::size_t length, std::size_t wanted) const {
  if (length != wanted) expected(take(key), path_of(key), fmt::format("a list of {} values", wanted));
}

}  // namespace lode
