#pragma once

// Point-to-plane ICP by Gauss and Newton's method.

#include <Eigen/Geometry>
#include <span>

#include "drives/surface_map.h"

namespace lode {

using Motion = Eigen::Isometry3d;

/// A small motion as a turn, whose length is about its angle, and a shift.
struct Twist {
  Eigen::Vector3d turn = Eigen::Vector3d::Zero();
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();

  static Twist of(const Motion& motion);
  Twist times(double factor) const { return {turn * factor, shift * factor}; }
  Motion motion() const;
};

struct Fit {
  Motion pose = Motion::Identity();
  /// The points whose voxel holds an upright surface, and those of them that lie on it. The ground fits
  /// anywhere, and so proves nothing.
  double tested = 0;
  double confirmed = 0;
  /// How many points' worth of evidence there is for the position, in the direction that has least.
  double weakest = 0;
};

/// `maps` go from fine to coarse, and each point takes the first that has a surface for it. A point that is
/// farther than `tolerance` from its surface counts for little.
Fit align(std::span<const Eigen::Vector3d> points, std::span<const SurfaceMap> maps, const Motion& guess,
          double tolerance, int most_steps);

}  // namespace lode
