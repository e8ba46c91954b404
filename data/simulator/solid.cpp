#include "simulator/solid.h"

#include "simulator/chord.h"

namespace lode {

double entry_distance(Shape shape, const Vector3& origin, const Vector3& direction) {
  Chord chord(origin, direction);
  switch (shape) {
    case Shape::block:
      for (const Vector3& axis : {Vector3{1, 0, 0}, Vector3{0, 1, 0}, Vector3{0, 0, 1}})
        chord.within_slab(axis);
      break;
    case Shape::cabin:
      chord.within_slab({0, 0, 1});
      chord.behind_leaning_side(1, 0, 0.3);
      chord.behind_leaning_side(-1, 0, 0.15);
      chord.behind_leaning_side(0, 1, 0.1);
      chord.behind_leaning_side(0, -1, 0.1);
      break;
    case Shape::ball:
      chord.within_radius({1, 1, 1});
      break;
    case Shape::post:
      chord.within_radius({1, 1, 0});
      chord.within_slab({0, 0, 1});
      break;
    case Shape::wheel:
      chord.within_radius({1, 0, 1});
      chord.within_slab({0, 1, 0});
      break;
  }
  return chord.entry();
}

}  // namespace lode
