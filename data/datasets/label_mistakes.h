#pragma once

// Labels that can be read, but were probably written in another convention.

#include <cstdint>
#include <span>
#include <vector>

#include "data/dataset_check.h"
#include "datasets/axis_mistakes.h"

namespace lode {

class PointGrid;

class LabelMistakes {
 public:
  explicit LabelMistakes(const Dataset& dataset) : dataset_(dataset) {}

  void look_at(std::int64_t frame, const PointCloud& points, std::span<const LabelledObject> objects);
  void report(DatasetCheck& check) const;

 private:
  /// A frame, and one of its objects.
  using Place = std::pair<std::int64_t, std::int64_t>;

  /// One box proves nothing, so the boxes vote.
  struct Tally {
    std::int64_t judged = 0;
    std::int64_t found = 0;
    /// Of the first few that were found.
    std::vector<Place> places;

    void add(const Place& place, bool is_found);
    bool is_majority() const { return 2 * found > judged; }
  };

  void look_at(const Place& place, const Box& box, const PointGrid& grid);

  const Dataset& dataset_;
  AxisMistakes axes_;
  Place first_box_;
  Tally empty_, on_bottom_, swapped_, in_degrees_, huge_boxes_, huge_scans_;
};

}  // namespace lode
