#include "drives/odometry.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "drives/registration.h"
#include "engine/check.h"

namespace lode {
namespace {

using Points = std::vector<Eigen::Vector3d>;

constexpr double kFarthest = 100;

/// Points as the sensor gave them.
struct Sweep {
  Points points;
  /// For each, the seconds since the middle of the sweep. Empty if the scan has no times.
  std::vector<double> delays;
};

/// The first point in each cube.
Sweep thinned(const Sweep& sweep, double side) {
  constexpr std::uint64_t kFree = ~std::uint64_t{0};
  std::vector<std::uint64_t> seen(std::bit_ceil(2 * sweep.points.size() + 1), kFree);
  Sweep fewer;
  for (std::size_t index = 0; index < sweep.points.size(); ++index) {
    const std::uint64_t key = cube_key(sweep.points[index] / side);
    std::size_t slot = (key * 0x9e3779b97f4a7c15ULL >> 32U) & (seen.size() - 1);
    while (seen[slot] != kFree && seen[slot] != key) slot = (slot + 1) & (seen.size() - 1);
    if (seen[slot] == key) continue;
    seen[slot] = key;
    fewer.points.push_back(sweep.points[index]);
    if (!sweep.delays.empty()) fewer.delays.push_back(sweep.delays[index]);
  }
  return fewer;
}

/// Vendors count in seconds or their thousandths, millionths or billionths, and a sweep lasts less than 0.6
/// s.
void to_seconds_from_middle(std::vector<double>& times) {
  if (times.empty()) return;
  const auto [first, last] = std::ranges::minmax(times);
  double unit = 1;
  while ((last - first) * unit > 0.6) unit /= 1000;
  for (double& time : times) time = (time - (first + last) / 2) * unit;
  if (first == last) times.clear();
}

Sweep sweep_of(const PointCloud& scan, double nearest) {
  const std::optional<std::int64_t> column = scan.column("time");
  Sweep sweep;
  sweep.points.reserve(scan.size());
  for (std::int64_t row = 0, count = scan.size(); row < count; ++row) {
    const float* const values = scan.row(row);
    const Eigen::Vector3d point(values[0], values[1], values[2]);
    const double square = point.squaredNorm();
    if (!(square > nearest * nearest && square < kFarthest * kFarthest)) continue;
    sweep.points.push_back(point);
    if (column) sweep.delays.push_back(values[*column]);
  }
  to_seconds_from_middle(sweep.delays);
  return sweep;
}

/// As they would have been seen in the middle of the sweep. `rate` is the motion in a second.
Points deskewed(const Sweep& sweep, const Twist& rate) {
  Points points = sweep.points;
  for (std::size_t index = 0; index < sweep.delays.size(); ++index) {
    const Twist since = rate.times(sweep.delays[index]);
    const Eigen::Vector3d swing = since.turn.cross(points[index]);
    points[index] += swing + since.turn.cross(swing) / 2 + since.shift;
  }
  return points;
}

/// A metre in the open, and less in a hall.
double voxel_side_for(const PointCloud& scan) {
  std::vector<double> ranges;
  for (std::int64_t row = 0; row < scan.size(); row += scan.size() / 1000 + 1)
    ranges.push_back(Eigen::Vector3d(scan.row(row)[0], scan.row(row)[1], scan.row(row)[2]).norm());
  std::ranges::sort(ranges);
  if (ranges.empty()) return 1;
  require(
      ranges[ranges.size() / 2] < kFarthest && scan.origin.x == 0 && scan.origin.y == 0,
      "poses need scans in metres around their sensor, but most points of this one are over {} away. Convert "
      "the scans, or give their poses in poses.txt",
      kFarthest);
  return std::clamp(ranges[ranges.size() * 9 / 10] / 20, 0.25, 1.0);
}

Affine affine_of(const Motion& motion) {
  Affine map;
  for (int index = 0; index < 12; ++index) map.rows.at(index) = motion.matrix()(index / 4, index % 4);
  return map;
}

}  // namespace

class Odometry::State {
 public:
  Registration add(const PointCloud& scan, double time) {
    if (maps_.empty()) return begin_part(scan, time);
    const Sweep dense = thinned(sweep_of(scan, 2.5 * side_), side_ / 4);
    const Sweep sparse = thinned(dense, side_);
    const double gap = time - time_;
    const Motion guess = pose_ * rate_.times(gap).motion();
    Points points = deskewed(sparse, rate_);
    Fit fit = refine(points, guess);
    if (scans_in_part_ == 1 || fit.confirmed < 0.75 * usually_confirmed_)
      fit = search(points, guess, gap, fit);
    if (!is_sound(fit, points)) {
      pose_ = guess;
      ++part_;
      return begin_part(scan, time);
    }

    const auto rate_to = [&](const Motion& pose) { return Twist::of(pose_.inverse() * pose).times(1 / gap); };
    // Only now is the motion within this sweep known, and after a part's second scan that within its first.
    for (int pass = 0; !sparse.delays.empty() && pass < (scans_in_part_ == 1 ? 3 : 1); ++pass) {
      if (scans_in_part_ == 1) start_map(rate_to(fit.pose));
      fit = refine(deskewed(sparse, rate_to(fit.pose)), fit.pose);
    }
    rate_ = rate_to(fit.pose);
    pose_ = fit.pose;
    time_ = time;
    usually_confirmed_ = scans_in_part_ == 1 ? fit.confirmed : (3 * usually_confirmed_ + fit.confirmed) / 4;
    add_to_map(deskewed(dense, rate_));
    if (++scans_in_part_ % 16 == 0) {
      for (SurfaceMap& map : maps_) map.forget_beyond(pose_.translation(), 1.2 * kFarthest);
    }
    constexpr double kLeastEvidence = 2;
    return {{affine_of(pose_), part_}, fit.weakest < kLeastEvidence};
  }

