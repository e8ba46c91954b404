// What virtual points cost, and what the input discard saves, on the first val frames of a KITTI folder.

#include "data/virtual_points.h"

#include <fmt/format.h>
#include <lode/detection/shipped_models.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "backbone_timer.h"
#include "detection/depth_model.h"
#include "detection/model_file.h"
#include "exit_code.h"

namespace lode {
namespace {

constexpr std::int64_t kFrames = 20;
constexpr int kBandMetres = 12;
using Bands = std::array<double, 5>;

void count_virtual_points(const PointCloud& points, Bands& bands) {
  const std::int64_t source = points.column(kSourceField).value_or(0);
  for (std::int64_t row = 0; row < points.size(); ++row) {
    const float* point = points.row(row);
    const auto band = static_cast<std::size_t>(std::hypot(point[0], point[1]) / kBandMetres);
    if (point[source] == kVirtualPoint) ++bands[std::min(band, bands.size() - 1)];
  }
}

void print_median(std::string_view what, std::vector<double> seconds) {
  std::ranges::sort(seconds);
  fmt::print("| {} | {:.0f} ms |\n", what, 1000 * seconds.at(seconds.size() / 2));
}

void print_bands(const Bands& all, const Bands& kept, double frames) {
  fmt::print("\n| From | Virtual points in a frame | Kept |\n|---|--:|--:|\n");
  for (std::size_t band = 0; band < all.size(); ++band)
    fmt::print("| {} m | {:.0f} | {:.1f}% |\n", band * kBandMetres, all[band] / frames,
               100 * kept[band] / all[band]);
}

void measure(const std::filesystem::path& model_file, const std::filesystem::path& kitti,
             std::vector<std::string> overrides) {
  // At its limit of voxels, the model would leave points out even without the discard.
  overrides.emplace_back("model.voxels.max_in_inference=1000000");
  LoadedModel model = load_model(model_file, Device(), overrides);
  Pipeline& pipeline = model.pipeline;
  require(pipeline.data().dataset.virtual_points.has_value(), "{}: the model has no virtual points",
          model_file.string());
  pipeline.detector().set_training(false);
  overrides.emplace_back("data.virtual.keep=1");
  LoadedModel without_discard = load_model(model_file, Device(), overrides);
  const auto dataset = open_dataset(kitti, "val");
  const std::int64_t frames = std::min(kFrames, dataset->size());

  const DepthModel depth = DepthModel::load(find_model("depth-lite"));
  BackboneTimer timer;
  Bands all{};
  Bands kept{};
  std::vector<double> completing;
  std::vector<double> making;
  std::vector<double> detecting;
  std::vector<double> detecting_in_all;
  std::vector<double> on_all;
  std::vector<double> on_kept;
  std::vector<double> on_measured;
  for (std::int64_t frame = 0; frame < frames; ++frame) {
    const Calibration camera = dataset->calibration(frame).value_or(Calibration());
    std::array scene = {Sample{.points = dataset->points(frame), .calibration = camera}};
    PointCloud& points = scene[0].points;
    const CameraFiles files = CameraFiles::in(kitti / "training", dataset->name(frame));
    const Image image = files.read_image(camera);
    Clock::time_point start = Clock::now();
    depth.network->complete(points, camera, image);
    completing.push_back(seconds_since(start));
    start = Clock::now();
    pipeline.apply_camera(points, camera, files);
    making.push_back(seconds_since(start));
    start = Clock::now();
    pipeline.detect(points, dataset->name(frame), camera);
    detecting.push_back(seconds_since(start));
    start = Clock::now();
    without_discard.pipeline.detect(points, dataset->name(frame), camera);
    detecting_in_all.push_back(seconds_since(start));

    const auto time_backbone = [&] {
      return timer.seconds(pipeline.detector(), pipeline.make_batch(scene, RandomKey(0)));
    };
    count_virtual_points(points, all);
    on_all.push_back(time_backbone());
    discard_virtual_points(points, pipeline.data().discard, RandomKey(0));
    count_virtual_points(points, kept);
    on_kept.push_back(time_backbone());
    points = measured_points(std::move(points));
    on_measured.push_back(time_backbone());
  }
  fmt::print("| Median of {} frames | Time |\n|---|--:|\n", frames);
  print_median("A depth map from depth-lite", completing);
  print_median("Making the virtual points", making);
  print_median("From them to boxes, without the discard", detecting_in_all);
  print_median("From them to boxes", detecting);
  print_median("The backbone, on all points", on_all);
  print_median("The backbone, after the discard", on_kept);
  print_median("The backbone, on the measured points alone", on_measured);
  print_bands(all, kept, static_cast<double>(frames));
}

}  // namespace
}  // namespace lode

int main(int argc, char** argv) {
  if (argc < 3) {
    std::fputs("usage: lode_virtual_points MODEL_FILE KITTI [KEY=VALUE]...\n", stderr);
    return 2;
  }
  return lode::exit_code_of([&] { lode::measure(argv[1], argv[2], {argv + 3, argv + argc}); });
}
