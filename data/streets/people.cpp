// People are jointed figures. Their proportions are shares of their height.

#include <algorithm>
#include <cmath>

#include "streets/props.h"

namespace lode::streets {
namespace {

/// The end of a limb that hangs from `from`, swung forwards by the angle.
Vector3 swung(const Vector3& from, double length, double angle) {
  return {from.x + length * math::sin(angle), from.y, from.z - length * math::cos(angle)};
}

class Figure {
 public:
  Figure(Prop& prop, double height, Dice& dice)
      : prop_(prop),
        height_(height),
        girth_(dice(0.85, 1.3) * height / 1.72),
        trousers_{dice(0.04, 0.45)},
        coat_{dice(0.05, 0.6)} {}

  /// Returns the place between the shoulders.
  Vector3 add_trunk(const Vector3& hip, double lean) {
    const Vector3 neck = swung(hip, 0.3 * height_, math::kPi - lean);
    prop_.ball({around(hip.x, 0.28 * girth_), around(0, 0.37 * girth_), around(hip.z, 0.36)}, trousers_);
    for (const double sign : {-1, 1})
      prop_.rod({hip.x, sign * 0.05, hip.z}, {neck.x, sign * 0.07, neck.z - 0.05}, 0.25 * girth_, coat_);
    prop_.ball({around(neck.x, 0.24 * girth_), around(0, 0.46 * girth_), around(neck.z - 0.05, 0.22)}, coat_);
    prop_.ball({around(neck.x + 0.02 + 0.12 * lean, 0.21),
                around(0, 0.17),
                {neck.z + 0.02, neck.z + 0.17 * height_}},
               {0.3});
    return neck;
  }

  /// Returns the ankle.
  Vector3 add_leg(const Vector3& hip, double side, double thigh_angle, double shin_angle) {
    const Vector3 top = {hip.x, side * 0.09 * girth_, hip.z};
    const Vector3 knee = swung(top, 0.25 * height_, thigh_angle);
    const Vector3 ankle = swung(knee, 0.25 * height_, shin_angle);
    prop_.rod(top, knee, 0.17 * girth_, trousers_);
    prop_.rod(knee, ankle, 0.12 * girth_, trousers_);
    prop_.ball({around(ankle.x + 0.05, 0.27), around(ankle.y, 0.11), around(ankle.z, 0.11)}, {0.1});
    return ankle;
  }

  /// Returns the hand.
  Vector3 add_arm(const Vector3& neck, double side, double upper_angle, double lower_angle) {
    const Vector3 shoulder = {neck.x, side * 0.21 * girth_, neck.z - 0.04};
    Vector3 elbow = swung(shoulder, 0.18 * height_, upper_angle);
    elbow.y += side * 0.03;
    const Vector3 hand = swung(elbow, 0.2 * height_, lower_angle);
    prop_.rod(shoulder, elbow, 0.11 * girth_, coat_);
    prop_.rod(elbow, hand, 0.085 * girth_, coat_);
    return hand;
  }

  void add_coat(const Vector3& hip, double length) {
    prop_.post({around(hip.x, 0.34 * girth_), around(0, 0.43 * girth_), {hip.z - length, hip.z + 0.1}},
               coat_);
  }
  void add_backpack(const Vector3& neck) {
    prop_.ball({around(neck.x - 0.2, 0.26), around(0, 0.34), around(neck.z - 0.24, 0.5)}, trousers_);
  }

