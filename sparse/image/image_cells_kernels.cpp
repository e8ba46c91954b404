// As in voxelisation, a stable sort brings each cell's voxels together, so that one thread can pool them.

#include <lode/engine/ops.h>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/parallel_for.h"
#include "engine/profile.h"
#include "sites/site_set.h"
#include "sparse/image_cells.h"

namespace lode {
namespace {

struct PixelKeys {
  const Cell* voxels;
  const double* cameras;
  double origin[3], side[3];
  double last_pixel[2];
  std::int64_t cell;
  Layout layout;
  std::int64_t* keys;

  LODE_HOST_DEVICE std::int64_t cell_along(int axis, double pixel) const {
    return static_cast<std::int64_t>(pixel > 0 ? (pixel < last_pixel[axis] ? pixel : last_pixel[axis]) : 0) /
           cell;
  }

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const Cell voxel = voxels[row];
    const double x = origin[0] + (voxel.x + 0.5) * side[0];
    const double y = origin[1] + (voxel.y + 0.5) * side[1];
    const double z = origin[2] + (voxel.z + 0.5) * side[2];
    double seen[3];
    for (std::int64_t axis = 0; axis < 3; ++axis) {
      const double* const map = cameras + voxel.batch * std::int64_t{12} + axis * 4;
      seen[axis] = map[0] * x + map[1] * y + map[2] * z + map[3];
    }
    keys[row] = seen[2] > 0 ? layout.key(voxel.batch, 0, cell_along(0, seen[0] / seen[2]),
                                         cell_along(1, seen[1] / seen[2]))
                            : layout.no_key();
  }
};

struct ListMembers {
  const std::int64_t* keys;
  const std::int32_t* order;
  const std::int32_t* starts;
  std::int64_t voxels;
  std::int32_t* ends;
  std::int32_t* of_voxel;

  LODE_HOST_DEVICE void operator()(std::int64_t cell) const {
    std::int32_t end = starts[cell];
    for (; end < voxels && keys[end] == keys[starts[cell]]; ++end)
      of_voxel[order[end]] = static_cast<std::int32_t>(cell);
    ends[cell] = end;
  }
};

template <class T>
struct TakeMaxima {
  const T* features;
  const std::int32_t* order;
  const std::int32_t* starts;
  const std::int32_t* ends;
  std::int64_t channels;
  T* maxima;
  std::int32_t* winners;

  LODE_HOST_DEVICE void operator()(std::int64_t cell, std::int64_t channel) const {
    std::int32_t best = order[starts[cell]];
    for (std::int32_t member = starts[cell] + 1; member < ends[cell]; ++member) {
      if (features[order[member] * channels + channel] > features[best * channels + channel])
        best = order[member];
    }
    maxima[cell * channels + channel] = features[best * channels + channel];
    winners[cell * channels + channel] = best;
  }
};

template <class T>
struct RewardWinners {
  const T* gradient;
  const std::int32_t* winners;
  const std::int32_t* of_voxel;
  std::int64_t channels;
  T* result;

  LODE_HOST_DEVICE void operator()(std::int64_t voxel, std::int64_t channel) const {
    const std::int64_t element = of_voxel[voxel] * channels + channel;
    result[voxel * channels + channel] =
        of_voxel[voxel] >= 0 && winners[element] == voxel ? gradient[element] : 0;
  }
};

}  // namespace

ImageCells project_voxels(const Sites& voxels, const VoxelGrid& grid, int stride, const Tensor& cameras,
                          const ImagePlane& plane) {
  const SiteSet& set = SiteSet::of(voxels);
  require(set.grid.rank() == 3 && plane.cell > 0, "project_voxels: needs a 3D grid and cells of some size");
  require_shape("project_voxels", "the cameras", cameras, {voxels.batch_size(), 12});
  require_same_device("project_voxels", cameras, set.keys);
  const Dims size = {divide_up(plane.size[0], plane.cell), divide_up(plane.size[1], plane.cell)};
  const Layout layout = checked_layout("project_voxels", voxels.batch_size(), size);
  const Device device = set.device();
  const Tensor maps = cameras.detach().to(DType::float64).contiguous();
  const ProfileScope profile("project_voxels", device);

  const Tensor keys = Tensor::empty({set.count()}, DType::int64, device);
  const auto side = [&](int axis) { return double{grid.voxel[axis]} * stride; };
  parallel_for(device, set.count(),
               PixelKeys{set.cell_data(),
                         maps.data<double>(),
                         {grid.origin[0], grid.origin[1], grid.origin[2]},
                         {side(0), side(1), side(2)},
                         {plane.size[0] - 1.0, plane.size[1] - 1.0},
                         plane.cell,
                         layout,
                         keys.data<std::int64_t>()});
  const SortedKeys sorted = sort_keys(keys, layout);
  const Runs runs = collect_runs(sorted.keys, mark_run_starts(sorted.keys, layout));
  ImageCells cells = {sites_from_keys(runs.keys, layout.batch_size, size),
                      Tensor::full({set.count()}, -1, DType::int32, device), sorted.order, runs.starts,
                      Tensor::empty(runs.starts.shape(), DType::int32, device)};
  parallel_for(device, cells.sites.count(),
               ListMembers{sorted.keys.data<std::int64_t>(), sorted.order.data<std::int32_t>(),
                           runs.starts.data<std::int32_t>(), set.count(), cells.ends.data<std::int32_t>(),
                           cells.of_voxel.data<std::int32_t>()});
  return cells;
}

SparseTensor pool_image_cells(const Tensor& features, const ImageCells& cells) {
  require_real("pool_image_cells", features);
  require_shape("pool_image_cells", "the features", features, {cells.of_voxel.count(), -1});
  require_same_device("pool_image_cells", features, cells.of_voxel);
  const Device device = features.device();
  const Tensor rows = features.detach().contiguous();
  const ProfileScope profile("pool_image_cells", device);
  const std::int64_t channels = rows.size(1);
  const Tensor maxima = Tensor::empty({cells.sites.count(), channels}, rows.dtype(), device);
  const Tensor winners = Tensor::empty(maxima.shape(), DType::int32, device);
  dispatch_real(rows.dtype(), [&]<class T>() {
    parallel_for_2d(device, maxima.size(0), channels,
                    TakeMaxima<T>{rows.data<T>(), cells.order.data<std::int32_t>(),
                                  cells.starts.data<std::int32_t>(), cells.ends.data<std::int32_t>(),
                                  channels, maxima.data<T>(), winners.data<std::int32_t>()});
  });
  const auto derivative = [winners, channels, of_voxel = cells.of_voxel](const Tensor& gradient) {
    const Tensor result = Tensor::empty({of_voxel.count(), channels}, gradient.dtype(), gradient.device());
    dispatch_real(gradient.dtype(), [&]<class T>() {
      parallel_for_2d(gradient.device(), result.size(0), channels,
                      RewardWinners<T>{gradient.data<T>(), winners.data<std::int32_t>(),
                                       of_voxel.data<std::int32_t>(), channels, result.data<T>()});
    });
    return std::vector{result};
  };
  return {cells.sites, record("pool_image_cells", maxima, {features}, derivative)};
}

}  // namespace lode
