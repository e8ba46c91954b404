#pragma once

// The defaults are the published behaviour; whatever goes beyond it is off. Angles are in radians.

#include <array>
#include <cstdint>
#include <vector>

namespace lode {

/// A value is drawn uniformly from [low, high].
struct Interval {
  float low = 1;
  float high = 1;
};

/// What sets the height of a pasted object.
enum class Placement : std::uint8_t {
  original,    ///< Its height in the scan that it came from.
  road_plane,  ///< The frame's road plane, which the dataset must supply.
  ground,  ///< The ground around it, estimated from the scan. Places with no ground in sight are rejected.
};

/// Pasting labelled objects of other frames into a scene.
struct PasteSettings {
  /// For each class of the recipe, how many objects are drawn. Empty: no pasting.
  std::vector<int> counts;
  /// Whether the scene's own objects count towards that number.
  bool top_up = true;
  /// Objects with fewer points are not pasted.
  int min_points = 5;
  Placement placement = Placement::original;
  /// How many draws each of the `counts` gets to find a free place.
  int tries = 1;
  /// Rejects places where the scene has points above the ground: walls, poles, unlabelled objects.
  bool avoid_obstacles = false;
  /// Whether an object hides what lies behind it, and is hidden by what stands before it.
  bool shadows = false;
  /// Scene points within this distance of a pasted box's sides are removed too.
  float clearance = 0.01F;
  /// Pasting stops once this share of the training is done.
  float until = 1;

  /// Turns the object about the sensor by up to this angle, so that it shows the sensor the same side.
  float turn = 0;
  /// Mirrors the object about its line of sight.
  float mirror_chance = 0;
  Interval scale;
  /// Scales length, width and height by a further factor each, within 1 +- stretch.
  float stretch = 0;
  /// Multiplies the object's distance by a factor from `push` (1 or more), and thins its points to match.
  float push_chance = 0;
  Interval push = {1.1F, 2};
  /// Hides up to half of the object from one side, as something in front of it would.
  float occlude_chance = 0;
  /// Multiplies the object's intensities.
  Interval brightness;
  /// Leaves one point in each cell of directions of this height and width, and hides one side, so that the
  /// object looks as a coarser scanner would see it.
  float coarse_chance = 0;
  std::array<double, 2> coarse_cell = {0.006, 0.003};
  /// Turns the object about its own centre by up to this angle.
  float spin = 0;
  /// Standard deviations of a shift in x and y, and of one in z after it has been set down.
  float shift = 0;
  float shift_z = 0;
};

/// Small moves of the scene's own objects. A move that would hit another object is not made.
struct ObjectNoiseSettings {
  /// About the object's centre, up to this angle.
  float turn = 0;
  /// Standard deviation of the shift in x and in y.
  float shift = 0;
  /// About the middle of the object's bottom face.
  Interval scale;
};

struct GlobalSettings {
  float flip_y_chance = 0.5F;
  float flip_x_chance = 0;
  /// About the sensor, up to this angle.
  float rotation = 0.78539816F;
  Interval scale = {0.95F, 1.05F};
  /// Standard deviations of the shift in x and y, and in z.
  float shift = 0;
  float shift_z = 0;
};

/// Changes to the points in one of the six pyramids between a box's centre and its faces.
struct PyramidSettings {
  /// For each box: that they are removed, that all but `points` are, or that they trade places with those of
  /// another box, if both have more than `points`.
  float drop_chance = 0;
  float thin_chance = 0;
  float swap_chance = 0;
  int points = 50;
};

/// In the order of application.
struct AugmentSettings {
  ObjectNoiseSettings object_noise;
  PasteSettings paste;
  GlobalSettings global;
  PyramidSettings pyramids;
};

}  // namespace lode
