#include <cmath>

#include "backbones/line_runs.h"
#include "heads/center/peaks.h"
#include "layers/records.h"

namespace lode {
namespace {

struct PlacePeaks {
  const ListedBox* objects;
  MapGeometry map;
  PeakSettings settings;
  Peak* peaks;

  /// CenterNet's radius is the least of three roots, and for an overlap in (0, 1) this one is always the
  /// least.
  LODE_HOST_DEVICE double radius(double a, double b) const {
    const double o = settings.gaussian_overlap;
    return ::sqrt(o * o * (a + b) * (a + b) + 4 * o * (1 - o) * a * b) - o * (a + b);
  }

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const Box box = objects[index].box;
    const float x = map.column_of(box.x);
    const float y = map.row_of(box.y);
    if (!(x >= 0 && x < static_cast<float>(map.columns) && y >= 0 && y < static_cast<float>(map.rows))) {
      peaks[index] = {0, 0, 0, 0, -1};
      return;
    }
    const double least = settings.min_radius;
    const double cells = ::fmin(::fmax(radius(box.length / map.cell_x, box.width / map.cell_y), least), 1e5);
    peaks[index] = {x, y, static_cast<std::int32_t>(x), static_cast<std::int32_t>(y),
                    static_cast<std::int32_t>(cells)};
  }
};

/// One call owns a run of cells in one frame's map, so overlapping peaks need no atomics.
struct DrawPeaks {
  const ListedBox* objects;
  const Peak* peaks;
  const std::int32_t* frame_starts;
  MapGeometry map;
  std::int64_t classes;
  float* heatmap;
  float* weights;

  LODE_HOST_DEVICE void operator()(Run run) const {
    const std::int64_t frame = run.line / map.rows;
    const std::int64_t row = run.line % map.rows;
    for (std::int64_t index = frame_starts[frame]; index < frame_starts[frame + 1]; ++index) {
      const Peak peak = peaks[index];
      const std::int64_t down = row - peak.row;
      if (down < -peak.radius || down > peak.radius) continue;
      const Run covered = run.within(peak.column - peak.radius, peak.column + peak.radius + 1);
      for (std::int64_t column = covered.begin; column < covered.end; ++column) {
        const double deviation = (2 * peak.radius + 1) / 6.0;
        const std::int64_t across = column - peak.column;
        const std::int64_t place = (run.line * map.columns + column) * classes + objects[index].label;
        const auto heat = static_cast<float>(
            math::exp(-static_cast<double>(down * down + across * across) / (2 * deviation * deviation)));
        if (heat <= heatmap[place]) continue;
        heatmap[place] = heat;
        weights[place] = objects[index].weight;
      }
    }
  }
};

}  // namespace

PeakSettings read_peak_settings(const Section& recipe) {
  const Section section = recipe.section("model").section("targets");
  PeakSettings settings;
  section.read("gaussian_overlap", settings.gaussian_overlap, {0.01, 0.99});
  section.read("min_radius", settings.min_radius, {0, 64});
  return settings;
}

DrawnPeaks draw_peaks(const TargetBoxes& boxes, const MapGeometry& map, std::int64_t classes,
                      const PeakSettings& settings) {
  const Device device = boxes.boxes.device();
  const Dims shape = {boxes.frame_starts.count() - 1, map.rows, map.columns, classes};
  DrawnPeaks drawn = {empty_records<Peak>(boxes.count(), device),
                      Tensor::zeros(shape, DType::float32, device),
                      Tensor::full(shape, 1, DType::float32, device)};
  const ListedBox* const objects = records<ListedBox>(boxes.boxes);
  parallel_for(device, boxes.count(), PlacePeaks{objects, map, settings, records<Peak>(drawn.peaks)});
  parallel_for_runs(device, shape[0] * shape[1], map.columns,
                    DrawPeaks{objects, records<Peak>(drawn.peaks), boxes.frame_starts.data<std::int32_t>(),
                              map, classes, drawn.heatmap.data<float>(), drawn.weights.data<float>()},
                    128);
  return drawn;
}

}  // namespace lode
