#include "streets/layout.h"

#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "streets/props.h"

namespace lode::streets {
namespace {

constexpr double kQuarterTurn = math::kPi / 2;

struct Spot {
  double along, across;
  /// Against the road's direction.
  double yaw = 0;
};

/// A stretch of land beside the road. Depths count from the back of the pavement.
struct Plot {
  Span along;
  double side, frontage;

  double across(double depth) const { return side * (frontage + depth); }
};

class Layout {
 public:
  Layout(const Terrain& terrain, double largeness, Dice& dice)
      : terrain_(terrain),
        dice_(dice),
        largeness_(largeness),
        bustle_(dice(0.1, 1) * std::array{2.6, 1.4, 0.5}[static_cast<int>(terrain.district())]) {}

  std::vector<PlacedProp> fill() && {
    for (int lane = 0; lane < terrain_.lanes(); ++lane) add_traffic(lane);
    add_cross_traffic();
    // Traffic islands and road works.
    scatter(small_furniture, 2.5, {-45, 45}, {-terrain_.roadside(-1).kerb, terrain_.roadside(1).kerb});
    for (const double side : {-1, 1}) {
      add_parked_cars(side);
      add_plots(side);
      add_pavement(side);
    }
    return std::move(props_);
  }

 private:
  /// Does nothing where there is no room.
  void put(const Prop& prop, const Spot& spot) {
    const Vector3 foot = terrain_.place(spot.along, spot.across);
    if (planar_length(foot.x, foot.y) > kReach) return;
    const double yaw = math::wrap_angle(terrain_.heading(spot.along) + spot.yaw);
    Affine to_sensor = pose(yaw, foot);
    const auto [x, y, z] = prop.bounds;
    const Vector3 centre = to_sensor({x.middle(), y.middle(), z.middle()});
    const auto narrow = [](double value) { return static_cast<float>(value); };
    const Box box = {narrow(centre.x),   narrow(centre.y),   narrow(centre.z), narrow(x.length()),
                     narrow(y.length()), narrow(z.length()), narrow(yaw)};
    if (!has_room(box)) return;
    // A long prop follows the slope.
    const Vector3 front = to_sensor({x.high, 0, 0});
    const Vector3 back = to_sensor({x.low, 0, 0});
    if (x.length() > 2.5)
      to_sensor.rows[8] =
          (terrain_.ground(front.x, front.y).height - terrain_.ground(back.x, back.y).height) / x.length();
    PlacedProp& placed = props_.emplace_back(PlacedProp{{prop.class_name, prop.bounds}, box});
    placed.prop.attach(prop, to_sensor);
  }

  bool has_room(const Box& box) const {
    const auto meets = [&](const Box& other) {
      const float reach = (box.length + box.width + other.length + other.width) / 2;
      return std::fabs(box.x - other.x) < reach && std::fabs(box.y - other.y) < reach &&
             bev_iou(box, other) > 0;
    };
    const Box carrier = {0, 0, 0, 4.6F, 2, 2, static_cast<float>(terrain_.heading(0))};
    return !meets(carrier) && std::ranges::none_of(props_, meets, &PlacedProp::box);
  }

  /// Puts about `mean` props anywhere in an area, facing any way.
  void scatter(Prop (*make)(Dice&), double mean, Span along, Span across) {
    for (int left = static_cast<int>(dice_(0, 2 * mean + 1)); left > 0; --left) {
      const Prop prop = make(dice_);
      const bool is_aligned = dice_.chance(0.5);
      put(prop, {dice_(along), dice_(across),
                 is_aligned ? kQuarterTurn * dice_.count(0, 3) + 0.02 : dice_.angle()});
    }
  }

  Prop vehicle(double heavy_share) {
    if (!dice_.chance(heavy_share)) return car(largeness_, dice_);
    return dice_.chance(0.65) ? truck(dice_) : bus(dice_);
  }