 private:
  Registration begin_part(const PointCloud& scan, double time) {
    side_ = voxel_side_for(scan);
    first_ = thinned(sweep_of(scan, 2.5 * side_), side_ / 4);
    start_map(rate_);
    time_ = time;
    scans_in_part_ = 1;
    return {{affine_of(pose_), part_}};
  }

  void start_map(const Twist& rate) {
    maps_ = {SurfaceMap(side_), SurfaceMap(2 * side_), SurfaceMap(4 * side_)};
    add_to_map(deskewed(first_, rate));
  }

  void add_to_map(Points points) {
    for (Eigen::Vector3d& point : points) point = pose_ * point;
    for (SurfaceMap& map : maps_) map.add(points);
  }

  Fit refine(const Points& points, const Motion& guess) const {
    return align(points, maps_, align(points, maps_, guess, 0.3 * side_, 6).pose, 0.1 * side_, 10);
  }

  /// Tries the motions that a vehicle could have made, when the last one is unknown or has not held.
  Fit search(const Points& points, const Motion& guess, double gap, const Fit& best) const {
    constexpr double kTopSpeed = 40;
    constexpr double kMostSteps = 8;
    const int steps = static_cast<int>(std::min(std::ceil(kTopSpeed * gap / side_), kMostSteps));
    std::vector<Twist> trials = {{}, Twist::of(guess.inverse() * pose_)};
    for (int step = -steps; step <= steps; ++step) {
      if (step == 0) continue;
      trials.push_back({.shift = {step * side_, 0, 0}});
      trials.push_back({.shift = {0, step * side_, 0}});
      if (std::abs(step) <= 3) trials.push_back({.turn = {0, 0, 0.1 * step}});
    }
    Points few;
    for (std::size_t index = 0; index < points.size(); index += points.size() / 1500 + 1)
      few.push_back(points[index]);
    Fit likeliest;
    for (const Twist& trial : trials) {
      const Motion rough = align(few, std::span(maps_).subspan(1), guess * trial.motion(), side_, 5).pose;
      if (const Fit fit = refine(few, rough); fit.confirmed >= likeliest.confirmed) likeliest = fit;
    }
    // In a bare place all motions fit alike, and then the expected one stands.
    const Fit found = refine(points, likeliest.pose);
    return found.confirmed > 1.03 * best.confirmed + 5 ? found : best;
  }

  /// By chance, about a quarter of the points lie on the surface of their voxel. A search can find a pose
  /// where more do, but then few points meet the map at all.
  bool is_sound(const Fit& fit, const Points& points) const {
    constexpr std::size_t kFewestPoints = 50;
    constexpr double kFewestTested = 20;
    return points.size() >= kFewestPoints && fit.tested >= kFewestTested &&
           fit.confirmed >= 0.42 * fit.tested &&
           (scans_in_part_ == 1 || fit.confirmed >= usually_confirmed_ / 4);
  }

  double side_ = 1;
  /// From fine to coarse.
  std::vector<SurfaceMap> maps_;
  Sweep first_;
  std::int64_t part_ = 0;
  std::int64_t scans_in_part_ = 0;
  double usually_confirmed_ = 0;
  /// Of the last scan.
  Motion pose_ = Motion::Identity();
  Twist rate_;
  double time_ = 0;
};

Odometry::Odometry() : state_(std::make_unique<State>()) {}
Odometry::~Odometry() = default;

Registration Odometry::add(const PointCloud& scan, double time) {
  return state_->add(scan, time);
}

}  // namespace lode
