#include "heads/query/decoder_layer.h"

#include <lode/engine/ops.h>

#include "engine/check.h"
#include "heads/query/queries.h"
#include "layers/normed.h"

namespace lode {
namespace {

WeightOptions xavier(std::int64_t in, std::int64_t out) {
  return {.weight_init = xavier_uniform(in, out)};
}

double read_dropout(const Section& head) {
  return head.get_or("dropout", 0.1, {0, 0.99});
}

std::int64_t read_heads(const Section& head, std::int64_t width) {
  const std::int64_t heads = head.get_or("heads", 8, kLayerWidth);
  if (width % heads != 0) head.reject("heads", fmt::format("must divide the width, {}", width));
  return heads;
}

std::int64_t read_hidden(const Section& head) {
  return head.get_or("feed_forward", 256, kLayerWidth);
}

/// [rows * columns, 2]: (column, row) + shift.
Tensor grid_places(std::int64_t rows, std::int64_t columns, float shift, const Tensor& like) {
  std::vector<float> places;
  for (std::int64_t row = 0; row < rows; ++row) {
    for (std::int64_t column = 0; column < columns; ++column)
      places.insert(places.end(), {static_cast<float>(column) + shift, static_cast<float>(row) + shift});
  }
  return Tensor::from(places, {rows * columns, 2}, like.device()).to(like.dtype());
}

}  // namespace

DecoderLayer::Embedding::Embedding(std::int64_t width)
    : first_(2, width, xavier(2, width)),
      norm_(width, {.relu = true}),
      second_(width, width, xavier(width, width)) {
  add_child("position_embedding_head.0", first_);
  add_child("position_embedding_head.1", norm_);
  add_child("position_embedding_head.3", second_);
}

Tensor DecoderLayer::Embedding::forward(const Tensor& places) const {
  return second_.forward(norm_.forward(first_.forward(places)));
}

DecoderLayer::DecoderLayer(const Section& head, std::int64_t width, const MapGeometry& map)
    : width_(width),
      map_(map),
      window_(head.get_or("window", 0, {0, 63})),
      dropout_(read_dropout(head)),
      query_embedding_(width),
      map_embedding_(width),
      among_queries_(width, read_heads(head, width), read_dropout(head), xavier_uniform(width, width)),
      onto_map_(width, read_heads(head, width), read_dropout(head), xavier_uniform(width, width)),
      widen_(width, read_hidden(head), xavier(width, read_hidden(head))),
      narrow_(read_hidden(head), width, xavier(read_hidden(head), width)),
      first_norm_(width),
      second_norm_(width),
      third_norm_(width) {
  if (window_ > 0 && window_ % 2 == 0)
    head.reject("window", "must be odd, so that it has a centre, or 0 for the whole map");
  add_child("", dropout_);
  add_child("self_posembed", query_embedding_);
  add_child("cross_posembed", map_embedding_);
  add_child("self_attn", among_queries_);
  add_child("multihead_attn", onto_map_);
  add_child("linear1", widen_);
  add_child("linear2", narrow_);
  add_child("norm1", first_norm_);
  add_child("norm2", second_norm_);
  add_child("norm3", third_norm_);
}

Tensor DecoderLayer::attend_to_map(const Tensor& asked, const Tensor& cells, const FeatureMap& map,
                                   RandomKey key) const {
  if (window_ == 0) {
    const Tensor memory = reshape(to_dense(map), {map.frames(), -1, width_}) +
                          map_embedding_.forward(grid_places(map_.rows, map_.columns, 0.5F, asked));
    return reshape(onto_map_.forward(reshape(asked, {map.frames(), -1, width_}), memory, key), asked.shape());
  }
  const std::int64_t steps = std::int64_t{window_} * window_;
  const Tensor embedded =
      map_embedding_.forward(grid_places(window_, window_, static_cast<float>(1 - window_) / 2, asked));
  const Tensor memory =
      reshape(rows_at(map, window_cells(cells, map_, window_)), {steps, cells.count(), width_}) +
      reshape(embedded, {steps, 1, width_});
  return onto_map_.forward_by_row(asked, memory, memory);
}

Tensor DecoderLayer::forward(const Tensor& queries, const Tensor& cells, const FeatureMap& map,
                             RandomKey key) const {
  const Tensor embedded = query_embedding_.forward(centres_of(cells, map_).to(queries.dtype()));
  const Tensor own = reshape(queries + embedded, {map.frames(), -1, width_});
  const Tensor from_others = reshape(among_queries_.forward(own, own, key.fork(0)), queries.shape());
  Tensor x = first_norm_.forward(queries + dropout_.forward(from_others, key.fork(1)));
  x = second_norm_.forward(
      x + dropout_.forward(attend_to_map(x + embedded, cells, map, key.fork(2)), key.fork(3)));
  const Tensor hidden = dropout_.forward(relu(widen_.forward(x)), key.fork(4));
  return third_norm_.forward(x + dropout_.forward(narrow_.forward(hidden), key.fork(5)));
}

}  // namespace lode
