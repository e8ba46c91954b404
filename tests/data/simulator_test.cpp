#include "data/simulator.h"

#include <map>

#include "data/box_checks.h"
#include "data/geometry.h"
#include "data/scenes.h"
#include "datasets/kitti_dataset.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

std::map<std::string, std::uint64_t> files_below(const std::filesystem::path& folder) {
  std::map<std::string, std::uint64_t> digests;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file())
      digests[entry.path().lexically_relative(folder)] = digest(read_file(entry, 1 << 24));
  }
  return digests;
}

TEST_CASE("the simulator repeats its bytes, replaces its own dataset, and leaves any other folder alone") {
  const TemporaryFolder folder;
  write_simulated_dataset(folder / "a", {.seed = 1, .train_frames = 1, .val_frames = 1});
  write_simulated_dataset(folder / "b", {.seed = 2, .train_frames = 3, .val_frames = 0});
  CHECK(files_below(folder / "a").at("training/velodyne/000000.bin") !=
        files_below(folder / "b").at("training/velodyne/000000.bin"));
  write_simulated_dataset(folder / "b", {.seed = 1, .train_frames = 1, .val_frames = 1});
  CHECK((files_below(folder / "a") == files_below(folder / "b")));
  CHECK(is_simulated_dataset(folder / "a"));
  CHECK(is_simulated_dataset(folder / "a/training"));
  CHECK_FALSE(is_simulated_dataset(folder.path()));
  check_error([&] { write_simulated_dataset(folder.path(), {}); }, {"no simulated dataset", "new or empty"});
  check_error([&] { write_simulated_dataset(folder / "c", {.train_frames = 0, .val_frames = 0}); },
              {"0 train"});
}

TEST_CASE("a full circle has 64 beams, and the same points and labels in the camera's view") {
  const TemporaryFolder folder;
  write_simulated_dataset(folder / "view", {.train_frames = 1, .val_frames = 0});
  write_simulated_dataset(folder / "circle", {.train_frames = 1, .val_frames = 0, .full_circle = true});
  CHECK(check_dataset(*open_dataset(folder / "view", "train")).fingerprint ==
        check_dataset(*open_dataset(folder / "circle", "train")).fingerprint);

  const PointCloud circle = read_scan(folder / "circle/training/velodyne/000000.bin");
  CHECK(circle.size() > 90'000);
  std::map<long, int> elevations;
  for (std::int64_t i = 0; i < circle.size(); ++i) {
    const float* point = circle.row(i);
    ++elevations[std::lround(std::atan2(point[2], std::hypot(point[0], point[1])) * 18000 / math::kPi)];
  }
  CHECK(elevations.size() == 64);
  CHECK(elevations.begin()->first == -2433);
  CHECK(elevations.rbegin()->first == 200);
}

TEST_CASE("simulated labels agree with the simulated points") {
  const TemporaryFolder folder;
  write_simulated_dataset(folder.path(), {.train_frames = 12, .val_frames = 0});
  const KittiDataset dataset(folder.path(), "train", {});
  std::map<std::string, int> counts;
  // Of cars in full view, by occlusion: points times squared distance, which is the area that shows.
  std::map<int, std::pair<double, int>> shown;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    const PointCloud points = dataset.points(frame);
    const GroundPlane road = dataset.road_plane(frame).value_or(GroundPlane{});
    for (const KittiObject& label : dataset.camera_labels(frame)) {
      if (label.is_dont_care()) continue;
      ++counts[label.type];
      Box box = to_lidar_box(label, dataset.camera(frame).lidar_to_camera.inverse());
      CHECK_LT(std::fabs(bottom_of(box) - road.height_at(box.x, box.y)), 1e-3);
      CHECK_LT(
          std::fabs(std::remainder(label.alpha - label.rotation_y - std::atan2(box.y, box.x), 2 * math::kPi)),
          1e-3);
      const ImageBox& image = label.image_box;
      if (image.left > 0 && image.right < 1241 && image.bottom < 374) CHECK(label.truncation == 0);
      if (label.truncation > 0) {
        ++counts["truncated"];
        continue;
      }
      // Clear of the ground, the points of the object lie within its box, give or take the range noise.
      box.z += 0.1F;
      const std::int64_t inside = count_in(points, widened(box, 0.06F));
      if (label.occlusion == 0) CHECK(inside >= 3);
      CHECK(count_in(points, widened(box, 0.12F)) <= inside + 3);
      if (label.type != "Car") continue;
      auto& [area, cars] = shown[std::min(static_cast<int>(label.occlusion), 2)];
      area += static_cast<double>(inside) * (box.x * box.x + box.y * box.y);
      ++cars;
    }
  }
  for (const char* kind : {"Car", "Pedestrian", "Cyclist", "truncated"}) CHECK(counts[kind] >= 3);
  const auto mean_area = [&](int occlusion) { return shown[occlusion].first / shown[occlusion].second; };
  CHECK(mean_area(0) > mean_area(1));
  CHECK(mean_area(1) > 1.5 * mean_area(2));
}

}  // namespace
}  // namespace lode::test
