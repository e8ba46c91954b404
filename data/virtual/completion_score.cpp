#include "data/completion_score.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "data/depth.h"
#include "data/geometry.h"
#include "data/json.h"
#include "data/point_grid.h"

namespace lode {
namespace {

/// A scan that lists one beam after another passes straight ahead once in each.
std::vector<int> beams_by_order(const PointCloud& scan) {
  std::vector<int> beams(scan.size());
  std::int64_t leftward = 0;
  for (std::int64_t row = 1; row < scan.size(); ++row) {
    const float* const from = scan.row(row - 1);
    const float* const to = scan.row(row);
    leftward += from[0] * to[1] > from[1] * to[0] ? 1 : -1;
  }
  const float side = leftward >= 0 ? 1 : -1;
  // Near things shift a point sideways, so that a beam can seem to pass twice.
  constexpr std::int64_t kFewestPoints = 8;
  std::int64_t start = 0;
  for (std::int64_t row = 1; row < scan.size(); ++row) {
    const bool passes = side * scan.row(row - 1)[1] < 0 && side * scan.row(row)[1] >= 0;
    const bool begins = passes && row - start >= kFewestPoints;
    if (begins) start = row;
    beams[row] = beams[row - 1] + (begins ? 1 : 0);
  }
  return beams;
}

/// In bands as high as KITTI's beams lie apart.
std::vector<int> beams_by_elevation(const PointCloud& scan) {
  constexpr double kBand = 0.007;
  std::vector<int> beams;
  for (std::int64_t row = 0; row < scan.size(); ++row) {
    const float* const point = scan.row(row);
    const double elevation = math::atan2(double{point[2]}, double{planar_length(point[0], point[1])});
    beams.push_back(static_cast<int>((elevation + math::kPi / 2) / kBand));
  }
  return beams;
}

std::string cells_of(const DepthErrors& errors) {
  if (errors.filled() == 0) return fmt::format("{0:>8}{0:>8}{0:>8}{0:>8}", "-");
  return fmt::format("{:7.1f}%{:8.3f}{:8.3f}{:8.3f}",
                     100.0 * static_cast<double>(errors.filled()) / static_cast<double>(errors.hidden()),
                     errors.median(), errors.mean(), errors.rms());
}

Json json_of(const DepthErrors& errors) {
  const auto figure = [&](double metres) { return errors.filled() > 0 ? Json(metres) : Json(); };
  return {{"hidden", errors.hidden()},
          {"filled", errors.filled()},
          {"median", figure(errors.median())},
          {"mean", figure(errors.mean())},
          {"rms", figure(errors.rms())}};
}

}  // namespace

std::vector<int> beam_numbers(const PointCloud& scan) {
  constexpr int kFewestBeams = 8;
  constexpr int kMostBeams = 160;
  const std::vector<int> beams = beams_by_order(scan);
  const bool is_in_order = !beams.empty() && beams.back() >= kFewestBeams && beams.back() <= kMostBeams;
  return is_in_order ? beams : beams_by_elevation(scan);
}

SplitScan hide_beams(const PointCloud& scan, int every, RandomKey key) {
  const auto first = static_cast<int>(key.bits(0) % every);
  const std::vector<int> beams = beam_numbers(scan);
  SplitScan split = {{.fields = scan.fields}, {.fields = scan.fields}};
  for (std::int64_t row = 0; row < std::ssize(beams); ++row) {
    std::vector<float>& values = (beams[row] % every == first ? split.hidden : split.shown).values;
    values.insert(values.end(), scan.row(row), scan.row(row + 1));
  }
  return split;
}

void DepthErrors::add(const DepthMap& completed, const DepthMap& truth) {
  for (std::size_t pixel = 0; pixel < truth.pixels.size(); ++pixel) {
    if (truth.pixels[pixel] == 0) continue;
    ++hidden_;
    if (completed.pixels[pixel] > 0)
      errors_.push_back(std::abs(completed.pixels[pixel] - truth.pixels[pixel]));
  }
}

double DepthErrors::median() const {
  if (errors_.empty()) return 0;
  std::vector<float> errors = errors_;
  const auto middle = errors.begin() + std::ssize(errors) / 2;
  std::ranges::nth_element(errors, middle);
  return *middle;
}

double DepthErrors::mean() const {
  double total = 0;
  for (const double error : errors_) total += error;
  return total / static_cast<double>(std::max<std::size_t>(errors_.size(), 1));
}

double DepthErrors::rms() const {
  double total = 0;
  for (const double error : errors_) total += error * error;
  return std::sqrt(total / static_cast<double>(std::max<std::size_t>(errors_.size(), 1)));
}

CompletionTask hidden_beam_task(const Dataset& dataset, std::int64_t frame, const Calibration& camera) {
  SplitScan split = hide_beams(dataset.points(frame), 8, RandomKey(0).fork(dataset.name(frame)));
  const PointGrid grid(split.hidden);
  PointCloud inside = {.fields = split.hidden.fields};
  for (const LabelledObject& object : dataset.objects(frame)) {
    for (const std::int64_t row : grid.points_in(object.box))
      inside.values.insert(inside.values.end(), split.hidden.row(row), split.hidden.row(row + 1));
  }
  return {std::move(split.shown), project_scan(split.hidden, camera), project_scan(inside, camera)};
}

void CompletionScore::add(const CompletionTask& task, const DepthMap& completed) {
  all.add(completed, task.hidden);
  objects.add(completed, task.on_objects);
}

std::string completion_table(const CompletionScores& scores) {
  std::size_t width = 0;
  for (const auto& [name, score] : scores) width = std::max(width, name.size());
  const std::string titles = fmt::format("{:>8}{:>8}{:>8}{:>8}", "filled", "median", "mean", "rms");
  std::string table = "Errors of depth in metres. In the rows of beams, every eighth beam was hidden.\n";
  table += fmt::format("{:{}}{:34}{}\n", "", width + 11, "All hidden points", "Those on labelled objects");
  table += fmt::format("{:>{}}{}  {}", "hidden", width + 9, titles, titles);
  for (const auto& [name, score] : scores) {
    if (score.all.hidden() == 0) continue;
    table += fmt::format("\n{:{}}{:9}{}  {}", name, width, score.all.hidden(), cells_of(score.all),
                         cells_of(score.objects));
  }
  return table;
}

std::string completion_json(const CompletionScores& scores) {
  Json rows = Json::object();
  for (const auto& [name, score] : scores) {
    if (score.all.hidden() > 0)
      rows[name] = {{"all", json_of(score.all)}, {"objects", json_of(score.objects)}};
  }
  return json_text(rows);
}

}  // namespace lode
