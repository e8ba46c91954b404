#pragma once

#include <lode/data/recipe.h>
#include <lode/detection/scene.h>

#include <cstdint>

#include "layers/attention.h"
#include "sparse/map_operations.h"

namespace lode {

/// A transformer's decoder layer: the queries attend to one another, then to the map, and then pass two
/// linear layers. Places enter as learnt embeddings, which are added to the values too.
class DecoderLayer : public Module {
 public:
  /// `head` is `model.head`. Reads `heads`, `feed_forward`, `dropout` and `window`.
  DecoderLayer(const Section& head, std::int64_t width, const MapGeometry& map);

  /// From queries [frames * n, width] to the same shape. `cells` is int32 [frames * n], as rows_at takes
  /// them.
  Tensor forward(const Tensor& queries, const Tensor& cells, const FeatureMap& map, RandomKey key) const;

 private:
  /// From places [rows, 2] to [rows, width].
  class Embedding : public Module {
   public:
    explicit Embedding(std::int64_t width);
    Tensor forward(const Tensor& places) const;

   private:
    Linear first_;
    BatchNorm norm_;
    Linear second_;
  };

  Tensor attend_to_map(const Tensor& asked, const Tensor& cells, const FeatureMap& map, RandomKey key) const;

  std::int64_t width_;
  MapGeometry map_;
  /// Unless 0, a query sees only the square of cells with this side around it, by their places in that.
  int window_;
  Dropout dropout_;
  Embedding query_embedding_, map_embedding_;
  MultiheadAttention among_queries_, onto_map_;
  Linear widen_, narrow_;
  LayerNorm first_norm_, second_norm_, third_norm_;
};

}  // namespace lode
