// From labelled boxes to the anchors' targets. A box overlaps only the anchors in a small window around it,
// so it visits those, and no matrix of anchors by boxes is ever made.

#include <lode/engine/views.h>

#include "backbones/line_runs.h"
#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/profile.h"
#include "heads/anchor/anchors.h"
#include "layers/records.h"
#include "layers/shared_length.h"

namespace lode {
namespace {

/// A box turned to the nearer axis, as matching sees it.
struct Upright {
  float x, y, along_x, along_y;
  std::int32_t first_row, end_row, first_column, end_column;
  /// Its greatest overlap with any anchor.
  float best;

  LODE_HOST_DEVICE float overlap(float anchor_x, float anchor_y, const AnchorClass& kind, int heading) const {
    const float across = shared_length(along_x, heading == 0 ? kind.length : kind.width, anchor_x - x);
    const float down = shared_length(along_y, heading == 0 ? kind.width : kind.length, anchor_y - y);
    if (across <= 0 || down <= 0) return 0;
    return across * down / (along_x * along_y + kind.length * kind.width - across * down);
  }
};

struct PlaceBoxes {
  const ListedBox* boxes;
  AnchorGrid grid;
  const AnchorClass* kinds;
  Upright* uprights;

  /// The first of `count` anchors that lies at or beyond a position.
  LODE_HOST_DEVICE static std::int32_t first_from(double position, double first, double step,
                                                  std::int64_t count) {
    return static_cast<std::int32_t>(
        ::fmin(::fmax(::ceil((position - first) / step), 0.0), static_cast<double>(count)));
  }

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const Box box = boxes[index].box;
    const AnchorClass kind = kinds[boxes[index].label];
    const bool is_turned = ::fabs(math::wrap_angle(2.0 * box.yaw)) >= math::kPi / 2;
    const float along_x = is_turned ? box.width : box.length;
    const float along_y = is_turned ? box.length : box.width;
    const double reach_x = (static_cast<double>(along_x) + ::fmaxf(kind.length, kind.width)) / 2;
    const double reach_y = (static_cast<double>(along_y) + ::fmaxf(kind.length, kind.width)) / 2;
    Upright upright = {box.x,
                       box.y,
                       along_x,
                       along_y,
                       first_from(box.y - reach_y, grid.first_y, grid.step_y, grid.rows),
                       first_from(box.y + reach_y, grid.first_y, grid.step_y, grid.rows),
                       first_from(box.x - reach_x, grid.first_x, grid.step_x, grid.columns),
                       first_from(box.x + reach_x, grid.first_x, grid.step_x, grid.columns),
                       0};
    for (std::int64_t row = upright.first_row; row < upright.end_row; ++row) {
      for (std::int64_t column = upright.first_column; column < upright.end_column; ++column) {
        for (int heading = 0; heading < AnchorGrid::kHeadings; ++heading)
          upright.best = ::fmaxf(upright.best, upright.overlap(grid.x(column), grid.y(row), kind, heading));
      }
    }
    uprights[index] = upright;
  }
};

/// The place of a cell's first anchor. Lines count on from frame to frame.
LODE_HOST_DEVICE std::int64_t first_anchor(const AnchorGrid& grid, std::int64_t line, std::int64_t column) {
  return line * grid.per_line() + column * grid.per_cell();
}

/// An anchor's best box. All zeros stands for none.
struct Match {
  float overlap;
  std::int32_t box;
  std::int32_t is_positive;
};

/// One call owns a run of cells in one frame's map, so boxes that share anchors need no atomics.
struct MatchRun {
  const ListedBox* boxes;
  const Upright* uprights;
  const std::int32_t* frame_starts;
  AnchorGrid grid;
  const AnchorClass* kinds;
  Match* matches;
  float* heatmap;
  float* weights;
  std::int32_t* positives;  // For each run.

  LODE_HOST_DEVICE void offer(std::int32_t index, std::int64_t row, const Run& run) const {
    const Upright upright = uprights[index];
    if (row < upright.first_row || row >= upright.end_row) return;
    const std::int64_t label = boxes[index].label;
    const Run covered = run.within(upright.first_column, upright.end_column);
    for (std::int64_t column = covered.begin; column < covered.end; ++column) {
      for (int heading = 0; heading < AnchorGrid::kHeadings; ++heading) {
        const float overlap = upright.overlap(grid.x(column), grid.y(row), kinds[label], heading);
        if (!(overlap > 0)) continue;
        Match& match =
            matches[first_anchor(grid, run.line, column) + label * AnchorGrid::kHeadings + heading];
        // So that no box goes without an anchor, its best ones count however little they overlap it.
        if (overlap >= kinds[label].positive_from || overlap == upright.best) match.is_positive = 1;
        if (overlap <= match.overlap) continue;
        match.overlap = overlap;
        match.box = index;
      }
    }
  }

