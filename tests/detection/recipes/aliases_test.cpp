#include <doctest/doctest.h>
#include <lode/engine/log.h>

#include "data/simulator.h"
#include "detection/settings.h"
#include "engine/files.h"
#include "support/paths.h"

namespace lode {
namespace {

TEST_CASE("a recipe's aliases reach the scores, but leave KITTI's rule for vans alone") {
  const test::TemporaryFolder folder;
  write_simulated_dataset(folder.path(), {.train_frames = 1, .val_frames = 1});
  write_file(folder / "training/label_2/000001.txt",
             "Car 0 0 0 100 100 200 200 1.5 1.6 4 -6 1.6 15 0\n"
             "Van 0 0 0 500 100 600 200 2 1.8 5 0 1.6 15 0\n"
             "Truck 0 0 0 900 100 999 200 3 2.5 8 9 1.6 15 0\n");
  const auto dataset = open_dataset(folder.path(), "val");
  int warnings = 0;
  const WarningScope counting([&](std::string_view /*message*/) { ++warnings; });
  const auto objects_to_find = [&](const std::string& protocol, const std::string& name,
                                   const std::string& aliases) {
    Recipe recipe = Recipe::parse(
        "data: {kind: kitti, range: [0, -4, -3, 8, 4, 1]}", "mine.yaml",
        {"data.classes=[" + name + "]", "data.aliases=" + aliases, "score.protocol=" + protocol});
    const ScoreSettings settings = read_score_settings(recipe.root(), read_data_settings(recipe.root()));
    check_scoring(*dataset, settings);
    return score_detections(*dataset, PerFrame<Detection>(1), settings).rows.front().curves.back().objects;
  };
  CHECK(objects_to_find("kitti", "Vehicle", "{Car: Vehicle, Van: Vehicle, Truck: Vehicle}") == 3);
  CHECK(objects_to_find("kitti", "Car", "{Van: Car}") == 1);
  CHECK(objects_to_find("kitti", "Car", "{Truck: Car}") == 2);
  CHECK(objects_to_find("lidar", "Car", "{Van: Car}") == 2);
  CHECK(warnings == 0);
  CHECK(objects_to_find("kitti", "Vehicle", "{}") == 0);
  CHECK(warnings == 1);
}

}  // namespace
}  // namespace lode
