// Plants, fences and buildings.

#include <algorithm>

#include "streets/props.h"

namespace lode::streets {
namespace {

/// Several overlapping balls, so that no two outlines are alike.
void add_foliage(Prop& plant, const Bounds& crown, int clumps, Dice& dice) {
  const Surface surface = leaves(dice);
  const auto clump = [&](Span span) {
    const double length = dice(0.45, 0.9) * span.length();
    return around(dice(span.low + length / 2, span.high - length / 2), length);
  };
  for (int index = 0; index < clumps; ++index)
    plant.ball({clump(crown.x), clump(crown.y), clump(crown.z)}, surface);
}

void add_posts(Prop& prop, double spacing, double thickness, double height, const Surface& surface) {
  const Span x = prop.bounds.x;
  const int gaps = std::max(1, static_cast<int>(x.length() / spacing));
  for (int post = 0; post <= gaps; ++post)
    prop.block({around(x.low + x.length() * post / gaps, thickness), around(0, thickness), {-0.5, height}},
               surface);
}

}  // namespace

Prop bush(Dice& dice) {
  const double height = dice(0.5, 2.6);
  Prop plant = {"", {around(0, dice(0.8, 4.5)), around(0, dice(0.8, 2.4)), {0, height}}};
  const int clumps = dice.count(2, 6);
  add_foliage(plant, {plant.bounds.x, plant.bounds.y, {-0.4 * height, height}}, clumps, dice);
  return plant;
}

Prop weeds(Dice& dice) {
  const Span x = around(0, dice(1.5, 7));
  Prop patch = {"", {x, around(0, dice(0.8, 3.5)), {0, dice(0.25, 1.2)}}};
  const Surface stalks = {.reflectance = 0.35, .free_path = dice(0.2, 1.2)};
  patch.block(patch.bounds, stalks, {0.4, 0.4, 0.3, 0.6});
  for (int tuft = dice.count(0, 4); tuft > 0; --tuft)
    patch.ball(
        {around(dice(x), 0.5), around(dice(patch.bounds.y), 0.5), {-0.5, dice(1, 1.8) * patch.bounds.z.high}},
        stalks);
  return patch;
}

Prop tree(Dice& dice) {
  const double trunk = dice(0.12, 0.65);
  const double fork = dice(1.3, 3.8);
  const double spread = 1.5 + trunk * dice(4, 10);
  Prop plant = {"", {around(0, trunk + 0.2), around(0, trunk + 0.2), {0, fork}}};
  const Surface bark = {.reflectance = dice(0.2, 0.45), .free_path = 0.012};
  const Vector3 top = {dice(-0.25, 0.25), dice(-0.25, 0.25), fork};
  plant.rod({0, 0, -0.3}, top, trunk, bark);
  for (int branch = dice.count(1, 3); branch > 0; --branch)
    plant.rod(top, {dice(-1.2, 1.2), dice(-1.2, 1.2), fork + 2}, 0.55 * trunk, bark);
  if (dice.chance(0.85))
    add_foliage(plant, {around(0, spread), around(0, spread), {fork - 0.3, fork + spread}}, 3, dice);
  if (dice.chance(0.2)) add_foliage(plant, {around(0, 1.2), around(0, 1.2), {-0.3, dice(0.5, 1.9)}}, 2, dice);
  return plant;
}

Prop hedge(double length, Dice& dice) {
  Prop plant = {"", {around(0, length), around(0, dice(0.5, 1.7)), {0, dice(0.6, 2.4)}}};
  const auto [x, y, z] = plant.bounds;
  const Surface surface = {.reflectance = dice(0.25, 0.5), .free_path = dice(0.03, 0.15)};
  plant.block({x, y, {-0.5, z.high}}, surface, {0.2, 0.2, dice(0, 0.3) * y.length(), 0.1});
  const int shoots = dice.chance(0.5) ? static_cast<int>(length / 1.2) : 0;
  for (int shoot = 0; shoot < shoots; ++shoot)
    plant.ball(
        {around(dice(x), 1.4), around(dice(-0.25, 0.25), y.length() + 0.3), {0, dice(0.7, 1.3) * z.high}},
        surface);
  return plant;
}

Prop fence(double length, Dice& dice) {
  const double height = dice(0.6, 2.1);
  Prop prop = {"", {around(0, length), around(0, 0.3), {0, height}}};
  const Span x = prop.bounds.x;
  Surface surface = matte(dice);
  const bool has_piers = dice.chance(0.3);
  const Vector3 posts = {dice(1.8, 3.5), has_piers ? dice(0.28, 0.5) : dice(0.05, 0.12),
                         height + dice(0, 0.25)};
  add_posts(prop, posts.x, posts.y, posts.z, surface);
  if (dice.chance(0.45)) prop.block({x, around(0, 0.25), {-0.5, dice(0.2, 0.6)}}, surface);
  prop.block({x, around(0, 0.05), {height - 0.05, height}}, surface);
  surface.openness = dice.chance(0.3) ? 0 : dice(0.3, 0.95);
  prop.block({x, around(0, 0.04), {-0.5, height}}, surface);
  return prop;
}

Prop guard_rail(double length, Dice& dice) {
  Prop prop = {"", {around(0, length), around(0, 0.4), {0, 0.8}}};
  const Surface surface = matte(dice);
  if (dice.chance(0.25)) {
    prop.block({prop.bounds.x, around(0, 0.6), {-0.3, 0.85}}, surface, {.sides = 0.2});
  } else {
    prop.block({prop.bounds.x, around(0, 0.2), {0.44, 0.76}}, surface);
    add_posts(prop, 3, 0.1, 0.7, surface);
  }
  return prop;
}

Prop building(double length, Dice& dice) {
  Prop house = {
      "", {around(0, length), around(0, dice(6, 12)), {0, dice.chance(0.15) ? dice(2.3, 3.2) : dice(4, 14)}}};
  const auto [x, y, z] = house.bounds;
  const Surface wall = matte(dice);
  // Windows and doors are recesses between the piers of the front.
  const double recess = dice(0.1, 0.7);
  const Span front = {y.low, y.low + recess};
  house.block({x, {front.high, y.high}, {-2, z.high}}, dice.chance(0.4) ? Surface{0.02, 0.9} : wall);
  house.block({x, front, {-2, dice(0.1, 1.3)}}, wall);
  house.block({x, front, {std::min(dice(2.1, 2.9), z.high - 0.1), z.high}}, wall);
  const int bays = std::max(1, static_cast<int>(length / dice(2, 4.5)));
  const double pier = dice(0.15, 0.7) * length / bays;
  for (int bay = 0; bay <= bays; ++bay)
    house.block({around(x.low + pier / 2 + (length - pier) * bay / bays, pier), front, {-2, z.high}}, wall);
  for (int extra = dice.count(0, 2); extra > 0; --extra)  // Steps, porches and drainpipes.
    house.block(
        {around(dice(x), extra == 1 ? 0.12 : 1.6), {y.low - dice(0.1, 0.9), y.low}, {-1, dice(0.3, 3)}},
        wall);
  return house;
}

}  // namespace lode::streets
