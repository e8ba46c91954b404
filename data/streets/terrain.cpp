#include "streets/terrain.h"

#include <algorithm>
#include <cmath>

namespace lode::streets {
namespace {

/// Like a sine of period 1, at a fraction of its cost.
double wave(double t) {
  const double phase = t + 1000 - static_cast<int>(t + 1000) - 0.5;
  return 8 * phase * (1 - 2 * std::fabs(phase));
}

Roadside draw_roadside(District district, double half_road, Dice& dice) {
  const bool is_country = district == District::country;
  Roadside side;
  const int parking = is_country ? 0 : dice.choose({3, 5.5, 0.7, 1});
  side.parking_width = std::array{0.3, 2.0, 4.6, 5.0}[parking];
  side.parking_angle = std::array{0.0, 0.0, 0.9, math::kPi / 2}[parking];
  side.kerb = half_road + side.parking_width;
  // In narrow streets cars park half on the pavement.
  side.kerb_height = is_country ? dice(-0.05, 0.08) : dice(0.02, 0.18);
  side.pavement_width = district == District::centre ? dice(2, 6) : dice(1, 3.2);
  side.bank_slope = dice.normal(0.01, is_country ? 0.2 : district == District::suburb ? 0.05 : 0.01);
  side.bank_width = dice(2, 10);
  side.roughness = district == District::centre ? dice(0, 0.02) : dice(0.01, 0.08);
  return side;
}

}  // namespace

Terrain::Terrain(double sensor_height, Dice& dice)
    : district_(static_cast<District>(dice.choose({4, 4.5, 1.5}))),
      lanes_(1 + dice.choose({district_ == District::suburb ? 3 : 0.7, 5, 1.2, 1.6, 0.3, 0.4})),
      lane_width_(dice(2.8, 3.7)),
      sides_{draw_roadside(district_, lanes_ * lane_width_ / 2, dice),
             draw_roadside(district_, lanes_ * lane_width_ / 2, dice)},
      crossing_(around(dice(-110, 110), 3 * lane_width_)),
      // A vehicle's sensor mostly looks along the road.
      yaw_(dice.chance(0.7) ? dice.normal(0, 0.05) : dice.angle()),
      cos_(math::cos(yaw_)),
      sin_(math::sin(yaw_)),
      bend_(dice.chance(0.4) ? dice.normal(0, 0.003) : 0),
      sensor_across_(sensor_height >= 3 ? -sides_[0].kerb - 0.5 : lane(dice.count(0, (lanes_ - 1) / 2))),
      grade_(dice.normal(0, 0.009)),
      crest_(dice.normal(0, 0.00016)),
      tilt_(dice.normal(0, 0.013)),
      camber_(dice(0, 0.025)),
      swell_(dice(0, district_ == District::centre ? 0.05 : 0.2)) {
  base_ = -sensor_height - ground_at(0, sensor_across_).height;
}

Terrain Terrain::straightened() const {
  Terrain straight = *this;
  straight.yaw_ = straight.sin_ = straight.bend_ = straight.grade_ = straight.crest_ = straight.swell_ = 0;
  straight.cos_ = 1;
  straight.crossing_ = around(-1e6, 1);
  return straight;
}

Terrain Terrain::seen_from(double y, double yaw) const {
  Terrain seen = *this;
  seen.sensor_across_ += y;
  seen.yaw_ = -yaw;
  seen.cos_ = math::cos(-yaw);
  seen.sin_ = math::sin(-yaw);
  return seen;
}

Vector3 Terrain::place(double along, double across) const {
  const double left = across - sensor_across_ + bend_ * along * along;
  return {cos_ * along - sin_ * left, sin_ * along + cos_ * left, ground_at(along, across).height};
}

double Terrain::heading(double along) const {
  return yaw_ + math::atan2(2 * bend_ * along, 1.0);
}

GroundPoint Terrain::ground(double x, double y) const {
  const double along = cos_ * x + sin_ * y;
  return ground_at(along, cos_ * y - sin_ * x + sensor_across_ - bend_ * along * along);
}

GroundPoint Terrain::ground_at(double along, double across) const {
  const Roadside& side = roadside(across);
  const double out = std::fabs(across);
  GroundPoint point = {base_ + along * (grade_ + crest_ * along) + tilt_ * across -
                       camber_ * std::min(out, side.kerb)};
  const double from_crossing = std::fabs(along - crossing_.middle()) - crossing_.length() / 2;
  if (out < side.kerb || from_crossing < 0) return point;
  point.height += side.kerb_height;
  const double behind = out - side.frontage();
  if (behind < 0) return point;
  const double relief =
      side.bank_slope * std::min(behind, side.bank_width) +
      swell_ * std::min(behind / 3, 1.0) * wave(along / 23 + across / 41) * wave(across / 13);
  return {point.height + relief * std::min(from_crossing / 8, 1.0), side.roughness};
}

}  // namespace lode::streets
