#include "detection/intensity.h"

#include <fmt/core.h>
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

/// Sensors count to 1, 255 or 65535. A factor between two of these keeps dark scenes dark, so it is tried
/// first.
std::optional<float> usual_factor(const IntensityRange& found, const IntensityRange& trained) {
  for (const float factor : {255.0F, 1 / 255.0F, 1 / 65535.0F, 65535.0F}) {
    const IntensityRange scaled = {found.low * factor, found.high * factor};
    if (!scaled.is_unlike(trained) && scaled.high < 2 * trained.high) return factor;
  }
  return std::nullopt;
}

std::int64_t add_intensity_field(PointCloud& scan) {
  PointCloud wider = {.fields = scan.fields};
  wider.fields.emplace_back("intensity");
  wider.values.resize(scan.size() * wider.width());
  for (std::int64_t row = 0; row < scan.size(); ++row)
    std::copy_n(scan.row(row), scan.width(), wider.row(row));
  scan = std::move(wider);
  return scan.width() - 1;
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

std::string match_intensities(PointCloud& scan, const DataSettings& data,
                              const std::optional<IntensityRange>& trained) {
  if (std::ranges::count(data.input.fields, "intensity") == 0 || data.intensity_scale == 0) return "";
  const std::optional<std::int64_t> own = scan.column("intensity");
  const std::optional<IntensityRange> found = measure_intensities(scan, data);
  if (own && !(found && trained && found->is_unlike(*trained))) return "";

  const IntensityRange wanted = trained.value_or(IntensityRange{0, 1});
  const std::int64_t column = own ? *own : add_intensity_field(scan);
  // The offset is one as the detector sees it, after data.intensity_scale.
  const auto change = [&](float factor, float offset) {
    for (std::int64_t row = 0; row < scan.size(); ++row) {
      float& value = scan.row(row)[column];
      value = value * factor + offset / data.intensity_scale;
    }
  };
  if (!found || found->low == found->high) {
    constexpr float kTypicalShare = 0.25F;
    change(0, wanted.low + kTypicalShare * (wanted.high - wanted.low));
    return "gave all points one typical intensity, as the scan has none";
  }
  const std::optional<float> usual = usual_factor(*found, wanted);
  const float factor = usual.value_or((wanted.high - wanted.low) / (found->high - found->low));
  change(factor, usual ? 0 : wanted.low - found->low * factor);
  return fmt::format("scaled the intensities by {:.3g}", factor);
}

}  // namespace lode
