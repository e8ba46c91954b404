// Voxelisation by sorting. The sort is stable, so each voxel's points end up side by side in their own order,
// and one thread can average them: no atomics, and the same bits every time.

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>
#include <lode/sparse/voxelize.h>

#include <bit>
#include <cmath>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "sites/site_set.h"
#include "sparse/ahead.h"
#include "sparse/voxel_points.h"

namespace lode {
namespace {

struct Axis {
  float origin, voxel;
  std::int64_t cells;

  /// -1 off the grid, and for NaN.
  LODE_HOST_DEVICE std::int64_t cell(float position) const {
    const float place = (position - origin) / voxel;
    return place >= 0 && place < static_cast<double>(cells) ? static_cast<std::int64_t>(place) : -1;
  }
};

struct PointKeys {
  const float* points;
  std::int64_t fields, batch;
  Axis x_axis, y_axis, z_axis;
  Layout layout;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t x = x_axis.cell(points[index * fields]);
    const std::int64_t y = y_axis.cell(points[index * fields + 1]);
    const std::int64_t z = z_axis.cell(points[index * fields + 2]);
    keys[index] = x < 0 || y < 0 || z < 0 ? layout.no_key() : layout.key(batch, z, y, x);
  }
};

/// Carries the marks of the voxels' first points from the sorted order back to the points' own.
struct Unsort {
  const std::int32_t* sorted;
  const std::int32_t* order;
  std::int32_t* original;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const { original[order[index]] = sorted[index]; }
};

struct DropLateVoxels {
  const std::int64_t* keys;
  const std::int32_t* order;
  const std::int32_t* voxels_so_far;  // For each point, in the points' own order.
  const std::int64_t* cloud_starts;
  std::int64_t cells_per_cloud, limit;
  std::int32_t* is_start;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    if (is_start[index] == 0) return;
    const std::int64_t start = cloud_starts[keys[index] / cells_per_cloud];
    if (voxels_so_far[order[index]] - (start == 0 ? 0 : voxels_so_far[start - 1]) > limit)
      is_start[index] = 0;
  }
};

struct AveragePoints {
  const float* points;
  const std::int64_t* keys;
  const std::int32_t* order;
  const std::int32_t* starts;
  std::int64_t count, fields, limit;
  float* means;
  std::int32_t* counts;

  LODE_HOST_DEVICE void operator()(std::int64_t voxel) const {
    const std::int64_t first = starts[voxel];
    std::int64_t end = first + 1;
    while (end < count && keys[end] == keys[first] && end - first != limit) ++end;
    counts[voxel] = static_cast<std::int32_t>(end - first);
    for (std::int64_t field = 0; field < fields; ++field) {
      double total = 0;
      for (std::int64_t index = first; index < end; ++index) total += points[order[index] * fields + field];
      means[voxel * fields + field] = static_cast<float>(total / static_cast<double>(end - first));
    }
  }
};

struct FirstPoints {
  const std::int64_t* wanted;
  const std::int64_t* keys;  // Of the voxels that points reach, rising.
  const std::int32_t *starts, *order;
  std::int64_t voxels, points;
  std::int64_t* firsts;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    std::int64_t low = 0;
    for (std::int64_t high = voxels; low < high;) {
      const std::int64_t middle = (low + high) / 2;
      if (keys[middle] < wanted[row]) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    firsts[row] = low < voxels && keys[low] == wanted[row] ? order[starts[low]] : points;
  }
};

void require_arguments(const std::vector<Tensor>& clouds, const VoxelGrid& grid, const VoxelLimits& limits) {
  require(!clouds.empty(), "voxelize: needs at least one cloud");
  for (const Tensor& cloud : clouds) {
    require_dtype("voxelize", "a cloud", cloud, DType::float32);
    require_shape("voxelize", "a cloud", cloud, {-1, -1});
    require_shape("voxelize", "a cloud", cloud, {-1, clouds.front().size(1)});
    require_same_device("voxelize", clouds.front(), cloud);
  }
  require(clouds.front().size(1) >= 3, "voxelize: a point needs x, y and z, but has {} fields",
          clouds.front().size(1));
  require(grid.cells.rank() == 3, "voxelize: the grid needs three sizes, but has {}", grid.cells.rank());
  require(grid.headroom >= 0, "voxelize: the headroom cannot be negative");
  for (int axis = 0; axis < 3; ++axis) {
    require(grid.voxel[axis] > 0 && std::isfinite(grid.voxel[axis] + grid.origin[axis]),
            "voxelize: needs a finite origin and a positive voxel size, but got {} and {}", grid.origin[axis],
            grid.voxel[axis]);
  }
  require(limits.points_per_voxel >= 0 && limits.voxels_per_cloud >= 0,
          "voxelize: a limit cannot be negative");
}

void drop_late_voxels(const SortedKeys& sorted, const std::vector<std::int64_t>& cloud_starts,
                      const Layout& layout, std::int64_t limit, const Tensor& is_start) {
  const Device device = is_start.device();
  const auto* const order = sorted.order.data<std::int32_t>();
  const Tensor opens_voxel = Tensor::empty(is_start.shape(), DType::int32, device);
  parallel_for(device, is_start.count(),
               Unsort{is_start.data<std::int32_t>(), order, opens_voxel.data<std::int32_t>()});
  const Tensor so_far = backend(device).running_sum(opens_voxel);
  const Tensor starts = Tensor::from(cloud_starts, {std::ssize(cloud_starts)}, device);
  parallel_for(device, is_start.count(),
               DropLateVoxels{sorted.keys.data<std::int64_t>(), order, so_far.data<std::int32_t>(),
                              starts.data<std::int64_t>(), layout.size.volume(), limit,
                              is_start.data<std::int32_t>()});
}