  bool is_in_crossing(Span along) const {
    return along.high > terrain_.crossing().low && along.low < terrain_.crossing().high;
  }

  void add_traffic(int lane) {
    const double gap = dice_.chance(0.15) ? 4 : dice_(20, 110);
    const double yaw = 2 * lane < terrain_.lanes() ? 0 : math::kPi;
    double along = dice_(0, gap) - kReach;
    while (along < kReach) {
      const Prop prop = dice_.chance(0.15) ? cyclist(dice_) : vehicle(0.08);
      put(prop,
          {along + prop.bounds.x.high, dice_.normal(terrain_.lane(lane), 0.3), dice_.normal(yaw, 0.03)});
      along += prop.bounds.x.length() + dice_(1, 2 * gap);
    }
  }

  void add_cross_traffic() {
    const Span crossing = terrain_.crossing();
    for (int left = dice_.count(2, 14); left > 0; --left) {
      const Prop prop = dice_.chance(0.15) ? cyclist(dice_) : vehicle(0.06);
      const double way = dice_.sign();
      const double across = dice_(-45, 45);
      const bool is_turning = std::fabs(across) < terrain_.roadside(across).kerb + 2;
      put(prop, {crossing.middle() + way * (dice_.chance(0.5) ? 1.5 : 3.9), across,
                 dice_.normal(way * kQuarterTurn, is_turning ? 0.6 : 0.04)});
    }
    scatter(pedestrian, 3 * bustle_, around(crossing.middle(), crossing.length() + 6), {-12, 12});
  }

  /// Side by side or nose to tail, as the angle has it.
  void add_row_of_cars(Span stretch, double across, double angle, double taken) {
    double along = stretch.low;
    while (along < stretch.high) {
      const Prop prop = vehicle(angle == 0 ? 0.025 : 0);
      const double room =
          angle == 0 ? prop.bounds.x.length() + dice_(0.4, 2) : dice_(2.3, 2.9) / std::fabs(math::sin(angle));
      const double yaw = angle + (dice_.chance(0.25) ? math::kPi : 0) + (across > 0 ? math::kPi : 0);
      if (dice_.chance(taken) && !is_in_crossing({along, along + room}))
        put(prop,
            {along + room / 2, dice_.normal(across, angle == 0 ? 0.15 : 0.3), dice_.normal(yaw, 0.035)});
      along += room;
    }
  }

  void add_parked_cars(double side) {
    const Roadside& roadside = terrain_.roadside(side);
    if (roadside.parking_width < 1) return;
    // Some park half on the pavement.
    const double middle = roadside.kerb - roadside.parking_width / 2 + (dice_.chance(0.25) ? 0.7 : 0);
    add_row_of_cars({-kReach, kReach}, side * middle, roadside.parking_angle, dice_(0.15, 0.95));
  }

  void add_group(const Spot& spot) {
    const bool walks = dice_.chance(0.65);
    const double yaw = dice_.chance(0.8) ? math::kPi * dice_.count(0, 1) : dice_.angle();
    const int people = 1 + dice_.choose({6, 2.5, 0.8, 0.4, 0.2, 0.1, 0.1, 0.1});
    const double spread = 0.35 * std::sqrt(people - 1.0) * 1.6;
    for (int person = 0; person < people; ++person) {
      const Prop prop = pedestrian(dice_);
      put(prop, {dice_.normal(spot.along, spread), dice_.normal(spot.across, spread),
                 walks ? dice_.normal(yaw, 0.15) : dice_.angle()});
    }
  }

  void add_series(Prop (*make)(Dice&), Span stretch, double across, double spacing, double yaw) {
    for (int index = 0; index * spacing < stretch.length(); ++index) {
      const Prop prop = make(dice_);
      const double along = stretch.low + (index + dice_(0, 0.3)) * spacing;
      if (!is_in_crossing(around(along, 1)))
        put(prop, {along, dice_.normal(across, 0.1), dice_.normal(yaw, 0.1)});
    }
  }

