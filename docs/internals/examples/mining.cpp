#include "data/point_grid.h"
#include "detection/model_file.h"
#include "mining/background.h"
#include "scan.h"

int main() {
  lode::LoadedModel teacher = lode::load_model("models/centerpoint-lite.safetensors", {});
  const lode::Sample scene = {.points = the_scan()};
  const lode::PointGrid grid(scene.points);

  std::vector<lode::Box> mined;
  std::vector<lode::Box> doubtful;
  for (const lode::FusedBox& box : teacher.pipeline.predict_in_views(scene, {.min_score = 0.1F}, {})) {
    const bool is_sure = box.score >= 0.4F && box.agreement >= 0.7F;
    (is_sure ? mined : doubtful).push_back(box.box);
    fmt::print("score {:.2f}, agreement {:.2f}, {:4} points: {}\n", box.score, box.agreement,
               grid.points_in(box.box).size(), is_sure ? "mined" : "doubtful");
  }
  fmt::print("{} boxes become labels, and the {} points in {} others are deleted\n", mined.size(),
             doubtful_points(scene.points, doubtful, mined, {}).count(), doubtful.size());
}