Pending<VoxelPoints> begin_grouping(const std::vector<Tensor>& clouds, const VoxelGrid& grid,
                                    const VoxelLimits& limits) {
  const Dims cells = {grid.cells[0] + grid.headroom, grid.cells[1], grid.cells[2]};
  const Layout layout = checked_layout("voxelize", std::ssize(clouds), cells);
  const Device device = clouds.front().device();
  const NoGradScope no_grad;
  const Tensor points = concatenate(clouds, 0).contiguous();
  const std::int64_t count = points.size(0);
  const std::int64_t fields = points.size(1);
  require_countable("voxelize", count);

  const Tensor keys = Tensor::empty({count}, DType::int64, device);
  const auto axis = [&](int index) {
    return Axis{grid.origin[index], grid.voxel[index], grid.cells[2 - index]};
  };
  std::vector<std::int64_t> cloud_starts = {0};
  for (std::int64_t batch = 0; batch < layout.batch_size; ++batch) {
    const std::int64_t start = cloud_starts.back();
    parallel_for(device, clouds[batch].size(0),
                 PointKeys{points.data<float>() + start * fields, fields, batch, axis(0), axis(1), axis(2),
                           layout, keys.data<std::int64_t>() + start});
    cloud_starts.push_back(start + clouds[batch].size(0));
  }

  const SortedKeys sorted = sort_keys(keys, layout);
  const Tensor is_start = mark_run_starts(sorted.keys, layout);
  if (limits.voxels_per_cloud > 0)
    drop_late_voxels(sorted, cloud_starts, layout, limits.voxels_per_cloud, is_start);
  return collect_runs(sorted.keys, is_start).then([=](const Runs& voxels) {
    const Tensor means = Tensor::empty({voxels.keys.count(), fields}, DType::float32, device);
    const Tensor counts = Tensor::empty({means.size(0)}, DType::int32, device);
    parallel_for(
        device, means.size(0),
        AveragePoints{points.data<float>(), sorted.keys.data<std::int64_t>(),
                      sorted.order.data<std::int32_t>(), voxels.starts.data<std::int32_t>(), count, fields,
                      limits.points_per_voxel, means.data<float>(), counts.data<std::int32_t>()});
    return VoxelPoints{{sites_from_keys(voxels.keys, layout.batch_size, cells), means},
                       points,
                       sorted.order,
                       voxels.starts,
                       counts};
  });
}

std::vector<VoxelPoints> group_each(const std::vector<std::vector<Tensor>>& batches, const VoxelGrid& grid,
                                    const VoxelLimits& limits) {
  if (batches.empty()) return {};
  for (const std::vector<Tensor>& clouds : batches) require_arguments(clouds, grid, limits);
  const ProfileScope profile("voxelize", batches.front().front().device());
  std::vector<Pending<VoxelPoints>> pending;
  for (const std::vector<Tensor>& clouds : batches) pending.push_back(begin_grouping(clouds, grid, limits));
  return get_all(pending);
}

}  // namespace

VoxelPoints group_by_voxel(const std::vector<Tensor>& clouds, const VoxelGrid& grid,
                           const VoxelLimits& limits) {
  return group_each({clouds}, grid, limits).front();
}

Tensor order_of_first_points(const Sites& voxels, const std::vector<Tensor>& clouds, const VoxelGrid& grid) {
  const auto [means, points, order, starts, counts] = group_by_voxel(clouds, grid, {});
  require(voxels.grid() == means.sites.grid(),
          "order_of_first_points: the voxels lie on a grid of {}, and the points on one of {}",
          voxels.grid().text(), means.sites.grid().text());
  const Device device = points.device();
  const ProfileScope profile("order_of_first_points", device);
  const Tensor firsts = Tensor::empty({voxels.count()}, DType::int64, device);
  parallel_for(device, voxels.count(),
               FirstPoints{SiteSet::of(voxels).keys.data<std::int64_t>(),
                           SiteSet::of(means.sites).keys.data<std::int64_t>(), starts.data<std::int32_t>(),
                           order.data<std::int32_t>(), means.sites.count(), points.size(0),
                           firsts.data<std::int64_t>()});
  return backend(device)
      .sort(firsts, static_cast<int>(std::bit_width(static_cast<std::uint64_t>(points.size(0)) + 1)))
      .order;
}

std::vector<SparseTensor> voxelize_each(const std::vector<std::vector<Tensor>>& batches,
                                        const VoxelGrid& grid, const VoxelLimits& limits) {
  std::vector<SparseTensor> voxels;
  for (const VoxelPoints& grouped : group_each(batches, grid, limits)) voxels.push_back(grouped.means);
  return voxels;
}

SparseTensor voxelize(const std::vector<Tensor>& clouds, const VoxelGrid& grid, const VoxelLimits& limits) {
  return group_by_voxel(clouds, grid, limits).means;
}

}  // namespace lode
