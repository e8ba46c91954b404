#include "second_stages/keypoints/keypoint_geometry.h"

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <cmath>
#include <numeric>
#include <span>

#include "detection/candidates.h"
#include "engine/arguments.h"
#include "engine/atomics.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "sparse/interpolation.h"

namespace lode {
namespace {

/// The two cells on either side of a place along one axis, and their weights.
struct Between {
  std::int64_t cells[2];
  float weights[2];

  LODE_HOST_DEVICE Between(float place, std::int64_t size) {
    const auto last = static_cast<float>(size - 1);
    const float low = ::fminf(::fmaxf(::floorf(place), 0), last);
    const float high = ::fminf(::fmaxf(::floorf(place) + 1, 0), last);
    cells[0] = static_cast<std::int64_t>(low);
    cells[1] = static_cast<std::int64_t>(high);
    // With one cell twice, the weights would cancel.
    weights[0] = low == high ? 0 : high - place;
    weights[1] = low == high ? 0 : place - low;
  }
};

struct FindCorners {
  const float* keypoints;
  const std::int32_t* frames;
  MapGeometry map;
  std::int32_t* cells;  // All three are [rows, 4].
  std::int32_t* slots;
  float* weights;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const Between x(map.column_of(keypoints[3 * row]), map.columns);
    const Between y(map.row_of(keypoints[3 * row + 1]), map.rows);
    for (int corner = 0; corner < 4; ++corner) {
      const std::int64_t line = frames[row] * map.rows + y.cells[corner / 2];
      cells[4 * row + corner] =
          frames[row] < 0 ? -1 : static_cast<std::int32_t>(line * map.columns + x.cells[corner % 2]);
      slots[4 * row + corner] = static_cast<std::int32_t>(4 * row + corner);
      weights[4 * row + corner] = y.weights[corner / 2] * x.weights[corner % 2];
    }
  }
};

/// The results start as those of a keypoint that is left out.
struct LabelKeypoints {
  const float* keypoints;
  const ScoredBox* boxes;
  const std::int32_t* frames;
  std::int64_t boxes_per_frame;
  float margin;
  float* labels;
  float* weights;
  float* parts;
  std::int32_t* owners;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    constexpr float kRounding = 1e-5F;
    const float x = keypoints[3 * row];
    const float y = keypoints[3 * row + 1];
    const float z = keypoints[3 * row + 2];
    if (frames[row] < 0) return;
    weights[row] = 1;
    const std::int64_t first = frames[row] * boxes_per_frame;
    for (std::int64_t index = first; index < first + boxes_per_frame; ++index) {
      const ScoredBox& target = boxes[index];
      const Box& box = target.box;
      const float reach = (box.length + box.width) / 2 + margin;  // Spares most sines and cosines.
      if (target.score < 0 || ::fabsf(x - box.x) > reach || ::fabsf(y - box.y) > reach) continue;
      if (BoxInterior(box, kRounding).contains(x, y, z)) {
        labels[row] = 1;
        weights[row] = target.score;
        owners[row] = static_cast<std::int32_t>(index);
        const float cosine = math::cos(box.yaw);
        const float sine = math::sin(box.yaw);
        parts[3 * row] = ((x - box.x) * cosine + (y - box.y) * sine) / box.length + 0.5F;
        parts[3 * row + 1] = ((y - box.y) * cosine - (x - box.x) * sine) / box.width + 0.5F;
        parts[3 * row + 2] = (z - box.z) / box.height + 0.5F;
        return;
      }
      const Box grown = {box.x,  box.y, box.z, box.length + margin, box.width + margin, box.height + margin,
                         box.yaw};
      if (BoxInterior(grown, kRounding).contains(x, y, z)) weights[row] = 0;
    }
  }
};

struct KeepNear {
  const float* points;
  const std::int32_t* frames;
  const ScoredBox* rois;
  std::int64_t rois_per_frame;
  float margin;
  std::int32_t* kept;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    kept[row] = -1;
    if (frames[row] < 0) return;
    const float* const point = points + 3 * row;
    const ScoredBox* const first = rois + frames[row] * rois_per_frame;
    const Box* nearest = nullptr;
    float least = HUGE_VALF;
    for (const ScoredBox* roi = first; roi < first + rois_per_frame; ++roi) {
      const float square =
          squared_length(point[0] - roi->box.x, point[1] - roi->box.y, point[2] - roi->box.z);
      if (!(square < least) || roi->score < 0) continue;
      least = square;
      nearest = &roi->box;
    }
    if (nearest == nullptr) return;
    const float diagonal = ::sqrtf(squared_length(nearest->length, nearest->width, nearest->height));
    if (::sqrtf(least) < diagonal / 2 + margin) kept[row] = frames[row];
  }

  LODE_HOST_DEVICE static float squared_length(float x, float y, float z) { return x * x + y * y + z * z; }
};

struct NumberSectors {
  const float* points;
  const std::int32_t* frames;
  int sectors;
  std::int32_t* numbers;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    numbers[row] = -1;
    if (frames[row] < 0) return;
    const double turns = math::atan2<double>(points[3 * row + 1], points[3 * row]) / (2 * math::kPi) + 0.5;
    const int sector = turns > 0 ? static_cast<int>(turns * sectors) : 0;
    numbers[row] = frames[row] * sectors + (sector < sectors ? sector : sectors - 1);
  }
};

