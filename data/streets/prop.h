#pragma once

// A prop is anything that stands in a street. It is built of convex parts, in metres, in a frame of its own:
// x forward, y left, and z up from the ground.

#include <lode/data/box.h>
#include <lode/data/calibration.h>
#include <lode/engine/random.h>

#include <cstdint>
#include <initializer_list>
#include <string_view>
#include <vector>

namespace lode::streets {

struct Span {
  double low = 0, high = 0;

  double middle() const { return (low + high) / 2; }
  double length() const { return high - low; }
};

inline Span around(double middle, double length) {
  return {middle - length / 2, middle + length / 2};
}

/// C++ orders the draws within one pair of braces, but not those of a call's arguments or of a sum. So draw
/// once in a statement, or only within one braced list.
class Dice : public RandomStream {
 public:
  using RandomStream::RandomStream;

  double operator()(double low, double high) { return uniform(low, high); }
  double operator()(Span span) { return uniform(span.low, span.high); }
  double sign() { return chance(0.5) ? 1 : -1; }
  double angle() { return uniform(-math::kPi, math::kPi); }
  /// From `low` to `high`, with both.
  int count(int low, int high) { return low + static_cast<int>(below(high - low + 1)); }
  /// An index, as likely as its weight.
  int choose(std::initializer_list<double> weights);
};

struct Surface {
  double reflectance = 0.3;
  /// From 0 to 1. Paint and glass mirror a slanting ray away, so that little of it returns.
  double gloss = 0;
  /// The share of the rays that pass through, as through glass, mesh or spokes.
  double openness = 0;
  /// For leaves: how far a ray gets into the part on average, in metres.
  double free_path = 0;
};

Surface matte(Dice& dice);
Surface leaves(Dice& dice);

/// Each fills the cube [-1/2, 1/2]^3. A rod is a cylinder about z.
enum class Form : std::uint8_t { block, ball, rod };

/// How a block departs from its cube.
struct Trim {
  /// How far these sides have leant inwards at the top, in metres. A Part has them as shares.
  double front = 0, back = 0, sides = 0;
  /// From 0 for square corners, seen from above, to 1 for an ellipse.
  double rounding = 0;
};

struct Part {
  Form form;
  /// From the form's cube to the prop's frame.
  Affine placement;
  Surface surface;
  Trim trim;
};

struct Bounds {
  Span x, y, z;
};

struct Prop {
  /// Empty for scenery.
  std::string_view class_name;
  /// The label's box, or the room that scenery takes on the ground. Mirrors and branches may stick out.
  Bounds bounds;
  std::vector<Part> parts;

  void block(const Bounds& where, const Surface& surface, const Trim& trim = {});
  void ball(const Bounds& where, const Surface& surface);
  /// An upright cylinder.
  void post(const Bounds& where, const Surface& surface);
  /// A cylinder about y.
  void wheel(const Bounds& where, const Surface& surface);
  void rod(const Vector3& from, const Vector3& to, double diameter, const Surface& surface);
  /// Takes over another's parts, moved by `map`.
  void attach(const Prop& other, const Affine& map);
};

/// A turn about z, and then a shift.
Affine pose(double yaw, const Vector3& place);

}  // namespace lode::streets
