#pragma once

// Labels whose axes are not those of their scans, or not Lode's. Nothing can be learnt from them.

#include <lode/data/dataset.h>

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace lode {

class PointGrid;

/// No object is this long, in metres.
inline constexpr float kHugeSide = 40;

class AxisMistakes {
 public:
  void look_at(const PointGrid& grid, std::span<const LabelledObject> objects);
  /// The sign, the cause and the remedy. It stops a run, so there is none unless the evidence is strong.
  std::optional<std::string> diagnosis() const;

 private:
  /// The boxes that a change of the axes would bring onto points, and those that it would take off them.
  struct Votes {
    int gained = 0, lost = 0;
  };

  std::optional<std::string> other_vertical() const;
  std::optional<std::string> other_plane_axes() const;

  int scans_ = 0;
  int scans_flat_in_y_ = 0;
  /// x, y and z of each box.
  std::array<std::vector<float>, 3> centres_;
  int filled_ = 0;
  /// For each other way to lay x and y on the ground.
  std::array<Votes, 7> votes_{};
};

}  // namespace lode
