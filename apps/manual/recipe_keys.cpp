// Makes docs/recipe-keys.md. The keys, their ranges and their defaults are those that the parts read from the
// built-in recipes. Their meanings come from a file with a line "KEY: MEANING" for each, in which `*` stands
// for one part of a key, and with lines "# HEADING".

#include <lode/mining/train.h>

#include <cstdio>
#include <map>
#include <set>

#include "data/text_table.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/spelling.h"

namespace lode {
namespace {

constexpr std::string_view kIntroduction = R"(# Recipe keys

A recipe is the set of settings for a run, and [Training](training.md) shows how to change one. This page lists every key that Lode's own parts read.
The default is what the code takes if no file gives the key, and the built-in recipes change many of them: `lode info MODEL` prints the values that a model gets.
A `*` stands for a name or for a place in a list. The page is generated from the code by `cmake --build build --target recipe_keys`.
)";

struct Facts {
  std::set<std::string> expects;
  std::set<std::string> fallbacks;
};

/// Each built-in file is among these, and so is each key that a part reads only where it is given.
std::vector<RecipeSources> sample_recipes() {
  std::vector<RecipeSources> all;
  for (const std::string& model : built_in_recipes("models"))
    all.push_back({.model = model, .is_imported = true});
  for (const std::string& network : built_in_recipes("depth")) all.push_back({.model = network});
  for (const std::string& method : built_in_recipes("methods"))
    all.push_back({.model = "centerpoint-lite", .method = method});
  for (const char* dataset : {"nuscenes", "waymo"})
    all.push_back({.dataset = dataset, .model = "centerpoint"});
  all.push_back({.model = "centerpoint-lite",
                 .overrides = {"decode.views.flip=true", "decode.first_stage=false", "decode.max_kept=9",
                               "data.val_frames=[a]", "data.balance_classes=false", "data.aliases.Van=Car",
                               "model.backbone=voxels", "data.columns=[x, y, z]", "data.place=true",
                               "data.unit=m", "data.up=z", "data.ground_height=0", "data.also_repeats=[1]"}});
  all.push_back({.model = "virconv-t", .overrides = {"model.virtual_stream.bias=true"}});
  return all;
}

bool matches(std::string_view pattern, std::string_view path) {
  const std::size_t star = pattern.find('*');
  if (star == std::string_view::npos) return pattern == path;
  if (!path.starts_with(pattern.substr(0, star))) return false;
  return matches(pattern.substr(star + 1), path.substr(std::min(path.size(), path.find('.', star))));
}

std::string shortened(std::string expects) {
  for (const auto& [phrase, brief] :
       std::initializer_list<std::pair<std::string_view, std::string_view>>{{"a list, each ", "list: "},
                                                                            {"a whole number", "integer"},
                                                                            {"a number", "number"},
                                                                            {"a name", "name"},
                                                                            {"true or false", "bool"},
                                                                            {"one of ", ""},
                                                                            {" of at least ", " ≥"},
                                                                            {" above ", " >"},
                                                                            {" and at most ", " ≤"},
                                                                            {" of at most ", " ≤"},
                                                                            {"1.5707963267948966", "π/2"},
                                                                            {"3.141592653589793", "π"}}) {
    for (std::size_t at = 0; (at = expects.find(phrase)) != std::string::npos;)
      expects.replace(at, phrase.size(), brief);
  }
  return expects;
}

std::string row_of(std::string_view pattern, std::string_view meaning, const Facts& facts) {
  const std::string fallback = facts.fallbacks.size() > 1 ? "varies"
                               : facts.fallbacks.empty()  ? ""
                                                          : "`" + *facts.fallbacks.begin() + "`";
  return fmt::format("| `{}` | {} | {} | {} |\n", pattern,
                     join(std::vector(facts.expects.begin(), facts.expects.end()), "; "), fallback, meaning);
}

std::string page_from(const std::string& meanings) {
  std::vector<RecipeKey> keys;
  for (const RecipeSources& sources : sample_recipes())
    std::ranges::move(resolve_recipe(sources).keys_read(), std::back_inserter(keys));

  std::string page(kIntroduction);
  for (const std::string_view line : lines_of(meanings)) {
    if (line.starts_with("# "))
      page += fmt::format("\n#{}\n\n| Key | Takes | Default | Meaning |\n|---|---|---|---|\n", line);
    if (line.empty() || line.starts_with('#')) continue;
    const std::size_t colon = line.find(": ");
    require(colon != std::string_view::npos, "expected KEY: MEANING, but found '{}'", line);
    const std::string_view pattern = line.substr(0, colon);
    Facts facts;
    std::erase_if(keys, [&](const RecipeKey& key) {
      if (!matches(pattern, key.path)) return false;
      // An alias chooses among the recipe's own classes.
      facts.expects.insert(key.path.starts_with("data.aliases.") ? "name" : shortened(key.expects));
      if (!key.fallback.empty()) facts.fallbacks.insert(key.fallback);
      return true;
    });
    require(!facts.expects.empty(), "no part reads the key {}, or an earlier line covers it", pattern);
    page += row_of(pattern, line.substr(colon + 2), facts);
  }
  std::set<std::string> unexplained;
  for (const RecipeKey& key : keys) unexplained.insert(key.path);
  require(unexplained.empty(), "these keys need a meaning:\n{}",
          join(std::vector(unexplained.begin(), unexplained.end()), "\n"));
  return page;
}

}  // namespace
}  // namespace lode

int main(int count, char** arguments) {
  try {
    lode::require(count == 4, "usage: lode_recipe_keys write|check MEANINGS PAGE");
    const std::string page = lode::page_from(lode::read_text(arguments[2]));
    if (std::string_view(arguments[1]) == "write") lode::write_file(arguments[3], page);
    lode::require(lode::read_text(arguments[3]) == page, "{} is out of date. Build the target recipe_keys",
                  arguments[3]);
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
}
