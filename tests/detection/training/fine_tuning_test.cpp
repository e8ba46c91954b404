#include "training/fine_tuning.h"

#include <doctest/doctest.h>

#include <cmath>

#include "support/datasets.h"

namespace lode::test {
namespace {

using Names = std::vector<std::string>;

/// With random values even in the biases, which start out alike for all classes.
struct Built {
  Built(const std::string& model, Names overrides, std::uint64_t seed)
      : recipe(compose(model, std::move(overrides))), pipeline(recipe.root(), {}) {
    pipeline.detector().initialize(RandomKey(seed));
    for (const auto& [name, tensor] : pipeline.detector().parameters()) {
      if (name.ends_with(".bias"))
        tensor.copy_from(Init::normal(0.1).draw(tensor.shape(), RandomKey(seed).fork(name)));
    }
  }

  static Recipe compose(const std::string& model, Names overrides) {
    overrides.emplace_back("data.range=[0, -6.4, -3, 12.8, 6.4, 1]");
    return Recipe::compose(
        {.model = source_folder() / "tests/detection/detector" / model, .overrides = overrides});
  }

  bool take(const Built& other) const {
    return take_over_weights({other.pipeline.detector().state(), other.recipe.yaml()}, "the model",
                             recipe.yaml(), pipeline.detector());
  }

  /// The first stage's boxes of one class, before any suppression: seven values and the score of each.
  std::vector<float> boxes_of(const std::string& class_name) {
    Sample scene;
    RandomStream random(RandomKey(0));
    for (int index = 0; index < 4 * 2000; ++index) {
      const std::array<float, 4> values = {12.8F, 6.4F, -2, 1};
      scene.points.values.push_back(values[index % 4] * static_cast<float>(random.below(1000)) / 1000);
    }
    const std::array options = {
        DecodeOptions{.min_score = 0, .max_boxes = 20'000, .nms = false, .first_stage = true}};
    std::vector<float> values;
    const std::vector<Prediction> all = pipeline.predict(scene, options).at(0);
    for (const Prediction& found : all) {
      const auto& [x, y, z, length, width, height, yaw] = found.box;
      if (pipeline.data().input.classes[found.label] == class_name)
        values.insert(values.end(), {x, y, z, length, width, height, yaw, found.score});
    }
    return values;
  }

  /// The values at one place of a tensor's last axis.
  std::vector<float> column(const std::string& name, std::int64_t place) const {
    const Tensor tensor = pipeline.detector().state().at(name);
    const std::vector<float> all = tensor.to_vector<float>();
    std::vector<float> values;
    for (; place < tensor.count(); place += tensor.size(-1)) values.push_back(all[place]);
    return values;
  }

  Recipe recipe;
  Pipeline pipeline;
};

struct HeadCase {
  std::string model;
  Names overrides;
  /// For the classes in another order.
  std::string groups = "name=same";
};

TEST_CASE("a class takes the weights of one with a usual other name, unless its own name is there") {
  Built trained("tiny_centers.yaml", {"data.classes=[Car, Pedestrian, Van]"}, 1);
  Built renamed("tiny_centers.yaml", {"data.classes=[person, van, Vehicle]"}, 2);
  CHECK(renamed.take(trained));
  for (const auto& [before, now] : {std::pair{"Car", "Vehicle"}, {"Pedestrian", "person"}, {"Van", "van"}}) {
    std::array lists = {trained.boxes_of(before), renamed.boxes_of(now)};
    for (std::vector<float>& values : lists) std::ranges::sort(values);
    CHECK_FALSE(lists[0].empty());
    CHECK(lists[0] == lists[1]);
  }
}

TEST_CASE("with its classes in another order, every head finds the same boxes from the weights of --init") {
  for (const HeadCase& head :
       std::vector<HeadCase>{{"tiny_centers.yaml", {}},
                             {"tiny_centers.yaml", {"model.head.groups=[1, 2]"}, "model.head.groups=[2, 1]"},
                             {"tiny_centers.yaml",
                              {"model.head.width=8", "model.head.groups=[1, 2]"},
                              "model.head.groups=[2, 1]"},
                             {"tiny_anchors.yaml", {"model.head.scores=all"}},
                             {"tiny_anchors.yaml", {"model.head.scores=own"}},
                             {"tiny_transfusion.yaml", {}},
                             {"tiny_pointrcnn.yaml", {}}}) {
    INFO(head.model, " ", head.overrides.empty() ? "" : head.overrides.front());
    Built trained(head.model, head.overrides, 1);
    Names overrides = head.overrides;
    overrides.insert(overrides.end(), {"data.classes=[Cyclist, Pedestrian, Car]", head.groups});
    Built turned(head.model, overrides, 2);
    CHECK(turned.take(trained));
    std::size_t compared = 0;
    for (const char* name : {"Car", "Pedestrian", "Cyclist"}) {
      // Sorted, since equal scores may come in any order.
      std::array lists = {trained.boxes_of(name), turned.boxes_of(name)};
      for (std::vector<float>& values : lists) std::ranges::sort(values);
      CHECK(
          std::ranges::equal(lists[0], lists[1], [](float a, float b) { return std::fabs(a - b) < 1e-3F; }));
      compared += lists[0].size();
    }
    CHECK(compared > 0);

    overrides = head.overrides;
    std::erase(overrides, "model.head.groups=[1, 2]");
    overrides.emplace_back("data.classes=[Cyclist]");
    CHECK(Built(head.model, overrides, 3).take(trained));
  }
}

TEST_CASE("--init keeps the weights of a shared class, and a new class starts afresh") {
  constexpr std::int64_t kCodes = 10;
  const std::string layer = "dense_head.linear.weight";
  const Built trained("tiny_centers.yaml", {}, 1);
  const Built other("tiny_centers.yaml", {"data.classes=[Bus, cyclist]"}, 2);
  const std::vector<float> bus = other.column(layer, kCodes);
  const WarningText warnings;
  CHECK_FALSE(other.take(trained));
  CHECK(warnings.has(layer + " (but for the shared classes)"));
  CHECK(other.column(layer, 0) == trained.column(layer, 0));
  CHECK(other.column(layer, kCodes) == bus);
  CHECK(other.column(layer, kCodes + 1) == trained.column(layer, kCodes + 2));
}

TEST_CASE("--init takes a model that predicted velocities for one that does not") {
  const Built trained("tiny_centers.yaml", {"model.head.width=8", "model.head.velocity=true"}, 1);
  CHECK(Built("tiny_centers.yaml", {"model.head.width=8"}, 2).take(trained));
}

}  // namespace
}  // namespace lode::test
