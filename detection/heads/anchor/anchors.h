#pragma once

// The anchors: at each cell of the map, two boxes for each class, one along x and one along y. They are never
// stored. An anchor's *place* is ((frame * rows + row) * columns + column) * per_cell + 2 * class + heading.

#include <lode/data/box.h>
#include <lode/detection/detector.h>
#include <lode/detection/scene.h>
#include <lode/engine/host_device.h>
#include <lode/engine/math.h>

#include <cstdint>
#include <string>
#include <vector>

#include "heads/head_loss.h"
#include "heads/target_boxes.h"
#include "layers/residual_coder.h"

namespace lode {

struct AnchorClass {
  float length, width, height, z;
  /// An anchor is background below the first overlap with a box, and that box's from the second on.
  float negative_below, positive_from;
};

struct AnchorGrid {
  static constexpr int kHeadings = 2;
  static constexpr float kQuarterTurn = 1.57F;  // As published, and not pi / 2.

  double first_x, first_y, step_x, step_y;
  std::int64_t rows, columns, classes;
  /// The scores of one anchor: `classes`, or 1 if it scores only its own class.
  std::int64_t scores;

  LODE_HOST_DEVICE std::int64_t per_cell() const { return kHeadings * classes; }
  LODE_HOST_DEVICE std::int64_t per_line() const { return columns * per_cell(); }
  LODE_HOST_DEVICE std::int64_t per_frame() const { return rows * per_line(); }
  LODE_HOST_DEVICE std::int64_t label(std::int64_t place) const { return place / kHeadings % classes; }
  LODE_HOST_DEVICE float x(std::int64_t column) const {
    return static_cast<float>(first_x + static_cast<double>(column) * step_x);
  }
  LODE_HOST_DEVICE float y(std::int64_t row) const {
    return static_cast<float>(first_y + static_cast<double>(row) * step_y);
  }
  LODE_HOST_DEVICE Box box(std::int64_t place, const AnchorClass* kinds) const {
    const AnchorClass kind = kinds[label(place)];
    return {x(place / per_cell() % columns),
            y(place / per_line() % rows),
            kind.z,
            kind.length,
            kind.width,
            kind.height,
            place % kHeadings == 0 ? 0 : kQuarterTurn};
  }
};

/// The loss on the yaw cannot tell front from back, so a classifier says in which half of the circle it lies.
/// The halves meet on a diagonal, where few vehicles point.
struct DirectionBins {
  static constexpr int kCount = 2;
  static constexpr double kOffset = 0.78539;

  LODE_HOST_DEVICE static int of(float yaw) {
    const double turns = (yaw - kOffset) / (2 * math::kPi);
    return turns - ::floor(turns) < 0.5 ? 0 : 1;
  }
  /// The yaw on the same axis that lies in a bin, wrapped.
  LODE_HOST_DEVICE static float turn_into(float yaw, int bin) {
    return static_cast<float>(
        math::wrap_angle(yaw + (bin - ::floor((yaw - kOffset) / math::kPi)) * math::kPi));
  }
};

/// The columns of a prediction after its residuals. A target has one there: its bin.
inline constexpr int kDirectionColumn = ResidualCoder::kCodes;
inline constexpr int kQualityColumn = kDirectionColumn + DirectionBins::kCount;

struct Anchors {
  AnchorGrid grid;
  std::vector<AnchorClass> classes;
};

/// Reads `anchors`, `placement` and `scores` of `model.head`.
Anchors read_anchors(const Section& head, const std::vector<std::string>& classes, const MapGeometry& map);

/// Matches anchors and boxes of the same class. `Targets::cells` gets the places of the positive anchors,
/// rising. This waits for the device, to learn their number.
Targets match_anchors(const Anchors& anchors, const TargetBoxes& boxes);

/// For each of n places, int32 [n] but for `boxes`.
struct AnchorLookup {
  Tensor frames;
  Tensor cells;
  /// Its row among the anchors of those n cells.
  Tensor picks;
  /// float32 [n, 7].
  Tensor boxes;
};
/// A negative place gives -1 and a unit cube, so that losses on it stay finite.
AnchorLookup look_up_anchors(const Anchors& anchors, const Tensor& places);

/// The IoU [n, 1] of two boxes, from anchors [n, 7] and rows that begin with predicted and true residuals.
Tensor residual_overlaps(const Tensor& anchor_boxes, const Tensor& predicted, const Tensor& wanted);

/// A list of candidates from places [frames, n], the scores' logits at all places, and a row of predictions
/// for each of `places`.
Tensor decode_anchors(const Anchors& anchors, const Tensor& places, const Tensor& logits,
                      const Tensor& predicted, ScoreRule rule);

}  // namespace lode
