#include "data/virtual_points.h"

#include <lode/data/results.h>

#include <algorithm>
#include <cmath>

#include "data/completion_score.h"
#include "data/depth.h"
#include "data/geometry.h"
#include "data/paste_database.h"
#include "data/point_grid.h"
#include "data/simulator.h"
#include "engine/files.h"
#include "formats/npy.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using doctest::Approx;

constexpr double kFocalLength = 700;
/// At the scanner, looking along x. A point (x, y, z) appears at (60 - 700 y / x, 20 - 700 z / x).
constexpr Calibration kSmallCamera = {{{0, -1, 0, 0, 0, 0, -1, 0, 1, 0, 0, 0}},
                                      {{kFocalLength, 0, 60, 0, 0, kFocalLength, 20, 0, 0, 0, 1, 0}},
                                      120,
                                      80};

/// Every second pixel of every fifth row, as a scanner would sample it.
template <class Depth>
DepthMap scanned(const Depth& depth_at) {
  DepthMap map(120, 80);
  for (int v = 30; v < 80; v += 5) {
    for (int u = 0; u < 120; u += 2) map.at(u, v) = static_cast<float>(depth_at(u, v));
  }
  return map;
}

DepthMap filled(int width, int height, float depth) {
  DepthMap map(width, height);
  std::ranges::fill(map.pixels, depth);
  return map;
}

/// A wall 10 m ahead.
PointCloud wall_scan() {
  PointCloud scan;
  for (int v = 30; v < 80; v += 5) {
    for (int u = 0; u < 120; u += 2)
      scan.values.insert(scan.values.end(),
                         {10, static_cast<float>(60 - u) / 70, static_cast<float>(20 - v) / 70, 0.5F});
  }
  return scan;
}

PointCloud virtual_part(PointCloud points) {
  points.keep_if([](const float* point) { return point[7] == kVirtualPoint; });
  return points;
}

TEST_CASE("a point keeps its pixel under every global transform, and comes back from it") {
  const Vector3 point = {14, -0.6, -0.5};
  for (int choice = 0; choice < 32; ++choice) {
    const auto has = [&](int bit) { return (choice >> bit & 1) == 1; };
    const GlobalTransform transform = {has(0), has(1), has(2) ? 0.7F : 0, has(3) ? 1.05F : 1,
                                       has(4) ? Vector3{0.4, -1, 0.2} : Vector3{}};
    const Vector3 moved = transform.affine()(point);
    const Affine to_image = image_map(kSmallCamera, transform);
    const Vector3 seen = to_image(moved);
    CHECK(seen.x / seen.z == Approx(90));
    CHECK(seen.y / seen.z == Approx(45));
    CHECK(seen.z == Approx(14));
    const Vector3 back = to_image.inverse()({90 * 14, 45 * 14, 14});
    CHECK(std::hypot(back.x - moved.x, back.y - moved.y, back.z - moved.z) < 1e-6);
  }
}

TEST_CASE("projection keeps the nearest point of a pixel, and none from behind the camera") {
  const PointCloud scan = {
      .values = {28, -1.2F, -1, 0, 14, -0.6F, -0.5F, 0, -7, 0.3F, 0.25F, 0, 0, 0, 0, 0, -5, 0, 0, 0}};
  const DepthMap map = project_scan(scan, kSmallCamera);
  CHECK(map.at(90, 45) == 14);
  CHECK(std::ranges::count(map.pixels, 0.0F) == 120 * 80 - 1);
}

TEST_CASE("completion is exact on a road, and invents nothing above the scan") {
  const auto road = [](int /*u*/, int v) { return 1.65 * kFocalLength / (v - 20); };
  const DepthMap dense = complete_depth(scanned(road), kFocalLength, {});
  for (int v = 30; v <= 75; ++v) CHECK(dense.at(33, v) == Approx(road(33, v)).epsilon(1e-4));
  CHECK(dense.at(33, 26) == 0);
}

