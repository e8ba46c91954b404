#include "depth/depth_samples.h"

#include <algorithm>
#include <cmath>

#include "data/depth.h"
#include "data/folders.h"
#include "data/geometry.h"
#include "data/simulator.h"
#include "depth/camera_frame.h"
#include "engine/digest.h"
#include "engine/reporting.h"

namespace lode {
namespace {

/// Dense truth would otherwise outweigh the hidden beams.
constexpr std::size_t kMostTargets = 1000;
constexpr std::size_t kMostDenseTargets = 400;

DepthMap seen_by_neighbours(const Dataset& dataset,
                            std::span<const std::pair<std::int64_t, Affine>> neighbours,
                            const Calibration& camera) {
  PointCloud all = {.fields = {"x", "y", "z"}};
  for (const auto& [frame, motion] : neighbours) {
    const PointCloud scan = dataset.points(frame);
    for (std::int64_t row = 0, count = scan.size(); row < count; ++row) {
      const Vector3 point = motion(position_of(scan.row(row)));
      for (const double value : {point.x, point.y, point.z}) all.values.push_back(static_cast<float>(value));
    }
  }
  return project_scan(all, camera);
}

/// The top left corner of a window that holds a random one of the known pixels.
std::pair<int, int> draw_corner(const DepthMap& known, ImageSize window, RandomStream& random) {
  std::vector<int> pixels;
  for (int pixel = 0; pixel < std::ssize(known.pixels); ++pixel) {
    if (known.pixels[pixel] > 0) pixels.push_back(pixel);
  }
  const int pixel = pixels.empty() ? 0 : pixels[random.below(std::ssize(pixels))];
  const auto start = [&](int inside, int length, int whole) {
    return std::clamp(inside - static_cast<int>(random.below(length)), 0, std::max(whole - length, 0));
  };
  const int left = start(pixel % known.width, window.width, known.width);
  return {left, start(pixel / known.width, window.height, known.height)};
}

/// The noise keeps the simulator's flat colours from giving every edge away.
void vary_colours(Image& image, int noise, RandomKey key) {
  const double brightness = 0.6 + 0.8 * key.uniform(0);
  for (std::size_t channel = 0; channel < 3; ++channel) {
    const double gain = brightness * (0.85 + 0.3 * key.uniform(1 + channel));
    const RandomKey grain = key.fork(channel);
    for (std::size_t pixel = 0; pixel < image.pixels.size(); ++pixel) {
      std::uint8_t& value = image.pixels[pixel][channel];
      value = static_cast<std::uint8_t>(
          std::clamp(gain * value + noise * (grain.uniform(pixel) - 0.5), 0.0, 255.0));
    }
  }
}

}  // namespace

DepthSamples::DepthSamples(std::span<const std::filesystem::path> folders, ImageSize window,
                           const Reporter& reporter)
    : window_(window) {
  for (const std::filesystem::path& folder : folders) add_dataset(folder, reporter);
}

void DepthSamples::add_dataset(const std::filesystem::path& folder, const Reporter& reporter) {
  // Labels play no part, so none need be there.
  const Dataset& dataset =
      *datasets_.emplace_back(open_dataset(folder, "train", {.labels = LabelStatus::partial}));
  require(benchmark_of(dataset).kitti != nullptr,
          "{}: a depth network needs a dataset in the layout of KITTI's objects or tracks", folder.string());
  std::vector<Frame> frames;
  for (std::int64_t index = 0; index < dataset.size(); ++index) frames.push_back({&dataset, index});
  for (const std::vector<std::int64_t>& sequence : frames_by_sequence(dataset)) {
    if (!can_be_tracked(dataset, sequence)) continue;
    for (const Drive& drive : drives_of(dataset, sequence, reporter)) {
      for (std::int64_t scan = 0; drive.has_poses && scan < drive.size(); ++scan) {
        for (const std::int64_t other : {scan - 2, scan - 1, scan + 1, scan + 2}) {
          if (other < 0 || other >= drive.size()) continue;
          const Affine motion = drive.poses[scan].inverse().after(drive.poses[other]);
          frames[drive.frames[scan]].neighbours.emplace_back(drive.frames[other], motion);
          fingerprint_ = digest(bytes_of(motion.rows), fingerprint_);
        }
      }
    }
  }

  const bool is_simulated = is_simulated_dataset(folder);
  const FrameProgress progress = report_frames(reporter, "Checking", dataset.size());
  std::int64_t images = 0;
  bool has_points = false;
  for (Frame& frame : frames) {
    const CameraFrame view(dataset, frame.index);
    const Image image = view.image();
    const DepthMap scanned = project_scan(dataset.points(frame.index), view.camera);
    has_points = has_points || std::ranges::max(scanned.pixels) > 0;
    fingerprint_ = digest(bytes_of(image.pixels), digest(bytes_of(scanned.pixels), fingerprint_));
    frame.has_true_depth = is_simulated && is_present(view.files.depth);
    if (frame.has_true_depth)
      fingerprint_ = digest(bytes_of(read_depth_map(view.files.depth).pixels), fingerprint_);
    frames_.insert(frames_.end(), image.empty() ? 1 : 2, frame);
    images += image.empty() ? 0 : 1;
    progress(frame.index + 1);
  }
  require(has_points, "{}: the camera sees no point of any train frame. Check the calibrations",
          folder.string());
  report_status(reporter, fmt::format("{}: {} {}frames, of which {} have an image", folder.string(),
                                      dataset.size(), is_simulated ? "simulated " : "", images));
}

std::string DepthSamples::name(std::int64_t index) const {
  return frames_[index].dataset->name(frames_[index].index);
}

DepthSample DepthSamples::sample(std::int64_t index, RandomKey key) const {
  const Frame& frame = frames_[index];
  const CameraFrame view(*frame.dataset, frame.index);
  RandomStream random(key);
  // Only without hidden beams does the network meet gaps as narrow as those that it will have to fill.
  const bool uses_neighbours = !frame.has_true_depth && !frame.neighbours.empty() && random.chance(0.5);
  const bool is_dense = frame.has_true_depth || uses_neighbours;
  SplitScan scan = {frame.dataset->points(frame.index)};
  if (!is_dense) scan = hide_beams(scan.shown, std::array{3, 3, 4, 4, 6}[random.below(5)], key.fork("beams"));
  const DepthMap shown = project_scan(scan.shown, view.camera);
  const DepthMap whole_truth = frame.has_true_depth ? read_depth_map(view.files.depth)
                               : uses_neighbours
                                   ? seen_by_neighbours(*frame.dataset, frame.neighbours, view.camera)
                                   : project_scan(scan.hidden, view.camera);

  const std::pair<int, int> corner = draw_corner(shown, window_, random);
  const bool is_mirrored = random.chance(0.5);
  const auto cut = [&](const auto& raster) {
    auto part = raster.window(corner.first, corner.second, window_.width, window_.height);
    for (int v = 0; is_mirrored && v < part.height; ++v)
      std::reverse(&part.at(0, v), &part.at(0, v) + part.width);
    return part;
  };
  Image image = random.chance(frame.has_true_depth ? 0.4 : 0.1) ? Image() : view.image();
  if (!image.empty()) image = cut(image);
  vary_colours(image, frame.has_true_depth ? 40 : 4, key.fork("colours"));
  DepthSample sample = {Neighbourhoods(cut(shown), std::move(image), view.camera.focal_length())};

  const DepthMap truth = cut(whole_truth);
  for (int pixel = 0; pixel < std::ssize(truth.pixels); ++pixel) {
    const float depth = truth.pixels[pixel];
    if (depth == 0 || sample.scene.completed().pixels[pixel] == 0) continue;
    // Another scan also shows where things have moved to, and what is hidden from here.
    if (!uses_neighbours || sample.scene.is_plausible(pixel % truth.width, pixel / truth.width, depth))
      sample.pixels.push_back(pixel);
  }
  random.shuffle(sample.pixels);
  sample.pixels.resize(std::min(sample.pixels.size(), is_dense ? kMostDenseTargets : kMostTargets));
  for (const std::int32_t pixel : sample.pixels) sample.depths.push_back(truth.pixels[pixel]);
  return sample;
}

}  // namespace lode