/// Each chunk of points has counts of its own, so that threads seldom meet at one.
struct CountSectors {
  static constexpr std::int64_t kChunkPoints = 1024;

  const std::int32_t* numbers;
  std::int64_t sectors;  // Of all frames.
  std::int32_t* counts;  // [chunks, sectors], starting as zeros.

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    if (numbers[row] >= 0 && numbers[row] < sectors)
      fetch_add(counts + row / kChunkPoints * sectors + numbers[row], 1);
  }
};

PointSet checked_keypoints(std::string_view operation, const PointSet& keypoints, std::int64_t frames) {
  require(keypoints.frame_count == frames, "{}: the points are of {} frames, but the rest of {}", operation,
          keypoints.frame_count, frames);
  return checked(operation, keypoints);
}

}  // namespace

Tensor sample_map(const FeatureMap& map, const MapGeometry& geometry, const PointSet& keypoints) {
  const PointSet points = checked_keypoints("sample_map", keypoints, map.frames());
  require_same_device("sample_map", map.rows, points.positions);
  require(geometry.rows == map.height() && geometry.columns == map.width(),
          "sample_map: the map has {} by {} cells, but its geometry has {} by {}", map.height(), map.width(),
          geometry.rows, geometry.columns);
  const Device device = map.rows.device();
  const ProfileScope profile("sample_map", device);
  const std::int64_t rows = points.frames.count();
  const Tensor cells = Tensor::empty({4 * rows}, DType::int32, device);
  const Blend blend = {Tensor::empty({rows, 4}, DType::int32, device),
                       Tensor::empty({rows, 4}, DType::float32, device)};
  parallel_for(
      device, rows,
      FindCorners{points.positions.data<float>(), points.frames.data<std::int32_t>(), geometry,
                  cells.data<std::int32_t>(), blend.rows.data<std::int32_t>(), blend.weights.data<float>()});
  return blend_rows(rows_at(map, cells), blend);
}

PointSet near_rois(const PointSet& points, const Tensor& rois, float margin) {
  const Tensor list = checked_list("near_rois", rois);
  PointSet set = checked_keypoints("near_rois", points, list.size(0));
  require_alike("near_rois", set.positions, list);
  const ProfileScope profile("near_rois", list.device());
  const Tensor kept = Tensor::empty(set.frames.shape(), DType::int32, list.device());
  parallel_for(list.device(), kept.count(),
               KeepNear{set.positions.data<float>(), set.frames.data<std::int32_t>(), as_scored_boxes(list),
                        list.size(1), margin, kept.data<std::int32_t>()},
               256);
  set.frames = kept;
  return set;
}

Tensor sample_by_sector(const PointSet& points, std::int64_t count, int sectors) {
  const PointSet set = checked("sample_by_sector", points);
  require(count >= 0 && sectors >= 1, "sample_by_sector: needs a sector, and no negative count");
  const Device device = set.positions.device();
  const ProfileScope profile("sample_by_sector", device);
  const PointSet split = {set.positions, Tensor::empty(set.frames.shape(), DType::int32, device),
                          set.frame_count * sectors};
  parallel_for(device, set.frames.count(),
               NumberSectors{set.positions.data<float>(), set.frames.data<std::int32_t>(), sectors,
                             split.frames.data<std::int32_t>()});
  const Tensor counts = Tensor::zeros(
      {divide_up(set.frames.count(), CountSectors::kChunkPoints), split.frame_count}, DType::int32, device);
  parallel_for(
      device, set.frames.count(),
      CountSectors{split.frames.data<std::int32_t>(), split.frame_count, counts.data<std::int32_t>()});
  std::vector<std::int64_t> shares = sum(counts.to(DType::float64), 0).to_vector<std::int64_t>();
  for (auto first = shares.begin(); first != shares.end(); first += sectors) {
    const std::int64_t total = std::max<std::int64_t>(std::reduce(first, first + sectors), 1);
    for (std::int64_t& share : std::span(first, sectors))
      share = std::min(share, divide_up(count * share, total));
  }
  return farthest_points_of_each(split, shares);
}

KeypointTargets keypoint_targets(const PointSet& keypoints, const Tensor& boxes, float margin) {
  const Tensor list = checked_list("keypoint_targets", boxes);
  const PointSet points = checked_keypoints("keypoint_targets", keypoints, boxes.size(0));
  require_alike("keypoint_targets", points.positions, boxes);
  const Device device = list.device();
  const ProfileScope profile("keypoint_targets", device);
  const std::int64_t rows = points.frames.count();
  KeypointTargets targets = {
      Tensor::zeros({rows, 1}, DType::float32, device), Tensor::zeros({rows, 1}, DType::float32, device),
      Tensor::zeros({rows, 3}, DType::float32, device), Tensor::full({rows}, -1, DType::int32, device)};
  parallel_for(device, rows,
               LabelKeypoints{points.positions.data<float>(), as_scored_boxes(list),
                              points.frames.data<std::int32_t>(), list.size(1), margin,
                              targets.labels.data<float>(), targets.weights.data<float>(),
                              targets.parts.data<float>(), targets.owners.data<std::int32_t>()},
               512);
  return targets;
}

}  // namespace lode
