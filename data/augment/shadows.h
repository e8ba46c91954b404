#pragma once

// A real object hides what lies behind it, and is hidden by what stands in front. A pasted one must do the
// same for a detector that relates points in the image, as NRConv does.

#include <lode/data/sample.h>

#include <cstdint>
#include <vector>

namespace lode {

/// Numbers the scene's points first, and then those of each added object in turn.
class Shadows {
 public:
  /// As the sample's camera sees it, or else its scanner.
  explicit Shadows(const Sample& sample);

  /// Removes the points of an object that the scene hides.
  void hide_behind_scene(PointCloud& object) const;
  /// Adds an object and its shadow, unless that would leave less than half of a labelled one.
  bool add(const PointCloud& object);
  bool is_hidden(std::int64_t point) const { return sights_[point].is_hidden; }

 private:
  struct Sight {
    int column = 0;
    /// Height over range.
    float slope = 0;
    float range = 0;
    /// The labelled object that it belongs to, or -1.
    int owner = -1;
    bool is_hidden = false;
  };

  Sight sight_of(const float* point) const;
  void insert(const PointCloud& points, int owner);

  Vector3 eye_;
  std::vector<Sight> sights_;
  /// For each narrow sector of bearings, its points.
  std::vector<std::vector<std::int64_t>> columns_;
  /// For each labelled object, how many more of its points may be hidden.
  std::vector<std::int64_t> spare_;
};

}  // namespace lode
