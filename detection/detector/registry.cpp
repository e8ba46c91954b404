// The parts that a recipe can name.

#include "detector/registry.h"

#include "data/registry.h"
#include "detection/settings.h"

namespace lode {

MakeBackbone make_voxel_backbone;
MakeBackbone make_pillar_backbone;
MakeBackbone make_point_backbone;

MakeHead make_center_head;
MakeHead make_anchor_head;
MakeHead make_point_box_head;
MakeHead make_query_head;

MakeSecondStage make_voxel_rcnn;
MakeSecondStage make_casa;
MakeSecondStage make_pv_rcnn;
MakeSecondStage make_virconv;
MakeSecondStage make_pv_rcnn_plus;
MakeSecondStage make_part_a2;
MakeSecondStage make_point_rcnn;

namespace {

template <class Make>
struct Part {
  std::function<Make> make;
  Reads reads = Reads::map;
  ClassPriors priors = ClassPriors::none;
};

Registry<Part<MakeBackbone>>& backbones() {
  static Registry<Part<MakeBackbone>> registry("backbone", "register_backbone",
                                               {{"voxels", {make_voxel_backbone}},
                                                {"pillars", {make_pillar_backbone}},
                                                {"points", {make_point_backbone}}});
  return registry;
}

Registry<Part<MakeHead>>& heads() {
  static Registry<Part<MakeHead>> registry(
      "head", "register_head",
      {{"centerpoint", {make_center_head}},
       {"anchor", {make_anchor_head, Reads::map, ClassPriors::anchors}},
       {"points", {make_point_box_head, Reads::points, ClassPriors::sizes}},
       {"transfusion", {make_query_head}}});
  return registry;
}

Registry<Part<MakeSecondStage>>& second_stages() {
  static Registry<Part<MakeSecondStage>> registry("second stage", "register_second_stage",
                                                  {{"none", {nullptr, Reads::either}},
                                                   {"voxel-rcnn", {make_voxel_rcnn}},
                                                   {"casa", {make_casa}},
                                                   {"pv-rcnn", {make_pv_rcnn}},
                                                   {"virconv", {make_virconv}},
                                                   {"pv-rcnn++", {make_pv_rcnn_plus}},
                                                   {"part-a2", {make_part_a2}},
                                                   {"pointrcnn", {make_point_rcnn, Reads::points}}});
  return registry;
}

/// The part that the section's `type` names, if the backbone gives what it reads.
template <class Make>
Part<Make> suitable(const Registry<Part<Make>>& registry, const Section& section, const SceneShape& scene) {
  Part<Make> part = registry.chosen_by(section, "type");
  const bool has_map = scene.map.channels > 0;
  if (part.reads != Reads::either && (part.reads == Reads::map) != has_map) {
    section.reject("type", fmt::format("`{}` needs {}", section.get<std::string>("type"),
                                       has_map ? "the backbone `points`, or another that makes no map"
                                               : "a backbone that makes a bird's-eye map"));
  }
  return part;
}

template <class Made>
std::unique_ptr<Made> checked(std::unique_ptr<Made> made, const Section& section, std::string_view key) {
  if (made == nullptr) section.reject(key, "the function that was registered under this name made nothing");
  return made;
}

}  // namespace

void register_backbone(const std::string& name, std::function<MakeBackbone> make) {
  require(make != nullptr, "the backbone '{}' needs a function that makes it", name);
  backbones().add(name, {std::move(make)});
}

void register_head(const std::string& name, std::function<MakeHead> make, Reads reads, ClassPriors priors) {
  require(make != nullptr, "the head '{}' needs a function that makes it", name);
  heads().add(name, {std::move(make), reads, priors});
}

void register_second_stage(const std::string& name, std::function<MakeSecondStage> make, Reads reads) {
  require(make != nullptr, "the second stage '{}' needs a function that makes it", name);
  second_stages().add(name, {std::move(make), reads});
}

std::unique_ptr<Backbone> make_backbone(const Section& recipe, const DetectorInput& input) {
  const Section model = recipe.section("model");
  if (!model.has("backbone")) return make_voxel_backbone(recipe, input);
  return checked(backbones().chosen_by(model, "backbone").make(recipe, input), model, "backbone");
}

std::unique_ptr<Head> make_head(const Section& recipe, const DetectorInput& input, const SceneShape& scene) {
  const Section model = recipe.section("model");
  class_feature_width(model);  // A method sets it for any head.
  return checked(suitable(heads(), model, scene).make(recipe, input, scene), model, "type");
}

std::unique_ptr<SecondStage> make_second_stage(const Section& recipe, const DetectorInput& input,
                                               const SceneShape& scene) {
  if (!recipe.section("model").has("second_stage")) return nullptr;
  const Section stage = recipe.section("model").section("second_stage");
  const Part<MakeSecondStage> part = suitable(second_stages(), stage, scene);
  return part.make == nullptr ? nullptr : checked(part.make(recipe, input, scene), stage, "type");
}

ClassPriors class_priors(const Section& recipe) {
  return heads().chosen_by(recipe.section("model"), "type").priors;
}

}  // namespace lode
