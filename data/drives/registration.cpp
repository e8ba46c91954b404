#include "drives/registration.h"

#include <lode/engine/detail/threads.h>

#include <Eigen/Cholesky>
#include <cmath>

namespace lode {
namespace {

using Vector6 = Eigen::Matrix<double, 6, 1>;
using Matrix6 = Eigen::Matrix<double, 6, 6>;

/// The normal equations for a turn about the sensor and a shift.
struct Equations {
  Matrix6 curvature = Matrix6::Zero();
  Vector6 slope = Vector6::Zero();
  double tested = 0;
  double confirmed = 0;
};

void add_point(const Eigen::Vector3d& point, std::span<const SurfaceMap> maps, const Motion& pose,
               double tolerance, Equations& sums) {
  constexpr double kRangeVariance = 0.03 * 0.03;
  constexpr double kSteepestGround = 0.7;
  const Eigen::Vector3d arm = pose.linear() * point;
  const Eigen::Vector3d place = arm + pose.translation();
  const Surface* surface = nullptr;
  for (std::size_t level = 0; level < maps.size() && surface == nullptr; ++level)
    surface = maps[level].at(place);
  if (surface == nullptr) return;

  const auto normals = std::span(surface->normals).first(surface->normal_count);
  const Eigen::Vector3d offset = place - surface->middle;
  double square = 0;
  for (const Eigen::Vector3d& normal : normals) square += normal.dot(offset) * normal.dot(offset);
  // Geman and McClure's weight. A thick surface counts for less, but no less than the tolerance warrants.
  const double share = tolerance * tolerance / (tolerance * tolerance + square);
  const double floor = kRangeVariance + tolerance * tolerance / 16;
  const double weight = share * share * floor / (floor + surface->thickness);
  for (const Eigen::Vector3d& normal : normals) {
    Vector6 gradient;
    gradient << arm.cross(normal), normal;
    sums.curvature.noalias() += weight * gradient * gradient.transpose();
    sums.slope += weight * normal.dot(offset) * gradient;
  }
  if (std::fabs(normals[0].z()) > kSteepestGround) return;
  ++sums.tested;
  sums.confirmed += share > 0.5 ? 1 : 0;
}

// The pieces and the order of their sum are fixed, so the threads change no bit.
Equations equations_at(std::span<const Eigen::Vector3d> points, std::span<const SurfaceMap> maps,
                       const Motion& pose, double tolerance) {
  constexpr std::int64_t kPiece = 512;
  std::vector<Equations> pieces(divide_up(std::ssize(points), kPiece));
  parallel_ranges(std::ssize(points), kPiece, [&](std::int64_t begin, std::int64_t end) {
    for (std::int64_t index = begin; index < end; ++index)
      add_point(points[index], maps, pose, tolerance, pieces[begin / kPiece]);
  });
  Equations all;
  for (const Equations& piece : pieces) {
    all.curvature += piece.curvature;
    all.slope += piece.slope;
    all.tested += piece.tested;
    all.confirmed += piece.confirmed;
  }
  return all;
}

}  // namespace

// Cayley's form needs no sine.
Twist Twist::of(const Motion& motion) {
  const Eigen::Quaterniond turn(motion.linear());
  return {2 * turn.vec() / std::copysign(std::max(std::fabs(turn.w()), 1e-3), turn.w()),
          motion.translation()};
}

Motion Twist::motion() const {
  Motion result = Motion::Identity();
  result.linear() = Eigen::Quaterniond(2, turn.x(), turn.y(), turn.z()).normalized().toRotationMatrix();
  result.translation() = shift;
  return result;
}

Fit align(std::span<const Eigen::Vector3d> points, std::span<const SurfaceMap> maps, const Motion& guess,
          double tolerance, int most_steps) {
  // A direction that no surface fixes then stays at the guess.
  constexpr double kDamping = 0.5;
  constexpr double kTypicalArm = 20;
  Fit fit = {guess};
  for (int step = 0; step < most_steps; ++step) {
    const Equations sums = equations_at(points, maps, fit.pose, tolerance);
    const Vector6 change = (sums.curvature + kDamping * Matrix6::Identity()).llt().solve(-sums.slope);
    const Eigen::Quaterniond turn(Twist{change.head<3>()}.motion().linear() * fit.pose.linear());
    fit.pose.linear() = turn.normalized().toRotationMatrix();
    fit.pose.translation() += change.tail<3>();

    const Eigen::Matrix2d level = sums.curvature.block<2, 2>(3, 3);
    const double half_gap = (level(0, 0) - level(1, 1)) / 2;
    fit.weakest = level.trace() / 2 - std::sqrt(half_gap * half_gap + level(0, 1) * level(0, 1));
    fit.tested = sums.tested;
    fit.confirmed = sums.confirmed;
    if (kTypicalArm * change.head<3>().norm() + change.tail<3>().norm() < tolerance / 50) break;
  }
  return fit;
}

}  // namespace lode
