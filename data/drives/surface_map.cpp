#include "drives/surface_map.h"

#include <lode/engine/detail/threads.h>

#include <Eigen/Eigenvalues>
#include <bit>
#include <cmath>

namespace lode {
namespace {

std::int64_t floor_of(double value) {
  const auto whole = static_cast<std::int64_t>(value);
  return whole - (value < static_cast<double>(whole) ? 1 : 0);
}

}  // namespace

std::uint64_t cube_key(const Eigen::Vector3d& point) {
  constexpr std::uint64_t kMask = (1U << 21U) - 1;
  const auto part = [&](int axis) { return static_cast<std::uint64_t>(floor_of(point[axis])) & kMask; };
  return part(0) << 42U | part(1) << 21U | part(2);
}

// The shift keeps the faces of maps of different sizes apart, so that one of them sees each wall whole.
Eigen::Vector3d SurfaceMap::in_voxels(const Eigen::Vector3d& point) const {
  return point / side_ + Eigen::Vector3d::Constant(0.3);
}

void SurfaceMap::add(std::span<const Eigen::Vector3d> points) {
  std::vector<Voxel*> stale;
  for (const Eigen::Vector3d& point : points) {
    const Eigen::Vector3d place = in_voxels(point);
    Voxel& voxel = voxels_[cube_key(place)];
    std::uint64_t cell = 0;
    for (int axis = 0; axis < 3; ++axis)
      cell = 4 * cell + (static_cast<std::uint64_t>(floor_of(4 * place[axis])) & 3U);
    if ((voxel.taken_cells >> cell & 1U) != 0) continue;
    if (voxel.taken_cells == 0) voxel.first = point;
    voxel.taken_cells |= std::uint64_t{1} << cell;
    const Eigen::Vector3d offset = point - voxel.first;
    voxel.sum += offset;
    voxel.products += offset * offset.transpose();
    if (!voxel.is_stale) stale.push_back(&voxel);
    voxel.is_stale = true;
  }
  parallel_ranges(std::ssize(stale), 256, [&](std::int64_t begin, std::int64_t end) {
    for (Voxel* voxel : std::span(stale).subspan(begin, end - begin)) {
      voxel->surface = fit(*voxel);
      voxel->is_stale = false;
    }
  });
}

Surface SurfaceMap::fit(const Voxel& voxel) const {
  constexpr int kFewestPoints = 4;
  // The trace of one beam is a line that moves with the sensor. It must not pass for a plane or a pole.
  constexpr double kLeastSpread = 0.12;
  constexpr double kFlatness = 0.12;
  constexpr double kUpright = 0.9;
  const int count = std::popcount(voxel.taken_cells);
  if (count < kFewestPoints) return {};
  const Eigen::Vector3d mean = voxel.sum / count;
  // The closed form would call the system's libm, and its bits differ from one machine to another.
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver(
      Eigen::Matrix3d(voxel.products / count - mean * mean.transpose()));
  const Eigen::Vector3d& variances = solver.eigenvalues();
  const Eigen::Matrix3d& axes = solver.eigenvectors();
  const double least = kLeastSpread * kLeastSpread * side_ * side_;
  Surface surface = {voxel.first + mean, {axes.col(0), axes.col(1)}};
  if (variances[1] > least) {
    surface.normal_count = count > kFewestPoints && variances[0] < kFlatness * variances[1] ? 1 : 0;
    surface.thickness = variances[0];
  } else if (variances[2] > 2 * least && std::fabs(axes(2, 2)) > kUpright) {
    surface.normal_count = 2;
    surface.thickness = variances[1];
  }
  return surface;
}

void SurfaceMap::forget_beyond(const Eigen::Vector3d& place, double distance) {
  std::erase_if(voxels_, [&](const auto& entry) { return (entry.second.first - place).norm() > distance; });
}

const Surface* SurfaceMap::at(const Eigen::Vector3d& point) const {
  const auto found = voxels_.find(cube_key(in_voxels(point)));
  return found != voxels_.end() && found->second.surface.normal_count > 0 ? &found->second.surface : nullptr;
}

}  // namespace lode
