#include "training/class_layers.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "data/text_table.h"
#include "detection/class_lists.h"
#include "detection/settings.h"
#include "heads/anchor/anchors.h"

namespace lode {
namespace {

/// One for each place along a tensor's axis of classes. Places with the same meaning have the same key.
using Keys = std::vector<std::string>;

constexpr std::string_view kBranches = "dense_head.heads_list.";
constexpr std::string_view kEncoding = "dense_head.class_encoding.weight";

/// The earlier group that predicted the boxes of a group's first shared class.
std::optional<int> earlier_group(int group, const HeadClasses& now, const HeadClasses& before) {
  for (std::size_t label = 0; label < now.names.size(); ++label) {
    const auto shared = std::ranges::find(before.names, now.names[label]);
    if (now.groups[label] == group && shared != before.names.end())
      return before.groups[shared - before.names.begin()];
  }
  return std::nullopt;
}

std::optional<int> group_in(const std::string& name) {
  if (!name.starts_with(kBranches)) return std::nullopt;
  int group = 0;
  std::from_chars(name.data() + kBranches.size(), name.data() + name.size(), group);
  return group;
}

std::string earlier_name(const std::string& name, const HeadClasses& now, const HeadClasses& before) {
  const std::optional<int> group = group_in(name);
  if (!group) return name;
  return fmt::format("{}{}{}", kBranches, earlier_group(*group, now, before).value_or(*group),
                     name.substr(std::min(name.find('.', kBranches.size()), name.size())));
}

/// The codes of a box for each group, and then a score for each class.
Keys linear_keys(std::int64_t size, const HeadClasses& own, const HeadClasses& before) {
  const int groups = own.groups.back() + 1;
  const std::int64_t codes = (size - std::ssize(own.names)) / groups;
  Keys keys;
  for (int group = 0; group < groups; ++group) {
    for (std::int64_t code = 0; code < codes; ++code)
      keys.push_back(fmt::format("group {}, code {} of {}", earlier_group(group, own, before).value_or(-1),
                                 code, codes));
  }
  for (const std::string& name : own.names) keys.push_back("score of " + name);
  return keys;
}

/// Equally many outputs for the anchors of each class. An anchor scores every class, or only its own.
Keys anchor_keys(std::int64_t size, const HeadClasses& own, bool are_scores) {
  const std::int64_t classes = std::ssize(own.names);
  const std::int64_t each = size / (classes * AnchorGrid::kHeadings);
  Keys keys;
  for (const std::string& name : own.names) {
    for (int heading = 0; heading < AnchorGrid::kHeadings; ++heading) {
      for (std::int64_t output = 0; output < each; ++output) {
        const std::string& scored = are_scores && each == classes ? own.names[output] : name;
        keys.push_back(
            fmt::format("{}\n{}\n{}", name, heading, are_scores ? scored : std::to_string(output)));
      }
    }
  }
  return keys;
}

/// None for a tensor that all classes share. Its shape alone would not tell, for as many other classes.
std::optional<Keys> keys_of(const std::string& name, std::int64_t size, const HeadClasses& own,
                            const HeadClasses& before) {
  if (name.starts_with("dense_head.linear.")) return linear_keys(size, own, before);
  if (name.starts_with("dense_head.conv_"))
    return anchor_keys(size, own, name.starts_with("dense_head.conv_cls."));
  if (const std::optional<int> group = group_in(name); group && name.find(".hm.1.") != std::string::npos) {
    Keys keys;
    for (std::size_t label = 0; label < own.names.size(); ++label) {
      if (own.groups[label] == *group) keys.push_back(own.names[label]);
    }
    return keys;
  }
  const bool has_one_each = name == kEncoding || name.starts_with("dense_head.heatmap_head.1.") ||
                            name.starts_with("dense_head.class_linear.") ||
                            name.starts_with("dense_head.prediction_head.heatmap.1.") ||
                            (name.starts_with("point_head.cls_layers.") && size == std::ssize(own.names));
  return has_one_each ? std::optional(own.names) : std::nullopt;
}

std::optional<TakenTensor> merged(const Tensor& fresh, const Keys& wanted, const Tensor& earlier,
                                  const Keys& offered, int axis) {
  Dims shape = earlier.shape();
  shape[axis] = fresh.size(axis);
  if (shape != fresh.shape() || std::ssize(wanted) != fresh.size(axis) ||
      std::ssize(offered) != earlier.size(axis))
    return std::nullopt;
  std::vector<std::int64_t> sources;
  for (const std::string& key : wanted) sources.push_back(std::ranges::find(offered, key) - offered.begin());
  const std::int64_t missing = std::ranges::count(sources, std::ssize(offered));
  if (missing == std::ssize(wanted)) return std::nullopt;

  std::vector<float> values = fresh.to_vector<float>();
  const std::vector<float> old_values = earlier.to_vector<float>();
  // The axis is the first or the last.
  const std::int64_t run = axis == 0 ? fresh.count() / fresh.size(0) : 1;
  for (std::int64_t place = 0; place * run < fresh.count(); ++place) {
    const std::int64_t source = sources[place % std::ssize(wanted)];
    if (source == std::ssize(offered)) continue;
    const std::int64_t old_place = place / std::ssize(wanted) * std::ssize(offered) + source;
    std::copy_n(old_values.begin() + old_place * run, run, values.begin() + place * run);
  }
  return TakenTensor{Tensor::from(values, shape), missing > 0};
}

}  // namespace

HeadClasses::HeadClasses(const Section& recipe) {
  for (const std::string& name : read_classes(recipe.section("data")).names)
    names.push_back(folded_name(name));
  const Section model = recipe.section("model");
  const auto type = model.get<std::string>("type");
  is_built_in = type == "centerpoint" || type == "anchor" || type == "points" || type == "transfusion";
  int group = 0;
  if (type == "centerpoint") {
    for (const int size : model.section("head").get_or<std::vector<int>>("groups", {}, {1, 1e4}))
      groups.insert(groups.end(), size, group++);
  }
  groups.resize(names.size(), group);
}

void HeadClasses::adopt_names_of(const HeadClasses& earlier) {
  for (std::string& name : names) {
    if (const std::optional<int> label = usual_label(earlier.names, name)) name = earlier.names[*label];
  }
}

std::optional<TakenTensor> take_by_class(const std::string& name, const Tensor& fresh, const HeadClasses& now,
                                         const NamedTensors& weights, const HeadClasses& before) {
  const auto found = weights.find(earlier_name(name, now, before));
  if (found == weights.end() || found->second.rank() != fresh.rank()) return std::nullopt;
  const Tensor& earlier = found->second;
  const bool has_same_classes = now.names == before.names && now.groups == before.groups;
  if (fresh.rank() > 0 && !(has_same_classes && earlier.shape() == fresh.shape())) {
    const int axis = name == kEncoding ? 0 : fresh.rank() - 1;
    const std::optional<Keys> wanted = keys_of(name, fresh.size(axis), now, before);
    const std::optional<Keys> offered = keys_of(found->first, earlier.size(axis), before, before);
    if (wanted && offered)
      return now.is_built_in && before.is_built_in ? merged(fresh, *wanted, earlier, *offered, axis)
                                                   : std::nullopt;
  }
  return earlier.shape() == fresh.shape() ? std::optional(TakenTensor{earlier}) : std::nullopt;
}

}  // namespace lode