  void add_pavement(double side) {
    const Roadside& roadside = terrain_.roadside(side);
    const Span road = {-kReach, kReach};
    const Span pavement = {side * (roadside.kerb + 0.3), side * (roadside.frontage() - 0.3)};
    const bool is_country = terrain_.district() == District::country;
    if (is_country && dice_.chance(0.6)) {
      for (int piece = -6; piece < 6; ++piece) {
        if (!is_in_crossing(around(12 * piece, 12)))
          put(guard_rail(11.8, dice_), {12.0 * piece, side * (roadside.kerb + 0.6)});
      }
    }
    if (dice_.chance(0.4)) add_series(tree, road, side * (roadside.kerb + 0.7), dice_(7, 18), 0);
    add_series(pole, road, pavement.low, dice_(8, 30), 0);
    scatter(pole, 3, road, pavement);
    scatter(small_furniture, is_country ? 3 : 11, road, pavement);
    scatter(large_furniture, is_country ? 0.5 : 2.5, road, pavement);
    scatter(parked_cycle, 1.5 * bustle_, road, pavement);
    if (dice_.chance(0.2 * bustle_)) {
      const Span rack = around(dice_(-40, 40), 6);
      add_series(parked_cycle, rack, pavement.high, 0.8, kQuarterTurn);
    }
    for (int left = static_cast<int>(dice_(0, 1) + 5 * bustle_); left > 0; --left)
      add_group({dice_(-50, 50), dice_(pavement)});
    if (dice_.chance(0.4 * bustle_)) add_group({dice_(-40, 40), dice_(0, pavement.low)});
    for (int left = dice_.count(0, 4); left > 0; --left) {
      const Prop prop = cyclist(dice_);
      put(prop, {dice_(-50, 50), side * (roadside.kerb + dice_(-roadside.parking_width - 0.6, 1.2)),
                 dice_.normal(side > 0 ? math::kPi : 0, 0.1)});
    }
  }

  void add_plots(double side) {
    constexpr std::array kUses = {&Layout::add_houses, &Layout::add_garden, &Layout::add_car_park,
                                  &Layout::add_square, &Layout::add_park,   &Layout::add_field};
    double along = dice_(-10, 0) - kReach;
    while (along < kReach) {
      Span stretch = {along, along + dice_(9, 32)};
      const bool ends_at_crossing = is_in_crossing(stretch);
      if (ends_at_crossing) stretch.high = terrain_.crossing().low - 2;
      along = ends_at_crossing ? terrain_.crossing().high + 2 : stretch.high;
      if (stretch.length() < 5) continue;
      const District district = terrain_.district();
      const int use = district == District::centre   ? dice_.choose({6, 1, 1.2, 1.3, 0.8, 0})
                      : district == District::suburb ? dice_.choose({1.2, 6, 1, 0.2, 1.5, 0.5})
                                                     : dice_.choose({0, 0.6, 0.3, 0, 5, 4});
      (this->*kUses[use])({stretch, side, terrain_.roadside(side).frontage()});
    }
  }

  void add_building(const Plot& plot, double depth, double length) {
    const Prop house = building(length, dice_);
    put(house,
        {plot.along.middle(), plot.across(depth + house.bounds.y.high), plot.side > 0 ? 0 : math::kPi});
  }

  void add_boundary(const Plot& plot, Span stretch) {
    const int kind = dice_.choose({4, 3, 2, 2});
    if (kind == 0 || kind == 2) put(fence(stretch.length(), dice_), {stretch.middle(), plot.across(0.2)});
    if (kind == 1 || kind == 2) put(hedge(stretch.length(), dice_), {stretch.middle(), plot.across(1.25)});
  }

  void strew(Prop (*make)(Dice&), double per_100_square_metres, const Plot& plot, double depth) {
    scatter(make, per_100_square_metres * plot.along.length() * depth / 100, plot.along,
            {plot.across(0.3), plot.across(depth)});
  }

