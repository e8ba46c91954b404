#include "heads/anchor/anchors.h"

#include <lode/data/dataset.h>

#include <optional>

#include "engine/check.h"

namespace lode {
namespace {

AnchorClass read_class(const Section& section) {
  const auto size = section.get_array<float, 3>("size", {0.01, 1000});
  const auto bottom = section.get<float>("bottom", {-1000, 1000});
  const auto match = section.get_array<float, 2>("match", {.low = 0, .high = 1, .excludes_low = true});
  if (match[0] > match[1])
    section.reject("match", "expected [background below, object from], but the first value is the larger");
  return {size[0], size[1], size[2], bottom + size[2] / 2, match[0], match[1]};
}

/// Entries for other classes are checked and passed over, so that a recipe can train on fewer than it lists.
std::vector<AnchorClass> read_classes(const Section& head, const std::vector<std::string>& names) {
  const Section listed = head.section("anchors");
  const ClassList classes = {.names = names};
  std::vector<std::optional<AnchorClass>> found(names.size());
  for (const std::string& name : listed.keys()) {
    const AnchorClass kind = read_class(listed.section(name));
    if (const std::optional<int> label = classes.label_of(name)) found[*label] = kind;
  }
  std::vector<AnchorClass> kinds;
  for (std::size_t label = 0; label < names.size(); ++label) {
    if (!found[label]) {
      head.reject(
          "anchors",
          fmt::format(
              "has none for the class '{0}'. Add its typical box, as in `{0}: {{size: [3.9, 1.6, 1.56], "
              "bottom: -1.78, match: [0.45, 0.6]}}`",
              names[label]));
    }
    kinds.push_back(*found[label]);
  }
  return kinds;
}

}  // namespace

Anchors read_anchors(const Section& head, const std::vector<std::string>& classes, const MapGeometry& map) {
  AnchorGrid grid = {
      .first_x = map.origin_x,
      .first_y = map.origin_y,
      .step_x = map.cell_x,
      .step_y = map.cell_y,
      .rows = map.rows,
      .columns = map.columns,
      .classes = std::ssize(classes),
      .scores = head.choice("scores", {"all", "own"}, "all") == "all" ? std::ssize(classes) : 1};
  if (head.choice("placement", {"edges", "centers"}, "edges") == "centers") {
    grid.first_x += grid.step_x / 2;
    grid.first_y += grid.step_y / 2;
  } else {
    const auto stretch = [](std::int64_t cells) {
      return cells > 1 ? static_cast<double>(cells) / static_cast<double>(cells - 1) : 1;
    };
    grid.step_x *= stretch(grid.columns);
    grid.step_y *= stretch(grid.rows);
  }
  return {grid, read_classes(head, classes)};
}

}  // namespace lode
