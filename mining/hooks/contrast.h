#pragma once

// CoIn's equations (Xia et al., ICCV 2023). Features are rows of unit length.

#include <lode/engine/tensor.h>

#include <cstdint>
#include <vector>

namespace lode {

/// The paper prints its losses without the positive pair in the denominator, so that they fall without bound.
enum class EquationForm : std::uint8_t { bounded, printed };

struct Instances {
  Tensor features;  // [labels.size(), channels].
  std::vector<int> labels;
};

/// Each row over its length. A row of zeros stays zero.
Tensor unit_rows(const Tensor& rows);

/// MCcont, Eq. 1: instances should be nearer to the rest of their class than to the other classes. 0 unless
/// there are two classes, one of them with two instances.
Tensor multi_class_contrast(const Instances& instances, double temperature, EquationForm form);

/// Eq. 2: for each row of `heat` [classes, cells], the weighted mean of `features` [cells, channels], at unit
/// length.
Tensor prototypes_of(const Tensor& features, const Tensor& heat);

/// Eq. 3, [cells, classes]. The bounded form is the cosine: as printed, next to nothing passes.
Tensor similarities(const Tensor& features, const Tensor& prototypes, EquationForm form);

/// LPcont, Eq. 7: each labelled instance should be nearer to each key of its class than to the keys of the
/// others. As printed, a key competes only with those of the same rank within their classes. 0 if nothing
/// competes.
Tensor labelled_to_pseudo_contrast(const Instances& labelled, const Instances& keys, double temperature,
                                   EquationForm form);

}  // namespace lode