TEST_CASE("completion leaves no depth between two surfaces, and puts their edge where the image has it") {
  const DepthMap sparse = scanned([](int /*u*/, int v) { return v <= 50 ? 40 : 10; });
  const auto first_near_row = [&](const Image& image) {
    const DepthMap dense = complete_depth(sparse, kFocalLength, image);
    CHECK(std::ranges::none_of(dense.pixels, [](float depth) { return depth > 10.01F && depth < 39.99F; }));
    int v = 30;
    while (dense.at(7, v) > 20) ++v;
    return v;
  };
  CHECK(first_near_row({}) == 53);
  for (const int edge : {51, 55}) {
    Image image(120, 80);
    std::fill(image.pixels.begin() + edge * 120, image.pixels.end(), Colour{200, 0, 0});
    CHECK(first_near_row(image) == edge);
  }
}

TEST_CASE("completion passes over a far point that the camera cannot have seen") {
  DepthMap sparse = scanned([](int /*u*/, int /*v*/) { return 10; });
  sparse.at(41, 52) = 30;
  CHECK(complete_depth(sparse, kFocalLength, {}).at(41, 52) == Approx(10));
}

TEST_CASE("virtual points lie on the surface, follow the scan, and take the image's colour") {
  const TemporaryFolder folder;
  const CameraFiles files = CameraFiles::in(folder.path(), "a");
  CHECK(files.lacks_image({}));
  Image image(120, 80);
  std::ranges::fill(image.pixels, Colour{255, 51, 0});
  write_file(files.image, encode_image(image));
  CHECK_FALSE(files.lacks_image({}));

  const PointCloud all = with_virtual_points(wall_scan(), kSmallCamera, files, {});
  CHECK(std::vector(all.row(0), all.row(1)) ==
        std::vector<float>{10, 60 / 70.0F, -10 / 70.0F, 0.5F, 0, 0, 0, 2});
  CHECK(measured_points(all).size() == 600);
  const PointCloud added = virtual_part(all);
  // 120 by 50 pixels of 1/700 rad, in cells of 0.002.
  CHECK(added.size() == Approx(120 * 50 / 1.4 / 1.4).epsilon(0.05));
  for (const std::int64_t row : {std::int64_t{0}, added.size() / 2, added.size() - 1}) {
    CHECK(added.row(row)[0] == Approx(10));
    CHECK(std::vector(added.row(row) + 3, added.row(row + 1)) == std::vector<float>{0, 1, 0.2F, 0, 1});
  }
  CHECK(with_virtual_points(all, kSmallCamera, files, {}).values == all.values);
  CHECK(with_virtual_points({}, kSmallCamera, files, {}).size() == 0);

  write_file(files.stored, encode_stored_points(all));
  CHECK(read_npy(files.stored).values[3] == 5);
  CHECK(read_npy(files.stored).values[600 * 8 + 4] == 85);
  std::filesystem::remove(files.image);
  CHECK(with_virtual_points(wall_scan(), kSmallCamera, files, {}).values == all.values);
}

