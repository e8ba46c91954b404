#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <algorithm>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "sites/site_set.h"
#include "sparse/image_cells.h"

namespace lode {
namespace {

struct Camera {
  double map[12];

  LODE_HOST_DEVICE double row_at(int row, const double* point) const {
    return map[4 * row] * point[0] + map[4 * row + 1] * point[1] + map[4 * row + 2] * point[2] +
           map[4 * row + 3];
  }

  /// For a point that the map takes to `seen`: the squared cosine of its angle from the camera's axis.
  LODE_HOST_DEVICE double alignment(const double* seen) const {
    // By Cramer's rule, this is the way from the camera to the point, times the determinant.
    double way[3] = {};
    double determinant = 0;
    for (int axis = 0; axis < 3; ++axis) {
      for (int row = 0; row < 3; ++row) {
        const double* const a = map + 4 * ((row + 1) % 3);
        const double* const b = map + 4 * ((row + 2) % 3);
        const double cofactor = a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3];
        way[axis] += cofactor * seen[row];
        if (axis == 0) determinant += cofactor * map[4 * row];
      }
    }
    const double along = seen[2] * determinant;
    return along * along / (squared_length(way) * squared_length(map + 8));
  }

  LODE_HOST_DEVICE static double squared_length(const double* v) {
    return v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
  }
};

struct PixelKeys {
  const Cell* voxels;
  const Camera* cameras;
  std::int64_t cameras_per_frame;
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
    const double centre[3] = {origin[0] + (voxel.x + 0.5) * side[0], origin[1] + (voxel.y + 0.5) * side[1],
                              origin[2] + (voxel.z + 0.5) * side[2]};
    keys[row] = layout.no_key();
    double best = -1;
    const std::int64_t first = voxel.batch * cameras_per_frame;
    for (std::int64_t number = first; number < first + cameras_per_frame; ++number) {
      const Camera& camera = cameras[number];
      const double seen[3] = {camera.row_at(0, centre), camera.row_at(1, centre), camera.row_at(2, centre)};
      if (!(seen[2] > 0)) continue;
      const double u = seen[0] / seen[2];
      const double v = seen[1] / seen[2];
      const bool is_in_image = u >= 0 && u < last_pixel[0] + 1 && v >= 0 && v < last_pixel[1] + 1;
      const double merit = cameras_per_frame == 1 ? 0 : camera.alignment(seen) + (is_in_image ? 1 : 0);
      if (!(merit > best)) continue;
      best = merit;
      keys[row] = layout.key(number, 0, cell_along(0, u), cell_along(1, v));
    }
  }
};

}  // namespace

CellGroups project_voxels(const Sites& voxels, const VoxelGrid& grid, int stride, const Tensor& cameras,
                          const ImagePlane& plane) {
  const SiteSet& set = SiteSet::of(voxels);
  require(set.grid.rank() == 3 && plane.cell > 0, "project_voxels: needs a 3D grid and cells of some size");
  require_shape("project_voxels", "the cameras", cameras, {-1, 12});
  const std::int64_t per_frame = cameras.size(0) / std::max<std::int64_t>(voxels.batch_size(), 1);
  require(cameras.size(0) == per_frame * voxels.batch_size() && (per_frame > 0 || voxels.batch_size() == 0),
          "project_voxels: got {} cameras, but each of the {} frames needs as many, and at least one",
          cameras.size(0), voxels.batch_size());
  require_same_device("project_voxels", cameras, set.keys);
  const Dims size = {divide_up(plane.size[0], plane.cell), divide_up(plane.size[1], plane.cell)};
  const Layout layout = checked_layout("project_voxels", cameras.size(0), size);
  const Device device = set.device();
  const Tensor maps = cameras.detach().to(DType::float64).contiguous();
  const ProfileScope profile("project_voxels", device);

  const Tensor keys = Tensor::empty({set.count()}, DType::int64, device);
  const auto side = [&](int axis) { return double{grid.voxel[axis]} * stride; };
  parallel_for(device, set.count(),
               PixelKeys{set.cell_data(),
                         reinterpret_cast<const Camera*>(maps.data<double>()),
                         per_frame,
                         {grid.origin[0], grid.origin[1], grid.origin[2]},
                         {side(0), side(1), side(2)},
                         {plane.size[0] - 1.0, plane.size[1] - 1.0},
                         plane.cell,
                         layout,
                         keys.data<std::int64_t>()});
  return group_by_key(keys, layout, size);
}

}  // namespace lode
