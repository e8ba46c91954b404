#include "streets/prop.h"

#include <cmath>
#include <numeric>

#include "simulator/chord.h"

namespace lode::streets {
namespace {

Affine filling(const Bounds& where) {
  return {{where.x.length(), 0, 0, where.x.middle(),  //
           0, where.y.length(), 0, where.y.middle(),  //
           0, 0, where.z.length(), where.z.middle()}};
}

Vector3 cross(const Vector3& a, const Vector3& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

Vector3 with_length(const Vector3& v, double length) {
  const double factor = length / std::sqrt(dot(v, v));
  return {v.x * factor, v.y * factor, v.z * factor};
}

}  // namespace

int Dice::choose(std::initializer_list<double> weights) {
  double left = uniform(0, std::accumulate(weights.begin(), weights.end(), 0.0));
  int index = 0;
  for (const double weight : weights) {
    left -= weight;
    if (left < 0) return index;
    ++index;
  }
  return index - 1;
}

Surface matte(Dice& dice) {
  return {dice(0.1, 0.55)};
}

Surface leaves(Dice& dice) {
  return {.reflectance = dice(0.25, 0.5), .free_path = dice(0.04, 0.3)};
}

void Prop::block(const Bounds& where, const Surface& surface, const Trim& trim) {
  const double length = where.x.length();
  parts.push_back({Form::block,
                   filling(where),
                   surface,
                   {trim.front / length, trim.back / length, trim.sides / where.y.length(), trim.rounding}});
}

void Prop::ball(const Bounds& where, const Surface& surface) {
  parts.push_back({Form::ball, filling(where), surface});
}

void Prop::post(const Bounds& where, const Surface& surface) {
  parts.push_back({Form::rod, filling(where), surface});
}

void Prop::wheel(const Bounds& where, const Surface& surface) {
  parts.push_back({Form::rod, filling(where).after({{1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 0}}), surface});
}

void Prop::rod(const Vector3& from, const Vector3& to, double diameter, const Surface& surface) {
  const Vector3 axis = {to.x - from.x, to.y - from.y, to.z - from.z};
  const bool lies_along_y = std::fabs(axis.y) > std::fabs(axis.x) + std::fabs(axis.z);
  const Vector3 u = with_length(cross(axis, lies_along_y ? Vector3{1, 0, 0} : Vector3{0, 1, 0}), diameter);
  const Vector3 v = with_length(cross(axis, u), diameter);
  parts.push_back({Form::rod,
                   {{u.x, v.x, axis.x, (from.x + to.x) / 2,  //
                     u.y, v.y, axis.y, (from.y + to.y) / 2,  //
                     u.z, v.z, axis.z, (from.z + to.z) / 2}},
                   surface});
}

void Prop::attach(const Prop& other, const Affine& map) {
  for (Part part : other.parts) {
    part.placement = map.after(part.placement);
    parts.push_back(part);
  }
}

Affine pose(double yaw, const Vector3& place) {
  const double cos = math::cos(yaw);
  const double sin = math::sin(yaw);
  return {{cos, -sin, 0, place.x, sin, cos, 0, place.y, 0, 0, 1, place.z}};
}

}  // namespace lode::streets