  void add_houses(const Plot& plot) { add_building(plot, dice_(0.1, 1.2), plot.along.length() - 0.4); }

  void add_garden(const Plot& plot) {
    const double depth = dice_(3, 10);
    const Span drive = {plot.along.low, plot.along.low + 3.2};
    add_building(plot, depth, dice_(0.5, 0.85) * plot.along.length());
    add_boundary(plot, {drive.high, plot.along.high});
    if (dice_.chance(0.45)) {
      const Prop prop = vehicle(0);
      put(prop, {drive.middle(), plot.across(dice_(2.2, 6)), kQuarterTurn * dice_.sign()});
    }
    if (dice_.chance(0.5))
      put((dice_.chance(0.5) ? hedge : fence)(depth, dice_),
          {plot.along.high, plot.across(2.2 + depth / 2), kQuarterTurn});
    strew(bush, 2.5, plot, depth);
    strew(weeds, 0.5, plot, depth);
    strew(tree, 0.8, plot, depth + 4);
    strew(small_furniture, 1.5, plot, depth);
    strew(large_furniture, 0.4, plot, depth);
  }

  void add_car_park(const Plot& plot) {
    if (dice_.chance(0.4)) add_boundary(plot, plot.along);
    const double taken = dice_(0.25, 0.9);
    const double angle = dice_.chance(0.75) ? kQuarterTurn : dice_(0.8, 1.2);
    const int rows = dice_.count(1, 4);
    for (int row = 0; row < rows; ++row)
      add_row_of_cars(plot.along, plot.across(std::array{4.6, 15.6, 20.8, 32.0}[row]), angle, taken);
    const Prop arriving = vehicle(0.1);
    put(arriving, {dice_(plot.along), plot.across(10), dice_.angle()});
    strew(pole, 0.4, plot, 20);
    strew(pedestrian, 0.15 * bustle_, plot, 20);
    add_building(plot, 9.0 * rows + 4, plot.along.length() - 1);
  }

  void add_square(const Plot& plot) {
    const double depth = dice_(6, 22);
    add_building(plot, depth, plot.along.length() - 0.4);
    for (int left = static_cast<int>(dice_(1, 6) * bustle_); left > 0; --left)
      add_group({dice_(plot.along), plot.across(dice_(0, depth))});
    if (dice_.chance(0.4)) strew(cafe_table, 4, plot, 6);
    strew(small_furniture, 1.2, plot, depth);
    strew(large_furniture, 0.4, plot, depth);
    strew(parked_cycle, 0.8, plot, depth);
    strew(cyclist, 0.15, plot, depth);
    strew(tree, 0.4, plot, depth);
  }

  void add_park(const Plot& plot) {
    if (dice_.chance(0.35)) add_boundary(plot, plot.along);
    const double depth = dice_(8, 28);
    strew(weeds, dice_(0, 2), plot, depth);
    strew(bush, dice_(0.5, 4), plot, depth);
    strew(tree, dice_(0.5, 3), plot, depth);
    strew(small_furniture, 0.5, plot, depth);
    strew(pedestrian, 0.2 * bustle_, plot, depth);
  }

  void add_field(const Plot& plot) {
    strew(weeds, dice_(0, 3), plot, 12);
    strew(bush, 0.25, plot, 40);
    strew(tree, 0.1, plot, 40);
    strew(large_furniture, 0.05, plot, 40);
  }

  const Terrain& terrain_;
  Dice& dice_;
  /// Of the region's cars, and how many people are about.
  double largeness_, bustle_;
  std::vector<PlacedProp> props_;
};

}  // namespace

std::vector<PlacedProp> lay_out(const Terrain& terrain, double largeness, Dice& dice) {
  return Layout(terrain, largeness, dice).fill();
}

}  // namespace lode::streets