TEST_CASE("a depth map must have the image's size or a named place in it, and agree with the scan") {
  const TemporaryFolder folder;
  const CameraFiles files = CameraFiles::in(folder.path(), "a");
  const auto depth_with = [&](const DepthMap& map, DepthCrop crop) {
    write_file(files.depth, encode_depth_map(map));
    return files.dense_depth(wall_scan(), kSmallCamera, {}, {.crop = crop});
  };
  CHECK(depth_with(filled(120, 80, 10.25F), DepthCrop::none).at(0, 0) == 10.25F);
  check_error([&] { depth_with(filled(100, 70, 10), DepthCrop::none); },
              {"a.png", "100 by 70", "120 by 80", "data.virtual.crop"});
  check_error([&] { depth_with(filled(121, 70, 10), DepthCrop::top_left); }, {"121 by 70"});
  const DepthMap corner = depth_with(filled(100, 70, 10), DepthCrop::top_left);
  CHECK(std::array{corner.at(99, 69), corner.at(100, 69), corner.at(99, 70)} ==
        std::array<float, 3>{10, 0, 0});
  const DepthMap middle = depth_with(filled(100, 70, 10), DepthCrop::bottom_centre);
  CHECK(std::array{middle.at(10, 10), middle.at(9, 10), middle.at(10, 9)} == std::array<float, 3>{10, 0, 0});
  check_error([&] { depth_with(filled(120, 80, 39), DepthCrop::none); },
              {"a.png", "600 of the scan's 600", "1/256 m"});

  write_file(files.depth, encode_image(Image(120, 80)));
  check_error([&] { read_depth_map(files.depth); }, {"a.png", "16-bit", "8 bits"});
  write_file(files.depth, encode_depth_map(filled(120, 80, 10)).substr(0, 90));
  check_error([&] { read_depth_map(files.depth); }, {"a.png", "no readable PNG"});
}

TEST_CASE("a .npy file is read by rows or columns, and refused if it is cut short or of another kind") {
  const TemporaryFolder folder;
  const auto read = [&](const std::string& header, const std::string& data) {
    write_file(folder / "a.npy",
               std::string("\x93NUMPY\1\0", 8) + static_cast<char>(header.size()) + '\0' + header + data);
    return read_npy(folder / "a.npy").values;
  };
  // 1, 2, -0.5 and 0 in 16 bits.
  const std::string halves("\0\x3c\0\x40\0\xb8\0\0", 8);
  CHECK(read("{'descr': '<f2', 'fortran_order': False, 'shape': (2, 2), }", halves) ==
        std::vector<float>{1, 2, -0.5F, 0});
  CHECK(read("{'shape':(2,2),'fortran_order':True,'descr':'<f2'}", halves) ==
        std::vector<float>{1, -0.5F, 2, 0});
  check_error([&] { read("{'descr': '<f2', 'shape': (4000000000000, 2)}", halves); },
              {"a.npy", "8 bytes follow"});
  check_error([&] { read("{'descr': '|O', 'shape': (2, 2)}", halves); }, {"a.npy", "not numbers"});
  check_error([&] { read("{'descr': '<f2', 'shape': (4,)}", halves); }, {"a.npy", "matrix"});
  check_error([&] { read("{'descr': '<f2'}", halves); }, {"a.npy", "matrix"});
}

TEST_CASE("thinning leaves the lowest point in each cell of directions") {
  PointCloud points = {
      .values = {10, 0.02F, -1.01F, 1, 20, 0.04F, -2.02F, 2, 10, 0.15F, -1.01F, 3, -10, 0, 0, 4}};
  thin_by_angle(points, 0.01, 0.01);
  REQUIRE(points.size() == 3);
  CHECK(std::array{points.row(0)[3], points.row(1)[3], points.row(2)[3]} == std::array<float, 3>{2, 3, 4});
}

TEST_CASE(
    "the input discard keeps the far bins whole, and shares the rest of its budget among the near ones") {
  using Counts = std::vector<int>;
  const auto kept = [](const Counts& counts, RandomKey key = {}) {
    PointCloud points = {.fields = {"x", "y", "z", "source"}, .values = {1, 0, 0, kMeasuredPoint}};
    for (int bin = 0; bin < std::ssize(counts); ++bin) {
      for (int index = 0; index < counts[bin]; ++index)
        points.values.insert(points.values.end(), {0, 10.0F * static_cast<float>(bin) + 5, 0, kVirtualPoint});
    }
    discard_virtual_points(points, {.keep = 0.2, .bins = 4, .reach = 40}, key);
    CHECK(points.row(0)[3] == kMeasuredPoint);
    Counts left(counts.size());
    for (std::int64_t row = 1; row < points.size(); ++row) ++left[static_cast<int>(points.row(row)[1] / 10)];
    return left;
  };
  // The budget is 200. From the third bin on there are 50, and 50 + 2 * 40 is under it.
  CHECK(kept({800, 150, 40, 10}) == Counts{75, 75, 40, 10});
  CHECK(kept({800, 150, 40, 10}, RandomKey(1)) == Counts{75, 75, 40, 10});
  CHECK(kept({400, 300, 200, 100}) == Counts{66, 66, 66, 100});
  CHECK(kept({900, 90, 0, 4, 6}) == Counts{100, 90, 0, 4, 6});
  CHECK(kept({0, 0, 0, 0}) == Counts{0, 0, 0, 0});
}

