#include <algorithm>
#include <array>

#include "streets/props.h"

namespace lode::streets {
namespace {

constexpr Surface kRubber = {0.04};
constexpr Surface kReflector = {0.95};

/// Dark paint returns so little that much of such a car is missing from a scan.
Surface paint(Dice& dice) {
  return {dice.chance(0.35) ? dice(0.008, 0.06) : dice(0.08, 0.6), dice(0.5, 0.95)};
}

Surface glass(Dice& dice) {
  return {.reflectance = dice(0.003, 0.04), .gloss = 0.9, .openness = dice(0.35, 0.9)};
}

void add_axle(Prop& vehicle, double x, double diameter, Dice& dice) {
  const Surface rim = matte(dice);
  const double side = vehicle.bounds.y.high;
  for (const double sign : {-1, 1}) {
    vehicle.wheel({around(x, diameter), around(sign * (side - 0.12), 0.23), {0, diameter}}, kRubber);
    vehicle.wheel({around(x, 0.62 * diameter), around(sign * (side - 0.02), 0.04),
                   around(diameter / 2, 0.62 * diameter)},
                  rim);
  }
}

void add_plates_and_lamps(Prop& vehicle, double lamp_height, Dice& dice) {
  const Span x = vehicle.bounds.x;
  vehicle.block({around(x.high - 0.02, 0.05), around(0, 0.5), around(dice(0.35, 0.5), 0.12)}, kReflector);
  vehicle.block({around(x.low + 0.04, 0.08), around(0, 0.5), around(dice(0.45, 0.85), 0.12)}, kReflector);
  for (const double sign : {-1, 1})
    vehicle.ball({around(x.low + 0.2, 0.3), around(sign * (vehicle.bounds.y.high - 0.3), 0.36),
                  around(lamp_height, 0.2)},
                 kReflector);
}

void add_mirrors(Prop& vehicle, double x, double z, const Surface& surface) {
  for (const double sign : {-1, 1})
    vehicle.ball({around(x, 0.13), around(sign * (vehicle.bounds.y.high + 0.04), 0.22), around(z, 0.15)},
                 surface);
}

/// In metres. `boot` lies behind the cabin, and the two slopes are how far the windows lean in.
struct BodyStyle {
  std::string_view class_name;
  Span length, width, height, bonnet, boot, front_slope, back_slope;
  /// The share of the height at which the windows begin.
  Span waist;
};

/// A city car, a hatchback, a saloon, an estate, an SUV, a minivan, a pickup and a van.
constexpr std::array<BodyStyle, 8> kStyles = {{
    {"Car",
     {2.7, 3.7},
     {1.48, 1.66},
     {1.4, 1.58},
     {0.5, 0.8},
     {0.03, 0.1},
     {0.55, 0.8},
     {0.15, 0.4},
     {0.6, 0.66}},
    {"Car",
     {3.6, 4.35},
     {1.58, 1.8},
     {1.38, 1.56},
     {0.75, 1.05},
     {0.04, 0.14},
     {0.65, 0.95},
     {0.3, 0.65},
     {0.61, 0.68}},
    {"Car",
     {4.15, 4.95},
     {1.64, 1.86},
     {1.33, 1.5},
     {1, 1.35},
     {0.4, 0.8},
     {0.65, 0.95},
     {0.55, 0.95},
     {0.64, 0.71}},
    {"Car",
     {4.15, 4.85},
     {1.64, 1.84},
     {1.4, 1.56},
     {0.95, 1.3},
     {0.04, 0.14},
     {0.65, 0.9},
     {0.25, 0.6},
     {0.62, 0.68}},
    {"Car",
     {4.1, 5.1},
     {1.72, 1.98},
     {1.6, 1.9},
     {0.95, 1.35},
     {0.04, 0.14},
     {0.5, 0.85},
     {0.15, 0.55},
     {0.61, 0.67}},
    {"Car",
     {3.9, 5},
     {1.66, 1.92},
     {1.58, 1.85},
     {0.55, 0.95},
     {0.03, 0.1},
     {0.75, 1.15},
     {0.1, 0.35},
     {0.56, 0.62}},
    {"Car",
     {5, 5.9},
     {1.8, 2.05},
     {1.72, 2},
     {1.15, 1.45},
     {1.5, 1.9},
     {0.45, 0.7},
     {0.05, 0.15},
     {0.63, 0.69}},
    {"Van",
     {4.5, 6.2},
     {1.8, 2.05},
     {1.9, 2.65},
     {0.55, 0.95},
     {0.02, 0.05},
     {0.6, 1},
     {0.03, 0.12},
     {0.48, 0.56}},
}};

/// Windows between pillars, under a roof, with seats to be seen through them.
void add_cabin(Prop& car, const Bounds& cabin, const Trim& lean, const Surface& body, Dice& dice) {
  car.block(cabin, glass(dice), lean);
  const Span roof = {cabin.x.low + lean.back, cabin.x.high - lean.front};
  const double top = cabin.z.high;
  const double roof_side = cabin.y.high - lean.sides;
  car.block(
      {{roof.low - 0.08, roof.high + 0.08}, around(0, 2 * roof_side + 0.04), {top - 0.04, car.bounds.z.high}},
      body, {0.3, 0.2, 0.15, 0.15});
  const double rear_pillar = dice(0.12, 0.26);
  for (const double sign : {-1, 1}) {
    const auto pillar = [&](double foot, double head, double thickness) {
      car.rod({foot, sign * (cabin.y.high - thickness / 2 - 0.02), cabin.z.low - 0.03},
              {head, sign * (roof_side - thickness / 2), top - 0.03}, thickness, body);
    };
    pillar(cabin.x.high - 0.2, roof.high - 0.04, 0.09);
    pillar(roof.middle(), roof.middle(), 0.12);
    pillar(cabin.x.low + 0.2, roof.low + 0.1, rear_pillar);
    for (const double seat : {roof.high - 0.55, std::max(roof.high - 1.45, roof.low + 0.1)})
      car.ball({around(seat, 0.24),
                around(sign * 0.36, 0.46),
                {cabin.z.low - 0.4, std::min(top - 0.12, cabin.z.low + 0.36)}},
               {0.12});
  }
}

}  // namespace

Prop car(double largeness, Dice& dice) {
  const double small = 1 - largeness;
  const int kind = dice.choose({1.5 * small, 1 + 3.5 * small, 1.2 + 2 * largeness, 0.3 + 1.5 * small,
                                0.6 + 3 * largeness, 0.9, 1.1 * largeness, 0.8});
  const BodyStyle& style = kStyles[kind];
  const bool is_van = style.class_name == "Van";
  // A long car of its style is also a wide one.
  const double size = 0.75 * dice(0, 1) + 0.25 * largeness;
  const double scale = 0.945 + 0.075 * largeness;
  const auto sized = [&](Span span) {
    return scale * (span.low + span.length() * (size + dice(-0.22, 0.22)));
  };
  Prop car = {style.class_name,
              {around(0, sized(style.length)), around(0, sized(style.width)), {0, dice(style.height)}}};
  const auto [x, y, z] = car.bounds;

  const Surface body = paint(dice);
  const double floor = dice(0.11, 0.16) * std::min(z.high, 1.9);
  const double waist = dice(style.waist) * z.high;
  const double nose = waist - dice(0.13, 0.3);
  const double bumper = std::min(dice(0.5, 0.62), nose - 0.06);
  const double bonnet = dice(style.bonnet);
  const double rounding = dice(0.25, 0.55);
  car.block({{x.low + 0.3, x.high - 0.3}, around(0, y.length() - 0.3), {floor - 0.04, bumper}}, kRubber);
  car.block({x, y, {floor + 0.04, bumper}}, dice.chance(0.3) ? Surface{0.08} : body, {.rounding = rounding});
  car.block({{x.low + 0.04, x.high - 0.03}, y, {bumper, nose}}, body, {dice(0.03, 0.16), 0.02, 0, rounding});
  car.block({{x.low + 0.06, x.high - 0.16}, y, {nose, waist}}, body,
            {0.8 * bonnet, dice(0.02, 0.1), 0.06, rounding});

  const Bounds cabin = {{x.low + 0.06 + dice(style.boot), x.high - bonnet + 0.08},
                        around(0, y.length() - 0.12),
                        {waist, z.high - 0.05}};
  const Trim lean = {dice(style.front_slope), dice(style.back_slope), dice(0.1, 0.2) * (is_van ? 0.6 : 1),
                     0.7 * rounding};
  add_cabin(car, cabin, lean, body, dice);
  if (is_van && dice.chance(0.65))
    car.block({{x.low + 0.04, cabin.x.high - 1.45}, around(0, y.length() - 0.04), {waist, z.high}}, body,
              {0, 0.05, 0.09, 0.1});

  const double wheel = dice(0.56, 0.66) + 0.12 * std::min(z.high - 1.4, 0.6);
  add_axle(car, x.high - dice(0.17, 0.2) * x.length(), wheel, dice);
  add_axle(car, x.low + dice(0.14, 0.22) * x.length(), wheel, dice);
  add_plates_and_lamps(car, nose, dice);
  add_mirrors(car, cabin.x.high - 0.5, waist + 0.06, body);
  // Labellers begin a box just above the road's points, and leave room over the roof.
  car.bounds.z = {0.03, z.high + 0.04};
  return car;
}

Prop truck(Dice& dice) {
  Prop truck = {"Truck", {around(0, dice(5.8, 12)), around(0, dice(2.15, 2.55)), {0, dice(2.7, 3.8)}}};
  const auto [x, y, z] = truck.bounds;
  const Surface body = paint(dice);
  const bool is_open = dice.chance(0.3);
  const Span cab = {x.high - dice(1.7, 2.3), x.high};
  const double cab_top = is_open ? z.high : z.high - dice(0, 0.8);
  const Span cab_sides = around(0, y.length() - 0.12);
  truck.block({cab, cab_sides, {0.4, 0.58 * cab_top}}, body, {.rounding = 0.15});
  truck.block({cab, cab_sides, {0.58 * cab_top, 0.86 * cab_top}}, glass(dice), {0.25, 0, 0.05, 0.15});
  truck.block({{cab.low, cab.low + 0.6}, cab_sides, {1, cab_top}}, body);
  truck.block({{cab.low, cab.high - 0.25}, cab_sides, {0.86 * cab_top, cab_top}}, body, {0.3, 0, 0.1, 0.15});
  truck.block({x, around(0, 1.1), {0.45, 1.05}}, kRubber);
  const Surface load = matte(dice);
  truck.block({{x.low, cab.low - 0.15}, y, {dice(0.85, 1.15), is_open ? dice(1.5, 2.3) : z.high}}, load);
  const double wheel = dice(0.75, 1.05);
  add_axle(truck, x.high - 1.25, wheel, dice);
  add_axle(truck, x.low + 0.25 * x.length(), wheel, dice);
  if (x.length() > 9) add_axle(truck, x.low + 0.25 * x.length() - 1.3, wheel, dice);
  add_plates_and_lamps(truck, 0.8, dice);
  add_mirrors(truck, x.high - 0.4, 0.7 * cab_top, kRubber);
  return truck;
}

Prop bus(Dice& dice) {
  Prop bus = {"Bus", {around(0, dice(8, 13)), around(0, dice(2.35, 2.55)), {0, dice(2.9, 3.6)}}};
  const auto [x, y, z] = bus.bounds;
  const Surface body = paint(dice);
  const Span windows = {dice(1.15, 1.6), z.high - dice(0.45, 0.7)};
  bus.block({x, y, {0.3, windows.low}}, body, {.rounding = 0.08});
  bus.block({x, y, windows}, glass(dice), {0.15, 0, 0.03, 0.08});
  bus.block({{x.low, x.high - 0.15}, y, {windows.high, z.high}}, body, {0.2, 0.1, 0.15, 0.08});
  for (int pillar = 0; 1.45 * pillar < x.length() - 1; ++pillar) {
    for (const double sign : {-1, 1})
      bus.block({around(x.low + 0.2 + 1.45 * pillar, 0.16), around(sign * (y.high - 0.05), 0.1), windows},
                body);
  }
  add_axle(bus, x.high - 2.5, 0.98, dice);
  add_axle(bus, x.low + 0.27 * x.length(), 0.98, dice);
  add_plates_and_lamps(bus, 1, dice);
  return bus;
}

Prop trailer(Dice& dice) {
  Prop trailer = {"",
                  {around(0, dice(3, 5.5)),
                   around(0, dice(1.4, 2.2)),
                   {0, dice.chance(0.5) ? dice(0.8, 1.2) : dice(1.6, 2.6)}}};
  const auto [x, y, z] = trailer.bounds;
  trailer.block({{x.low, x.high - 1.1}, around(0, y.length() - 0.2), {0.45, z.high}}, matte(dice));
  trailer.rod({x.high - 1.2, 0, 0.45}, {x.high, 0, 0.45}, 0.1, kRubber);
  add_axle(trailer, -0.55, 0.55, dice);
  return trailer;
}

}  // namespace lode::streets
