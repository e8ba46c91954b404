#pragma once

#include <lode/data/recipe.h>
#include <lode/engine/autograd.h>
#include <lode/engine/elementwise.h>

#include <string>
#include <utility>

#include "layers/layer_products.h"

namespace lode {

inline constexpr Limits kLayerWidth = {1, 2048};
inline constexpr Limits kLayerCount = {0, 32};

/// The names of a layer and of its batch norm. Published checkpoints number them as items of a list.
struct LayerNames {
  std::string layer = "0";
  std::string norm = "1";
};

/// A dense or sparse layer, followed by a batch norm. In inference the two are one pass over memory.
template <class Layer>
class Normed : public Module {
 public:
  template <class... Arguments>
  Normed(const LayerNames& names, const NormOptions& norm, std::int64_t in, std::int64_t out,
         const Arguments&... rest)
      : layer_(in, out, rest...), norm_(out, norm) {
    add_child(names.layer, layer_);
    add_child(names.norm, norm_);
  }

  const Layer& layer() const { return layer_; }

  /// The input is a Tensor, a SparseTensor or a FeatureMap.
  template <class Input>
  Input forward(const Input& x) const {
    if (folds()) return product(layer_, x, folded());
    Input y = product(layer_, x, {});
    rows_of(y) = batch_norm({rows_of(y), layer_.bias(), repeats_of(y)}, norm_.tensors(), norm_.options());
    return y;
  }

  /// ReLU(forward(x) + residual), for a norm that has no ReLU of its own.
  SparseTensor forward_residual(const SparseTensor& x, const Tensor& residual) const {
    if (!folds()) {
      const SparseTensor y = product(layer_, x, {});
      BatchNormOptions options = norm_.options();
      options.relu = true;
      return {y.sites, batch_norm({.x = y.features, .offset = layer_.bias(), .residual = residual},
                                  norm_.tensors(), options)};
    }
    Epilogue epilogue = folded();
    epilogue.residual = residual;
    epilogue.relu = true;
    return product(layer_, x, epilogue);
  }

 private:
  bool folds() const { return !is_training() && !is_recording(); }
  Epilogue folded() const { return folded_norm(layer_.bias(), norm_.tensors(), norm_.options()); }

  Layer layer_;
  BatchNorm norm_;
};

/// The batch norm and ReLU that follow each convolution of a backbone.
inline NormOptions backbone_norm(const Section& model) {
  return {.relu = true, .epsilon = 1e-3, .momentum = model.get_or("norm_momentum", 0.01, kFraction)};
}

}  // namespace lode
