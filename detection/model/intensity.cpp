#include "detection/intensity.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <cmath>

namespace lode {
namespace {

constexpr std::size_t kMinValues = 100;
constexpr std::int64_t kValuesPerScan = 2000;
constexpr std::int64_t kFrames = 32;

void collect(const PointCloud& points, const DataSettings& data, std::vector<float>& values) {
  const PointCloud scan = measured_points(points);
  const std::optional<std::int64_t> column = scan.column("intensity");
  if (!column || std::ranges::count(data.input.fields, "intensity") == 0) return;
  const std::int64_t stride = divide_up(scan.size(), kValuesPerScan);
  for (std::int64_t row = 0; row < scan.size(); row += stride) {
    const float value = scan.row(row)[*column] * data.intensity_scale;
    if (std::isfinite(value)) values.push_back(value);
  }
}

std::optional<IntensityRange> range_of(std::vector<float>& values) {
  if (values.size() < kMinValues) return std::nullopt;
  std::ranges::stable_sort(values);
  const std::size_t tail = values.size() / 100;
  return IntensityRange{values[tail], values[values.size() - 1 - tail]};
}

}  // namespace

bool IntensityRange::is_unlike(const IntensityRange& trained) const {
  const float span = trained.high - trained.low;
  return high > trained.high + 3 * span || high < trained.low + span / 10 || low < trained.low - span;
}

std::optional<IntensityRange> measure_intensities(const PointCloud& scan, const DataSettings& data) {
  std::vector<float> values;
  collect(scan, data, values);
  return range_of(values);
}

std::optional<IntensityRange> measure_intensities(const Dataset& dataset, const DataSettings& data) {
  std::vector<float> values;
  for (std::int64_t frame = 0; frame < dataset.size(); frame += divide_up(dataset.size(), kFrames)) {
    collect(dataset.points(frame), data, values);
  }
  return range_of(values);
}

}  // namespace lode
