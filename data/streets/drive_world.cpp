#include "streets/drive_world.h"

#include <cmath>

#include "data/drive.h"
#include "data/geometry.h"
#include "streets/props.h"

namespace lode::streets {
namespace {

constexpr double kStretch = 100;
/// Of the sensor's slowing down and speeding up, in seconds.
constexpr double kPeriod = 24;
/// It weaves within its lane: so far to each side, once in so many metres.
constexpr double kWeave = 0.4;
constexpr double kWavelength = 45;

Sensor sensor_on_vehicle(ScanPattern pattern, RandomKey key) {
  for (std::uint64_t draw = 0;; ++draw) {
    Dice dice(key.fork(draw));
    Sensor sensor = draw_sensor(pattern, dice);
    if (sensor.height > 1.5 && sensor.height < 3) return sensor;
  }
}

Terrain town_street(double sensor_height, RandomKey key) {
  for (std::uint64_t draw = 0;; ++draw) {
    Dice dice(key.fork(draw));
    const Terrain terrain(sensor_height, dice);
    if (terrain.district() != District::country && terrain.lanes() % 2 == 0) return terrain.straightened();
  }
}

double weave(double distance) {
  return kWeave * math::sin(2 * math::kPi * distance / kWavelength);
}

double yaw_at(double distance) {
  return math::atan2(weave(distance + 0.5) - weave(distance - 0.5), 1.0);
}

}  // namespace

DriveWorld::DriveWorld(const DriveSettings& settings)
    : top_speed_(settings.speed),
      key_(RandomKey(settings.seed).fork("drive")),
      sensor_(sensor_on_vehicle(settings.sensor, key_.fork("sensor"))),
      terrain_(town_street(sensor_.height, key_.fork("terrain"))) {}

// The speed is a raised cosine, which touches zero once in each period.
double DriveWorld::distance(double time) const {
  constexpr double kTurn = 2 * math::kPi / kPeriod;
  return top_speed_ * (time + math::sin(kTurn * time) / kTurn) / 2;
}

Affine DriveWorld::sensor_pose(double time) const {
  const double along = distance(time);
  return pose(yaw_at(along), {along, weave(along), 0});
}

Terrain DriveWorld::terrain_at(double time) const {
  return terrain_.seen_from(weave(distance(time)), yaw_at(distance(time)));
}

double DriveWorld::speed_of(Flow flow) const {
  return std::array{0.0, -9.0, 1.3, -1.3, 0.0}[static_cast<int>(flow)];
}

double DriveWorld::travel(const Actor& actor, double time) const {
  return actor.keeps_pace ? distance(time) : actor.speed * time;
}

// Each flow takes its own part of a whole layout. Walkers keep to the road's edges, where nothing stands.
bool DriveWorld::belongs_to(Flow flow, const PlacedProp& placed) const {
  const double across = placed.box.y + terrain_.sensor_across();
  const double half_road = terrain_.lane(terrain_.lanes() - 1) + 1.4;
  const double half_width = std::fabs(footprint(placed.box)[0].y - footprint(placed.box)[2].y) / 2;
  const bool is_driving = !placed.prop.class_name.empty() && placed.box.length > 1.4 &&
                          std::fabs(math::sin(placed.box.yaw)) < 0.1 && std::fabs(across) < half_road - 0.6;
  if (flow == Flow::standing) return std::fabs(across) - half_width > half_road;
  return is_driving && (flow == Flow::oncoming ? across > 0 : across < 0);
}

std::vector<Actor> DriveWorld::furnish(Flow flow, std::int64_t stretch) const {
  // The first stretches have negative numbers.
  const std::int64_t number = 5 * (2 * std::abs(stretch) - (stretch < 0 ? 1 : 0)) + static_cast<int>(flow);
  Dice dice(key_.fork("stretch").fork(number));
  std::vector<PlacedProp> props;
  if (flow == Flow::walking_along || flow == Flow::walking_against) {
    const double side = flow == Flow::walking_along ? -1 : 1;
    for (int walker = 0; walker < 3; ++walker) {
      const Prop person = pedestrian(dice);
      const Vector3 foot =
          terrain_.place(30 * walker + dice(-40, -20), side * (terrain_.lane(terrain_.lanes() - 1) + 1.3));
      const Affine place = pose(side > 0 ? math::kPi : 0, foot);
      const auto [x, y, z] = person.bounds;
      const Box own = {static_cast<float>(x.middle()),
                       static_cast<float>(y.middle()),
                       static_cast<float>(z.middle()),
                       static_cast<float>(x.length()),
                       static_cast<float>(y.length()),
                       static_cast<float>(z.length()),
                       0};
      props.push_back({{person.class_name, person.bounds}, moved(own, place)});
      props.back().prop.attach(person, place);
    }
  } else {
    props = lay_out(terrain_, key_.uniform(0), dice);
    std::erase_if(props, [&](const PlacedProp& placed) {
      return std::fabs(placed.box.x) + placed.box.length / 2 > kStretch / 2 || !belongs_to(flow, placed);
    });
  }

  constexpr std::int64_t kMostInStretch = 1000;
  const Affine shift = pose(0, {static_cast<double>(stretch) * kStretch, 0, 0});
  std::vector<Actor> actors;
  for (const PlacedProp& placed : props) {
    actors.push_back({{{placed.prop.class_name, placed.prop.bounds}, moved(placed.box, shift)},
                      number * kMostInStretch + std::ssize(actors),
                      speed_of(flow),
                      flow == Flow::with_sensor});
    actors.back().placed.prop.attach(placed.prop, shift);
  }
  return actors;
}

std::vector<const Actor*> DriveWorld::actors_near(double time) {
  decltype(stretches_) needed;
  for (const Flow flow :
       {Flow::standing, Flow::oncoming, Flow::walking_along, Flow::walking_against, Flow::with_sensor}) {
    const double middle =
        distance(time) - travel({.speed = speed_of(flow), .keeps_pace = flow == Flow::with_sensor}, time);
    for (std::int64_t stretch = std::llround((middle - kReach) / kStretch);
         stretch <= std::llround((middle + kReach) / kStretch); ++stretch) {
      auto known = stretches_.extract({flow, stretch});
      needed[{flow, stretch}] = known ? std::move(known.mapped()) : furnish(flow, stretch);
    }
  }
  stretches_ = std::move(needed);
  std::vector<const Actor*> near;
  for (const auto& [key, actors] : stretches_) {
    for (const Actor& actor : actors) {
      const Box& box = actor.placed.box;
      if (planar_length(box.x + travel(actor, time) - distance(time), box.y) < kReach) near.push_back(&actor);
    }
  }
  return near;
}

}  // namespace lode::streets
