#include "heads/query/queries.h"

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include "detection/candidates.h"
#include "engine/arguments.h"
#include "engine/profile.h"

namespace lode {
namespace {

struct KeepPeaks {
  const float* heats;
  const std::int32_t* is_crowded;
  std::int64_t rows, columns, classes;
  float* peaks;

  LODE_HOST_DEVICE bool is_peak(std::int64_t index, std::int64_t row, std::int64_t column) const {
    if (row == 0 || column == 0 || row == rows - 1 || column == columns - 1) return false;
    for (std::int64_t down = -1; down <= 1; ++down) {
      for (std::int64_t across = -1; across <= 1; ++across) {
        if (heats[index + (down * columns + across) * classes] > heats[index]) return false;
      }
    }
    return true;
  }

  LODE_HOST_DEVICE void operator()(std::int64_t line, std::int64_t column) const {
    for (std::int64_t label = 0; label < classes; ++label) {
      const std::int64_t index = (line * columns + column) * classes + label;
      peaks[index] = is_crowded[label] != 0 || is_peak(index, line % rows, column) ? heats[index] : 0;
    }
  }
};

struct SplitPlaces {
  const std::int32_t* places;
  std::int64_t count, map_cells, classes;
  std::int32_t* cells;
  std::int32_t* labels;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    cells[index] = static_cast<std::int32_t>(index / count * map_cells + places[index] / classes);
    labels[index] = static_cast<std::int32_t>(places[index] % classes);
  }
};

struct PlaceCentres {
  const std::int32_t* cells;
  MapGeometry map;
  float* centres;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    centres[2 * index] = static_cast<float>(cells[index] % map.columns) + 0.5F;
    centres[2 * index + 1] = static_cast<float>(cells[index] / map.columns % map.rows) + 0.5F;
  }
};

struct ListWindows {
  const std::int32_t* cells;
  MapGeometry map;
  std::int64_t count, side;
  std::int32_t* around;

  LODE_HOST_DEVICE void operator()(std::int64_t step, std::int64_t index) const {
    const std::int64_t down = step / side - side / 2;
    const std::int64_t across = step % side - side / 2;
    const std::int64_t row = cells[index] / map.columns % map.rows + down;
    const std::int64_t column = cells[index] % map.columns + across;
    const bool is_on_map = row >= 0 && row < map.rows && column >= 0 && column < map.columns;
    around[step * count + index] =
        is_on_map ? static_cast<std::int32_t>(cells[index] + down * map.columns + across) : -1;
  }
};

struct DecodeRows {
  BoxCoder coder;
  ScoreRule rule;
  const std::int32_t* cells;
  const std::int32_t* labels;
  const float* heats;
  const float* logits;
  const float* codes;
  std::int64_t classes, channels;
  ScoredBox* candidates;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const float* const code = codes + index * channels;
    const Box box = coder.decode(code, cells[index] / coder.map.columns % coder.map.rows,
                                 cells[index] % coder.map.columns);
    const float objectness = heats[index] * ScoreRule::probability(logits[index * classes + labels[index]]);
    candidates[index] = {
        box, static_cast<float>(labels[index]),
        heats[index] > 0 ? rule.score(objectness, code + coder.codes()) : ScoredBox::kDropped, objectness,
        coder.decode_velocity(code)};
  }
};

Tensor checked_column(std::string_view operation, std::string_view role, const Tensor& x,
                      std::int64_t rows = -1) {
  require_dtype(operation, role, x, DType::int32);
  require_shape(operation, role, x, {rows});
  return x.contiguous();
}

}  // namespace

ChosenQueries choose_queries(const Tensor& heatmap_logits, const Tensor& is_crowded, std::int64_t count) {
  require_shape("choose_queries", "the heatmap", heatmap_logits, {-1, -1, -1, -1});
  require_same_device("choose_queries", heatmap_logits, is_crowded);
  const Dims shape = heatmap_logits.shape();
  const Tensor flags = checked_column("choose_queries", "the crowded classes", is_crowded, shape[3]);
  const Device device = flags.device();
  const ProfileScope profile("choose_queries", device);
  const Tensor heats = sigmoid(heatmap_logits.detach().to(DType::float32)).contiguous();
  const Tensor peaks = Tensor::empty({shape[0], shape[1] * shape[2] * shape[3]}, DType::float32, device);
  parallel_for_2d(device, shape[0] * shape[1], shape[2],
                  KeepPeaks{heats.data<float>(), flags.data<std::int32_t>(), shape[1], shape[2], shape[3],
                            peaks.data<float>()});

  const TopK hottest = top_k(peaks, count);
  const std::int64_t rows = hottest.indices.count();
  ChosenQueries chosen = {Tensor::empty({rows}, DType::int32, device),
                          Tensor::empty({rows}, DType::int32, device), reshape(hottest.values, {rows, 1})};
  parallel_for(device, rows,
               SplitPlaces{hottest.indices.data<std::int32_t>(), hottest.indices.size(1), shape[1] * shape[2],
                           shape[3], chosen.cells.data<std::int32_t>(), chosen.labels.data<std::int32_t>()});
  return chosen;
}

Tensor centres_of(const Tensor& cells, const MapGeometry& map) {
  const Tensor list = checked_column("centres_of", "the cells", cells);
  const ProfileScope profile("centres_of", list.device());
  Tensor centres = Tensor::empty({list.count(), 2}, DType::float32, list.device());
  parallel_for(list.device(), list.count(),
               PlaceCentres{list.data<std::int32_t>(), map, centres.data<float>()});
  return centres;
}

Tensor window_cells(const Tensor& cells, const MapGeometry& map, int side) {
  const Tensor list = checked_column("window_cells", "the cells", cells);
  const ProfileScope profile("window_cells", list.device());
  const std::int64_t steps = std::int64_t{side} * side;
  Tensor around = Tensor::empty({steps * list.count()}, DType::int32, list.device());
  parallel_for_2d(
      list.device(), steps, list.count(),
      ListWindows{list.data<std::int32_t>(), map, list.count(), side, around.data<std::int32_t>()});
  return around;
}

Tensor decode_queries(const BoxCoder& coder, const ScoreRule& rule, const QueryOutputs& queries) {
  const Tensor cells = checked_column("decode_queries", "the cells", queries.cells);
  const std::int64_t rows = cells.count();
  const Tensor labels = checked_column("decode_queries", "the labels", queries.labels, rows);
  const auto matrix = [&](std::string_view role, const Tensor& x) {
    require_shape("decode_queries", role, x, {rows, -1});
    require_same_device("decode_queries", cells, x);
    return x.detach().to(DType::float32).contiguous();
  };
  const Tensor heats = matrix("the heats", queries.heats);
  const Tensor logits = matrix("the logits", queries.logits);
  const Tensor codes = matrix("the codes", queries.codes);
  const ProfileScope profile("decode_queries", cells.device());
  Tensor list = Tensor::empty({rows, ScoredBox::kFields}, DType::float32, cells.device());
  parallel_for(cells.device(), rows,
               DecodeRows{coder, rule, cells.data<std::int32_t>(), labels.data<std::int32_t>(),
                          heats.data<float>(), logits.data<float>(), codes.data<float>(), logits.size(1),
                          codes.size(1), as_scored_boxes(list)});
  return list;
}

}  // namespace lode
