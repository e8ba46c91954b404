#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

namespace lode {

/// The points of one voxel, as a plane or an upright pole.
struct Surface {
  Eigen::Vector3d middle = Eigen::Vector3d::Zero();
  /// The directions in which it is thin: one for a plane, two for a pole, and none for anything else.
  std::array<Eigen::Vector3d, 2> normals = {Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero()};
  int normal_count = 0;
  /// The variance along them.
  double thickness = 0;
};

/// A number for the cube of side 1 that holds a point. It repeats after 2^21 cubes.
std::uint64_t cube_key(const Eigen::Vector3d& point);

/// Voxels of one size. Each takes only one point in each of its 4 x 4 x 4 cells, so that neither the dense
/// ground near the sensor nor a long halt outweighs anything else.
class SurfaceMap {
 public:
  explicit SurfaceMap(double side) : side_(side) {}

  void add(std::span<const Eigen::Vector3d> points);
  void forget_beyond(const Eigen::Vector3d& place, double distance);
  /// Null if the point's voxel has none.
  const Surface* at(const Eigen::Vector3d& point) const;

 private:
  struct Voxel {
    std::uint64_t taken_cells = 0;
    bool is_stale = false;
    /// The sums are of offsets from the first point, which keeps their precision far from the origin.
    Eigen::Vector3d first = Eigen::Vector3d::Zero();
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
    Surface surface;
  };

  Eigen::Vector3d in_voxels(const Eigen::Vector3d& point) const;
  Surface fit(const Voxel& voxel) const;

  double side_;
  std::unordered_map<std::uint64_t, Voxel> voxels_;
};

}  // namespace lode
