// Street furniture. Much of it is here because it looks like a person or a car in a sparse scan.

#include "streets/props.h"

namespace lode::streets {
namespace {

constexpr Surface kSignFace = {0.95};

Prop standing_on(double length, double width, double height) {
  return {"", {around(0, length), around(0, width), {0, height}}};
}

void add_stem(Prop& prop, const Vector3& top, double diameter, const Surface& surface) {
  prop.post({around(top.x, diameter), around(top.y, diameter), {-0.2, top.z}}, surface);
}

Prop wheelie_bin(Dice& dice) {
  const Vector3 size = {dice(0.5, 0.78), dice(0.48, 0.62), dice(0.92, 1.15)};
  Prop bin = standing_on(size.x, size.y, size.z);
  bin.block(bin.bounds, matte(dice), {-0.06, -0.03, -0.04, 0.2});
  return bin;
}

/// A box or a drum on a stem: a litter bin, a letter box, a meter or a low sign.
Prop head_on_stem(Dice& dice) {
  const Vector3 size = {dice(0.08, 0.5), dice(0.25, 0.7), dice(0.95, 2.1)};
  Prop prop = standing_on(size.x, size.y, size.z);
  const Bounds head = {prop.bounds.x, prop.bounds.y, {size.z - dice(0.3, 0.9), size.z}};
  const Surface surface = matte(dice);
  prop.block(head, surface, {.rounding = dice(0, 1)});
  const double top = dice.chance(0.35) ? dice(2.2, 4) : size.z;
  add_stem(prop, {0, 0, top}, dice(0.05, 0.14), surface);
  return prop;
}

/// A cabinet, a gate post, a ticket machine, a barrel or a pillar.
Prop column(Dice& dice) {
  const Vector3 size = {dice(0.25, 0.7), dice(0.3, 1.1), dice(0.7, 2.3)};
  Prop prop = standing_on(size.x, size.y, size.z);
  const Surface surface = matte(dice);
  prop.block(prop.bounds, surface, {.rounding = dice.chance(0.35) ? 1.0 : 0.0});
  if (dice.chance(0.2)) prop.ball({around(0, 0.28), around(0, 0.28), around(size.z + 0.1, 0.28)}, surface);
  return prop;
}

/// A cone, or a board that stands on the pavement.
Prop tapering(Dice& dice) {
  const Vector3 size = {dice(0.3, 0.7), dice(0.3, 0.7), dice(0.6, 1.3)};
  Prop prop = standing_on(size.x, size.y, size.z);
  const Surface surface = matte(dice);
  prop.block(prop.bounds, surface, {0.45 * size.x, 0.45 * size.x, dice.chance(0.5) ? 0.42 * size.y : 0});
  return prop;
}

/// A young tree, a slim conifer or a plant in a tub.
Prop slim_plant(Dice& dice) {
  const double width = dice(0.4, 1);
  const double height = dice(1, 2.6);
  Prop prop = standing_on(width, width, height);
  const double foot = dice(-0.3, 0.55) * height;
  prop.ball({prop.bounds.x, prop.bounds.y, {foot, height}}, leaves(dice));
  add_stem(prop, {0, 0, 0.7 * height}, 0.07, {0.3});
  if (dice.chance(0.3)) prop.post({around(0, 0.5), around(0, 0.5), {0, 0.5}}, matte(dice));
  return prop;
}

/// A marker post, or a narrow board of warning stripes, as on verges and traffic islands.
Prop marker(Dice& dice) {
  const Vector3 size = {dice(0.04, 0.2), dice(0.1, 0.4), dice(0.8, 1.7)};
  Prop prop = standing_on(size.x, size.y, size.z);
  const double gap = dice(0, 0.45);
  const Surface face = {.reflectance = dice(0.3, 0.95), .free_path = dice(0, 0.03)};
  prop.block({prop.bounds.x, prop.bounds.y, {gap, size.z}}, face);
  add_stem(prop, {0, 0, gap}, 0.08, face);
  if (dice.chance(0.5)) prop.block({around(0, 0.7), around(0, 0.4), {0, 0.12}}, {0.1});
  if (dice.chance(0.3)) prop.ball({around(0, 0.08), around(0, 0.5), around(size.z + 0.2, 0.5)}, face);
  return prop;
}

Prop bench(Dice& dice) {
  Prop prop = standing_on(dice(1.4, 2.2), 0.6, 0.9);
  const Surface wood = matte(dice);
  prop.block({prop.bounds.x, prop.bounds.y, {0.4, 0.47}}, wood);
  prop.block({prop.bounds.x, {0.22, 0.3}, {0.55, 0.9}}, wood);
  for (const double x : {-0.6, 0.6}) prop.block({around(x, 0.08), prop.bounds.y, {0, 0.4}}, wood);
  return prop;
}

Prop shelter(Dice& dice) {
  Prop prop = standing_on(dice(2.5, 5), 1.5, 2.4);
  const auto [x, y, z] = prop.bounds;
  const Surface frame = matte(dice);
  prop.block({x, y, {2.25, 2.4}}, frame);
  prop.block({x, {0.7, 0.75}, {0.15, 2.25}}, {0.05, 0.8, dice(0.3, 0.9)});
  prop.block({{x.low, x.low + 0.15}, y, {0.15, 2.25}}, frame);
  for (const double along : {0.0, x.high}) add_stem(prop, {along, 0.7, 2.3}, 0.09, frame);
  return prop;
}

/// A skip, a container, a shed or a stack of goods.
Prop crate(Dice& dice) {
  const Vector3 size = {dice(1.2, 5.5), dice(0.8, 2.4), dice(0.7, 2.6)};
  Prop prop = standing_on(size.x, size.y, size.z);
  const double slope = dice.chance(0.3) ? dice(0, 0.25) * size.x : 0;
  prop.block(prop.bounds, matte(dice), {slope, slope, 0});
  return prop;
}

Prop row_of_bins(Dice& dice) {
  const int bins = dice.count(2, 6);
  Prop row = standing_on(0.75 * bins, 0.8, 1.1);
  for (int index = 0; index < bins; ++index) {
    const Prop bin = wheelie_bin(dice);
    row.attach(bin, pose(dice.normal(math::kPi / 2, 0.15), {row.bounds.x.low + 0.75 * (index + 0.5), 0, 0}));
  }
  return row;
}

Prop heap(Dice& dice) {
  const Vector3 size = {dice(1.2, 5), dice(1, 2.5), dice(0.5, 1.5)};
  Prop prop = standing_on(size.x, size.y, size.z);
  prop.ball({prop.bounds.x, prop.bounds.y, {-size.z, size.z}}, {.reflectance = 0.3, .free_path = 0.03});
  return prop;
}

}  // namespace

Prop pole(Dice& dice) {
  Prop prop = standing_on(0.3, 0.3, 3);
  const Surface metal = matte(dice);
  switch (dice.choose({3, 4, 1, 2})) {
    case 0: {
      const double height = dice(3.5, 9);
      add_stem(prop, {0, 0, height}, dice(0.1, 0.3), metal);
      add_stem(prop, {0, 0, dice(0.6, 1.5)}, 0.24, metal);
      prop.rod({0, 0, height}, {0, dice(-2, 2), height + 0.3}, 0.16, metal);
      break;
    }
    case 1: {
      const double height = dice(1.7, 3.4);
      add_stem(prop, {0, 0, height}, dice(0.06, 0.1), metal);
      prop.block({around(0.05, 0.04), around(0, dice(0.35, 0.9)), {height - dice(0.4, 1.1), height}},
                 kSignFace);
      break;
    }
    case 2:
      add_stem(prop, {0, 0, 3.3}, 0.13, metal);
      prop.block({{0, 0.35}, around(0, 0.3), {2.2, 3.2}}, metal);
      prop.block({{-0.2, 0}, around(0, 0.14), {1, 1.25}}, metal);
      break;
    default: {
      const double height = dice(0.6, 1.25);
      add_stem(prop, {0, 0, height}, dice(0.08, 0.3), metal);
    }
  }
  return prop;
}

Prop small_furniture(Dice& dice) {
  constexpr std::array kMakers = {wheelie_bin, head_on_stem, column, tapering, slim_plant, marker};
  return kMakers[dice.choose({2, 3, 3, 1, 3, 3})](dice);
}

Prop large_furniture(Dice& dice) {
  constexpr std::array kMakers = {bench, shelter, crate, row_of_bins, heap, trailer};
  return kMakers[dice.choose({2, 1, 3, 2, 1, 1})](dice);
}

Prop cafe_table(Dice& dice) {
  Prop prop = standing_on(1.7, 1.7, 0.9);
  const Surface surface = matte(dice);
  prop.post({around(0, 0.8), around(0, 0.8), {0.7, 0.75}}, surface);
  const bool has_parasol = dice.chance(0.4);
  add_stem(prop, {0, 0, has_parasol ? 2.4 : 0.7}, 0.06, surface);
  if (has_parasol) prop.block({around(0, 2.6), around(0, 2.6), {2.1, 2.6}}, surface, {1.2, 1.2, 1.2, 0.8});
  for (const double sign : {-1, 1}) {
    prop.block({around(sign * 0.62, 0.42), around(0, 0.42), {0, 0.46}}, {.openness = 0.6});
    prop.block({around(sign * 0.82, 0.05), around(0, 0.42), {0.46, 0.88}}, surface);
  }
  return prop;
}

}  // namespace lode::streets
