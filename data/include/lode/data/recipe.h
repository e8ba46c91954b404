#pragma once

// A recipe is a tree of settings merged from YAML files. Each component reads its own section, and the recipe
// notes what was read: a key that nobody read is an error, and a default that was used is written in.

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

struct RecipeNode;

/// The values that a number, or each number of a list, may take. It must be finite in any case.
struct Limits {
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
  bool excludes_low = false;
};
inline constexpr Limits kPositive = {.low = 0, .excludes_low = true};
inline constexpr Limits kNotNegative = {.low = 0};
inline constexpr Limits kFraction = {.low = 0, .high = 1};

/// A group of keys in a recipe, which must outlive it. Errors name the file, the line and the key.
/// T is bool, int, std::int64_t, float, double or std::string, or a std::vector of one of these.
class Section {
 public:
  /// A key that must be there: `model.get<int>("width", {1, 1024})`.
  template <class T>
  T get(std::string_view key, Limits limits = {}) const;

  template <class T>
  T get_or(std::string_view key, const T& fallback, Limits limits = {}) const;

  /// For the members of a settings struct: the present value is the default.
  template <class T>
  void read(std::string_view key, T& value, Limits limits = {}) const {
    value = get_or(key, value, limits);
  }

  /// A list with a value for each of the `count` in the list `leader`.
  template <class T>
  std::vector<T> get_matching(std::string_view key, std::string_view leader, std::size_t count,
                              Limits limits) const {
    auto values = get<std::vector<T>>(key, limits);
    if (values.size() != count)
      reject(key, "needs " + std::to_string(count) + " values, as `" + std::string(leader) + "` has");
    return values;
  }

  /// A list of exactly N values.
  template <class T, std::size_t N>
  std::array<T, N> get_array(std::string_view key, Limits limits = {}) const {
    return to_array<N>(key, get<std::vector<T>>(key, limits));
  }
  template <class T, std::size_t N>
  void read(std::string_view key, std::array<T, N>& values, Limits limits = {}) const {
    values = to_array<N>(key, get_or(key, std::vector<T>(values.begin(), values.end()), limits));
  }

  /// One of `names`. Without a fallback the key must be there.
  std::string choice(std::string_view key, const std::vector<std::string>& names,
                     const std::optional<std::string>& fallback = std::nullopt) const;
  /// `names` lists the enumerators in order.
  template <class Enum>
  void read_enum(std::string_view key, Enum& value, const std::vector<std::string>& names) const {
    const std::string name = choice(key, names, names[static_cast<std::size_t>(value)]);
    value = static_cast<Enum>(std::find(names.begin(), names.end(), name) - names.begin());
  }

  /// Sets a key to what the data suggest, unless the user has set it. Returns whether it did.
  bool derive(std::string_view key, std::string_view yaml) const;

  /// For a key that means something by its absence, and so is not written in.
  bool has(std::string_view key) const;

  /// Whether the key comes from one of the user's files or overrides, and whether from an override.
  bool is_given(std::string_view key) const;
  bool is_overridden(std::string_view key) const;

  /// Takes all keys of this group as read, without checking them.
  void pass_over() const;

  /// A nested group. An absent one is empty.
  Section section(std::string_view key) const;
  /// A list of groups, which must be there.
  std::vector<Section> sections(std::string_view key) const;
  /// In alphabetical order: for groups whose keys are the user's own names.
  std::vector<std::string> keys() const;

  /// Fails with "FILE:LINE: full.key: PROBLEM", for a value that only its reader can judge.
  [[noreturn]] void reject(std::string_view key, std::string_view problem) const;

 private:
  friend class Recipe;

  Section(RecipeNode& node, std::string path) : node_(&node), path_(std::move(path)) {}

  std::string path_of(std::string_view key) const;
  RecipeNode& take(std::string_view key) const;
  void require_length(std::string_view key, std::size_t length, std::size_t wanted) const;

  template <std::size_t N, class T>
  std::array<T, N> to_array(std::string_view key, const std::vector<T>& list) const {
    require_length(key, list.size(), N);
    std::array<T, N> values{};
    std::copy(list.begin(), list.end(), values.begin());
    return values;
  }

  RecipeNode* node_;
  std::string path_;
};

/// Each is the name of a built-in file or a path. Later members win.
struct RecipeSources {
  /// If empty, the model's `default_dataset`, or else KITTI.
  std::string dataset;
  std::string model;
  /// May be empty.
  std::string method;
  /// Each "KEY=VALUE", with a dotted key and a YAML value.
  std::vector<std::string> overrides;
  /// Whether the model files' groups `imported` count. They hold what only a published checkpoint needs.
  bool is_imported = false;
};

/// The built-in files of "datasets", "models", "methods" or "depth", in alphabetical order.
std::vector<std::string> built_in_recipes(std::string_view axis);

/// A key that some part has read.
struct RecipeKey {
  /// With dots.
  std::string path;
  /// Such as "a number above 0".
  std::string expects;
  /// As YAML. Empty if the key must be given.
  std::string fallback;
};

class Recipe {
 public:
  static Recipe compose(const RecipeSources& sources);
  /// Reads a recipe that is complete in itself, such as yaml() gives. Errors name `origin` as the file.
  static Recipe parse(std::string_view text, const std::string& origin,
                      const std::vector<std::string>& overrides = {});

  Recipe(Recipe&& other) noexcept;
  Recipe& operator=(Recipe&& other) noexcept;
  ~Recipe();

  Section root();

  /// Fails for the first key that nobody has read, and suggests the nearest that somebody asked for.
  void require_all_read() const;
  /// The same, but passes over top-level groups that nobody opened, unless an override lies in them. For
  /// work that needs only a part of the recipe.
  void require_opened_read() const;

  /// In order of path.
  std::vector<RecipeKey> keys_read() const;

  /// One spelling and one order for the same settings, with the defaults that were used.
  std::string yaml() const;
  /// One line for each key whose value differs: "train.epochs was 30 and is now 40".
  std::vector<std::string> changes_since(const Recipe& earlier) const;
  /// Whether one of those keys is given by the user, and not by a built-in file, the data or a default.
  bool has_given_changes_since(const Recipe& earlier) const;

 private:
  explicit Recipe(RecipeNode root);

  std::unique_ptr<RecipeNode> root_;
};

}  // namespace lode