  LODE_HOST_DEVICE void operator()(Run run) const {
    const std::int64_t frame = run.line / grid.rows;
    const std::int64_t row = run.line % grid.rows;
    for (std::int32_t index = frame_starts[frame]; index < frame_starts[frame + 1]; ++index)
      offer(index, row, run);

    std::int32_t count = 0;
    const std::int64_t end = first_anchor(grid, run.line, run.end);
    for (std::int64_t place = first_anchor(grid, run.line, run.begin); place < end; ++place) {
      const Match match = matches[place];
      if (match.overlap == 0) continue;
      const ListedBox& box = boxes[match.box];
      if (match.is_positive == 0 && match.overlap < kinds[box.label].negative_below) continue;
      for (std::int64_t score = 0; score < grid.scores; ++score)
        weights[place * grid.scores + score] = match.is_positive != 0 ? box.weight : 0;
      if (match.is_positive == 0) continue;
      heatmap[place * grid.scores + (grid.scores > 1 ? box.label : 0)] = 1;
      ++count;
    }
    positives[run.number] = count;
  }
};

struct EncodeRun {
  const ListedBox* boxes;
  const Match* matches;
  const std::int32_t* ends;  // The positives up to and with each run.
  AnchorGrid grid;
  const AnchorClass* kinds;
  std::int32_t* places;
  float* codes;
  float* weights;

  LODE_HOST_DEVICE void operator()(Run run) const {
    std::int64_t slot = run.number == 0 ? 0 : ends[run.number - 1];
    for (std::int64_t place = first_anchor(grid, run.line, run.begin); slot < ends[run.number]; ++place) {
      if (matches[place].is_positive == 0) continue;
      const ListedBox box = boxes[matches[place].box];
      float* const code = codes + slot * (kDirectionColumn + 1);
      ResidualCoder::encode(box.box, grid.box(place, kinds), code);
      code[kDirectionColumn] = static_cast<float>(DirectionBins::of(box.box.yaw));
      places[slot] = static_cast<std::int32_t>(place);
      weights[slot++] = box.weight;
    }
  }
};

}  // namespace

Targets match_anchors(const Anchors& anchors, const TargetBoxes& boxes) {
  const AnchorGrid& grid = anchors.grid;
  const Device device = boxes.boxes.device();
  const std::int64_t frames = boxes.frame_starts.count() - 1;
  const std::int64_t lines = frames * grid.rows;
  require_countable("assign", frames * grid.per_frame());
  const ProfileScope profile("anchor_targets", device);
  const Tensor classes = upload_records(anchors.classes, device);
  const auto* const kinds = records<AnchorClass>(classes);
  const auto* const listed = records<ListedBox>(boxes.boxes);
  const Tensor uprights = empty_records<Upright>(boxes.count(), device);
  parallel_for(device, boxes.count(), PlaceBoxes{listed, grid, kinds, records<Upright>(uprights)}, 16);

  const Dims shape = {frames, grid.rows, grid.columns, grid.per_cell() * grid.scores};
  Targets targets = {.heatmap = Tensor::zeros(shape, DType::float32, device),
                     .heatmap_weights = Tensor::full(shape, 1, DType::float32, device)};
  const Tensor matches = Tensor::zeros(records_shape<Match>(frames * grid.per_frame()), DType::int32, device);
  const std::int64_t runs = lines * runs_per_line(device, grid.columns);
  const Tensor positives = Tensor::empty({runs}, DType::int32, device);
  parallel_for_runs(device, lines, grid.columns,
                    MatchRun{listed, records<Upright>(uprights), boxes.frame_starts.data<std::int32_t>(),
                             grid, kinds, records<Match>(matches), targets.heatmap.data<float>(),
                             targets.heatmap_weights.data<float>(), positives.data<std::int32_t>()},
                    64);

  const Tensor ends = backend(device).running_sum(positives);
  const auto count = static_cast<std::int64_t>(slice(ends, 0, runs - 1, runs).item());
  targets.cells = Tensor::empty({count}, DType::int32, device);
  targets.box_codes = Tensor::empty({count, kDirectionColumn + 1}, DType::float32, device);
  targets.weights = Tensor::empty({count, 1}, DType::float32, device);
  parallel_for_runs(device, lines, grid.columns,
                    EncodeRun{listed, records<Match>(matches), ends.data<std::int32_t>(), grid, kinds,
                              targets.cells.data<std::int32_t>(), targets.box_codes.data<float>(),
                              targets.weights.data<float>()},
                    64);
  return targets;
}

}  // namespace lode