TEST_CASE("the simulated camera sees the surfaces that the scanner met, and edge noise spoils only edges") {
  const TemporaryFolder folder;
  const auto depth_with = [&](std::int64_t noise) {
    write_simulated_dataset(folder.path(),
                            {.train_frames = 1, .val_frames = 0, .camera = true, .edge_noise = noise});
    return read_depth_map(folder / "training/depth_2/000000.png");
  };
  const DepthMap noisy = depth_with(2);
  const DepthMap exact = depth_with(0);
  const auto dataset = open_dataset(folder.path(), "train");
  const DepthMap scan = project_scan(dataset->points(0), *dataset->calibration(0));
  double points = 0;
  double agreeing = 0;
  double spoilt = 0;
  for (std::size_t pixel = 0; pixel < exact.pixels.size(); ++pixel) {
    spoilt += noisy.pixels[pixel] != exact.pixels[pixel] ? 1 : 0;
    points += scan.pixels[pixel] > 0 ? 1 : 0;
    agreeing += std::abs(exact.pixels[pixel] - scan.pixels[pixel]) < 0.03 * scan.pixels[pixel] ? 1 : 0;
  }
  CHECK(agreeing / points > 0.85);
  CHECK(spoilt > 500);
  CHECK(spoilt < 0.1 * static_cast<double>(exact.pixels.size()));
}

REAL_DATA_TEST_CASE(
    "on a real frame completion is close, and the discard drops four fifths but none of the last bin",
    "kitti") {
  const auto dataset = open_dataset(real_data("kitti"), "all", {.virtual_points = VirtualPointOptions()});
  const Calibration camera = *dataset->calibration(1);
  PointCloud points = dataset->points(1);
  const CompletionTask task = hidden_beam_task(*open_dataset(real_data("kitti"), "all"), 1, camera);
  DepthErrors errors;
  errors.add(complete_depth(project_scan(task.shown, camera), camera.focal_length(), {}), task.hidden);
  CHECK(errors.filled() > 0.9 * static_cast<double>(errors.hidden()));
  CHECK(errors.median() < 0.15);

  const auto count_beyond = [&](double metres) {
    PointCloud part = virtual_part(points);
    part.keep_if([&](const float* point) { return planar_length(point[0], point[1]) >= metres; });
    return part.size();
  };
  const std::array before = {count_beyond(0), count_beyond(54)};
  discard_virtual_points(points, {}, RandomKey(0));
  CHECK(5 * count_beyond(0) <= before[0]);
  CHECK(before[1] > 100);
  CHECK(count_beyond(54) == before[1]);
}

TEST_CASE("only measured points make an object fit for pasting") {
  const PointCloud points = {.fields = {"x", "y", "z", "source"},
                             .values = {10, 0, 0, kMeasuredPoint, 10, 0.5, 0, kVirtualPoint}};
  CutOuts cut_outs;
  cut_outs.add(PointGrid(points), "Car", {10, 0, 0, 4, 2, 2, 0});
  CHECK(PasteDatabase(cut_outs, {{"Car"}}, 1).objects(0).size() == 1);
  CHECK(PasteDatabase(cut_outs, {{"Car"}}, 2).objects(0).empty());
}

}  // namespace
}  // namespace lode::test
