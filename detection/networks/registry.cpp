// The parts that a recipe can name.

#include <algorithm>
#include <string>

#include "networks/parts.h"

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
  const char* name;
  Make* make;
};

constexpr Part<MakeBackbone> kBackbones[] = {
    {"voxels", make_voxel_backbone},
    {"pillars", make_pillar_backbone},
    {"points", make_point_backbone},
};

constexpr Part<MakeHead> kHeads[] = {
    {"centerpoint", make_center_head},
    {"anchor", make_anchor_head},
    {"points", make_point_box_head},
    {"transfusion", make_query_head},
};

constexpr Part<MakeSecondStage> kSecondStages[] = {
    {"none", nullptr},         {"voxel-rcnn", make_voxel_rcnn}, {"casa", make_casa},
    {"pv-rcnn", make_pv_rcnn}, {"virconv", make_virconv},       {"pv-rcnn++", make_pv_rcnn_plus},
    {"part-a2", make_part_a2}, {"pointrcnn", make_point_rcnn},
};

template <class Make, std::size_t kCount>
Make* choose(const Section& section, std::string_view key, const Part<Make> (&parts)[kCount]) {
  std::vector<std::string> names;
  for (const Part<Make>& part : parts) names.emplace_back(part.name);
  return parts[std::ranges::find(names, section.choice(key, names)) - names.begin()].make;
}

}  // namespace

std::unique_ptr<Backbone> make_backbone(const Section& recipe, const DetectorInput& input) {
  const Section model = recipe.section("model");
  return (model.has("backbone") ? choose(model, "backbone", kBackbones) : make_voxel_backbone)(recipe, input);
}

std::unique_ptr<Head> make_head(const Section& recipe, const DetectorInput& input, const SceneShape& scene) {
  const Section model = recipe.section("model");
  MakeHead* const make = choose(model, "type", kHeads);
  if ((make == make_point_box_head) != (scene.map.channels == 0))
    model.reject("type", "the head `points` needs the backbone `points`, and any other a bird's-eye map");
  return make(recipe, input, scene);
}

std::unique_ptr<SecondStage> make_second_stage(const Section& recipe, const DetectorInput& input,
                                               const SceneShape& scene) {
  const Section model = recipe.section("model");
  if (!model.has("second_stage")) return nullptr;
  MakeSecondStage* const make = choose(model.section("second_stage"), "type", kSecondStages);
  if (make != nullptr && (make == make_point_rcnn) != (scene.map.channels == 0))
    model.section("second_stage")
        .reject("type", "`pointrcnn` needs the backbone `points`, and any other a bird's-eye map");
  return make == nullptr ? nullptr : make(recipe, input, scene);
}

}  // namespace lode