 private:
  Prop& prop_;
  double height_, girth_;
  Surface trousers_, coat_;
};

/// Around all parts, taking each as a ball in its cube, with the room that labellers leave.
Bounds loosely_around(const Prop& prop, double margin) {
  Bounds bounds;
  for (const Part& part : prop.parts) {
    const auto widen = [&](Span& span, std::size_t axis, double extra) {
      const double* const row = &part.placement.rows[4 * axis];
      const double reach = std::sqrt(row[0] * row[0] + row[1] * row[1] + row[2] * row[2]) / 2 + extra;
      span = {std::min(span.low, row[3] - reach), std::max(span.high, row[3] + reach)};
    };
    widen(bounds.x, 0, margin);
    widen(bounds.y, 1, margin / 2);
    widen(bounds.z, 2, margin / 2);
  }
  bounds.z = {0.03, bounds.z.high + 0.02};
  return bounds;
}

void add_bicycle(Prop& prop, Dice& dice) {
  const Surface frame = matte(dice);
  const double wheel = dice(0.62, 0.72);
  const double axle = dice(0.5, 0.57);
  for (const double x : {-axle, axle})
    prop.wheel({around(x, wheel), around(0, 0.06), {0, wheel}},
               {.reflectance = 0.15, .openness = dice(0.45, 0.75)});
  const Vector3 crank = {-0.1, 0, 0.3};
  const Vector3 saddle = {-0.27, 0, 0.92};
  const Vector3 stem = {0.36, 0, 1};
  for (const auto& [from, to] : {std::pair{crank, saddle},
                                 {crank, stem},
                                 {saddle, stem},
                                 {stem, {axle, 0, 0.33}},
                                 {saddle, {-axle, 0, 0.33}}})
    prop.rod(from, to, 0.055, frame);
  prop.rod({stem.x, -0.28, 1.02}, {stem.x, 0.28, 1.02}, 0.05, frame);
  if (dice.chance(0.3))
    prop.block({around(-0.58, 0.36), around(0, 0.36), around(dice(0.6, 0.85), 0.26)}, frame);
}

void add_scooter(Prop& prop, Dice& dice) {
  const Surface body = {dice(0.04, 0.4), 0.6};
  const double wheel = dice(0.45, 0.64);
  for (const double x : {-0.66, 0.66}) prop.wheel({around(x, wheel), around(0, 0.14), {0, wheel}}, {0.05});
  prop.ball({{-0.95, 0.35}, around(0, 0.46), {0.25, dice(0.8, 0.95)}}, body);
  prop.ball({{0.3, 0.75}, around(0, 0.46), {0.3, dice(1.05, 1.35)}}, body);
  prop.rod({0.4, -0.35, 1.05}, {0.4, 0.35, 1.05}, 0.06, body);
  if (dice.chance(0.4)) prop.ball({around(-0.8, 0.42), around(0, 0.44), {0.85, 1.2}}, body);
}

}  // namespace

Prop pedestrian(Dice& dice) {
  Prop person = {"Pedestrian"};
  const double height = dice.chance(0.06) ? dice(1.1, 1.5) : std::clamp(dice.normal(1.72, 0.09), 1.5, 1.98);
  Figure figure(person, height, dice);
  const double stride = dice.chance(0.7) ? 0.42 * math::sin(dice.angle()) : dice(-0.06, 0.06);
  const Vector3 hip = {0, 0, height * (0.03 + 0.5 * math::cos(stride))};
  const Vector3 neck = figure.add_trunk(hip, dice(-0.02, 0.14));
  for (const double side : {-1, 1}) {
    const double swing = side * stride;
    figure.add_leg(hip, side, swing + 0.04, swing - dice(0, swing < 0 ? 0.4 : 0.15));
    const bool is_bent = dice.chance(0.2);
    const Vector3 hand = figure.add_arm(neck, side, -0.7 * swing, is_bent ? dice(1, 2.2) : 0.25 - swing);
    if (!is_bent && dice.chance(0.15))
      person.ball({around(hand.x, 0.42), around(hand.y + side * 0.03, 0.18), around(hand.z - 0.15, 0.42)},
                  matte(dice));
  }
  if (dice.chance(0.25)) figure.add_coat(hip, dice(0.15, 0.45));
  if (dice.chance(0.2)) figure.add_backpack(neck);
  person.bounds = loosely_around(person, dice(0.02, 0.1));
  person.bounds.x = around(person.bounds.x.middle(), std::max(person.bounds.x.length(), 0.38 * height));
  return person;
}

Prop cyclist(Dice& dice) {
  Prop rider = {"Cyclist"};
  add_bicycle(rider, dice);
  Figure figure(rider, dice(1.58, 1.9), dice);
  const Vector3 hip = {-0.25, 0, dice(0.92, 1.04)};
  const double lean = dice(0.1, 0.8);
  const Vector3 neck = figure.add_trunk(hip, lean);
  const double pedal = dice(-0.35, 0.35);
  for (const double side : {-1, 1}) {
    figure.add_leg(hip, side, 0.85 + side * pedal, -0.25 - 0.5 * side * pedal);
    figure.add_arm(neck, side, 0.7 - 0.6 * lean, 1.1 - 0.6 * lean);
  }
  if (dice.chance(0.3)) figure.add_backpack(neck);
  rider.bounds = loosely_around(rider, dice(0, 0.05));
  return rider;
}

Prop parked_cycle(Dice& dice) {
  Prop cycle;
  (dice.chance(0.7) ? add_bicycle : add_scooter)(cycle, dice);
  cycle.bounds = loosely_around(cycle, 0);
  return cycle;
}

}  // namespace lode::streets
