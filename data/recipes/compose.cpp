// Finding, extending and merging the files of a recipe.

#include <lode/data/recipe.h>

#include <filesystem>

#include "data/dataset_kinds.h"
#include "data/text_table.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "recipes/node.h"

namespace lode {
namespace {

namespace fs = std::filesystem;
using Kind = RecipeNode::Kind;

constexpr std::string_view kFormat = "1";
constexpr std::int64_t kMaxFileBytes = 1 << 20;
constexpr int kMaxExtends = 16;

RecipeNode scalar(std::string key, std::string_view text) {
  return {.kind = Kind::scalar, .key = std::move(key), .text = std::string(text)};
}

RecipeNode parse_document(std::string_view text, const std::string& origin) {
  RecipeNode root = parse_yaml_file(text, origin);
  require(root.kind == Kind::group, "{}: {}: a recipe consists of `key: value` lines", origin,
          root.kind == Kind::nothing ? "the file is empty" : "this is no recipe");
  if (const RecipeNode* format = root.find("format"); format != nullptr && format->text != kFormat) {
    fail("{}: the recipe has format {}, but this version of Lode reads format {}. Use a newer Lode",
         format->place, format->inline_yaml(), kFormat);
  }
  // These steer the merging, so a slip in one would otherwise show only as some missing key.
  const std::vector<std::string> directives = {"extends", "datasets", "default_dataset", "imported"};
  for (const RecipeNode& child : root.children) {
    const std::optional<std::string> meant =
        same_name(child.key, "data") ? std::nullopt : nearest_name(child.key, directives);
    if (meant && !same_name(*meant, child.key))
      fail("{}: unknown key '{}'. Did you mean '{}'?", child.place, child.key, *meant);
  }
  root.put(scalar("format", kFormat)).was_read = true;
  root.place = origin;
  return root;
}

void mark_as_built_in(RecipeNode& node) {
  node.is_built_in = true;
  std::ranges::for_each(node.children, mark_as_built_in);
}

struct RecipeFile {
  RecipeNode root;
  /// What the paths in it start from.
  fs::path folder;
};

// A built-in name wins over a file of that name, so that a command means the same in every folder.
RecipeFile open_file(std::string_view axis, const std::string& name, const fs::path& folder,
                     const std::string& context) {
  const bool is_depth = axis == "models" && std::ranges::count(built_in_recipes("depth"), name) > 0;
  const std::string built_in = fmt::format("{}/{}.yaml", is_depth ? "depth" : axis, name);
  for (const EmbeddedFile& file : built_in_recipe_files()) {
    if (file.path != built_in) continue;
    RecipeNode root = parse_document(file.text, "configs/" + built_in);
    mark_as_built_in(root);
    if (axis == "models") root.put(scalar("name", name));
    return {std::move(root), {}};
  }
  // A registered kind has the recipe of the plain one, which leaves the rest to be derived from the frames.
  if (axis == "datasets" && dataset_registry().find(name) &&
      std::ranges::count(built_in_recipes(axis), folded_name(name)) == 0) {
    RecipeFile file = open_file(axis, "plain", {}, context);
    file.root.find("data")->put(scalar("kind", name));
    return file;
  }
  const fs::path path = folder / name;
  std::error_code ignored;
  if (!fs::exists(path, ignored)) {
    std::vector<std::string> names = built_in_recipes(axis);
    if (axis == "models") std::ranges::copy(built_in_recipes("depth"), std::back_inserter(names));
    fail("{}'{}' is neither a file nor one of the built-in {} ({}){}", context, path.string(), axis,
         join(names), suggestion(name, names));
  }
  require(
      path.extension() != ".safetensors",
      "{}{}: this holds trained weights, not a recipe. To train on from them, name the recipe and add --init",
      context, path.string());
  return {parse_document(read_text(path, kMaxFileBytes), path.string()), path.parent_path()};
}

void apply_dataset_section(RecipeNode& model, const std::string& dataset_kind) {
  const RecipeNode* const found = model.find("datasets");
  if (found == nullptr) return;
  const RecipeNode sections = *found;
  model.remove("datasets");
  require(sections.kind == Kind::group || sections.kind == Kind::nothing,
          "{}: datasets: expected a group for each kind of dataset", sections.place);
  const std::vector<std::string> kinds = dataset_kinds();
  for (const RecipeNode& section : sections.children) {
    require(dataset_registry().find(section.key).has_value(), "{}: datasets: '{}' is not one of {}{}",
            section.place, section.key, join(kinds), suggestion(section.key, kinds));
    require(section.kind == Kind::group || section.kind == Kind::nothing,
            "{}: datasets.{}: expected a group of `key: value` lines", section.place, section.key);
    if (same_name(section.key, dataset_kind)) model.merge(section);
  }
}

void apply_imported_section(RecipeNode& model, bool is_imported) {
  const RecipeNode* const found = model.find("imported");
  if (found == nullptr) return;
  const RecipeNode section = *found;
  model.remove("imported");
  require(section.kind == Kind::group || section.kind == Kind::nothing,
          "{}: imported: expected a group of `key: value` lines", section.place);
  if (is_imported) model.merge(section);
}

// The file, after all that it extends.
std::list<RecipeFile> open_chain(std::string_view axis, const std::string& name) {
  std::list<RecipeFile> chain = {open_file(axis, name, {}, "")};
  while (const RecipeNode* base = chain.front().root.find("extends")) {
    require(base->kind == Kind::scalar, "{}: extends: expected one name or path", base->place);
    require(chain.size() <= kMaxExtends,
            "{}: extends: more than {} files extend one another. Is it a circle?", base->place, kMaxExtends);
    chain.push_front(open_file(axis, base->text, chain.front().folder, base->place + ": extends: "));
  }
  return chain;
}

std::string default_dataset(const std::list<RecipeFile>& model) {
  std::string name = "kitti";
  for (const RecipeFile& file : model) {
    const RecipeNode* const named = file.root.find("default_dataset");
    if (named == nullptr) continue;
    name = folded_name(named->text);
    require(dataset_registry().find(name).has_value(), "{}: default_dataset: expected one of {}",
            named->place, join(dataset_kinds()));
  }
  return name;
}

void merge_files(RecipeNode& recipe, std::string_view axis, std::list<RecipeFile> chain,
                 bool is_imported = false) {
  const RecipeNode* const data = recipe.find("data");
  const RecipeNode* const kind = data != nullptr ? data->find("kind") : nullptr;
  const std::string dataset_kind = kind != nullptr ? kind->text : "";

  for (RecipeFile& file : chain) {
    file.root.remove("extends");
    if (axis == "models") {
      file.root.remove("default_dataset");
      apply_dataset_section(file.root, dataset_kind);
      apply_imported_section(file.root, is_imported);
      recipe.place = file.root.place;
    }
    recipe.merge(file.root);
  }
}

void apply_override(RecipeNode& recipe, const std::string& assignment) {
  const std::string place = "--set " + assignment;
  const std::size_t equals = assignment.find('=');
  require(equals != std::string::npos, "{}: expected KEY=VALUE, as in --set train.epochs=10", place);

  RecipeNode* node = &recipe;
  for (std::size_t start = 0; start <= equals;) {
    const std::size_t end = std::min(equals, assignment.find('.', start));
    const std::string key = assignment.substr(start, end - start);
    require(!key.empty(), "{}: a part of the key is empty", place);
    if (node->kind == Kind::nothing) node->kind = Kind::group;
    RecipeNode* child = node->find(key);
    if (child == nullptr) {
      require(node->kind == Kind::group, "{}: '{}' is {}, which has no part '{}'", place, node->key,
              node->inline_yaml(), key);
      child = &node->put({.key = key, .place = place});
    }
    child->is_override = true;
    node = child;
    start = end + 1;
  }
  RecipeNode value = parse_yaml_value(std::string_view(assignment).substr(equals + 1), place);
  require(value.kind != Kind::nothing, "{}: the value is missing", place);
  value.key = node->key;
  *node = std::move(value);
}

}  // namespace

std::vector<std::string> built_in_recipes(std::string_view axis) {
  std::vector<std::string> names;
  for (const EmbeddedFile& file : built_in_recipe_files()) {
    const fs::path path = file.path;
    if (path.parent_path() == axis) names.push_back(path.stem().string());
  }
  std::ranges::sort(names);
  return names;
}

Recipe Recipe::compose(const RecipeSources& sources) {
  RecipeNode root;
  std::list<RecipeFile> model = open_chain("models", sources.model);
  // A depth network has no classes, range or protocol.
  if (model.front().root.find("depth") == nullptr) {
    merge_files(root, "datasets",
                open_chain("datasets", sources.dataset.empty() ? default_dataset(model) : sources.dataset));
  }
  merge_files(root, "models", std::move(model), sources.is_imported);
  if (!sources.method.empty()) merge_files(root, "methods", open_chain("methods", sources.method));
  for (const std::string& assignment : sources.overrides) apply_override(root, assignment);
  return Recipe(std::move(root));
}

Recipe Recipe::parse(std::string_view text, const std::string& origin,
                     const std::vector<std::string>& overrides) {
  RecipeNode root = parse_document(text, origin);
  for (const std::string& assignment : overrides) apply_override(root, assignment);
  return Recipe(std::move(root));
}

}  // namespace lode
