#pragma once

// Which parts of the built-in heads' tensors belong to which class. The names are those of model files.

#include <lode/data/recipe.h>
#include <lode/nn/named_tensors.h>

#include <optional>
#include <string>
#include <vector>

namespace lode {

/// A model's classes, and the groups in which a centre head predicts them.
struct HeadClasses {
  /// Takes the root of a recipe.
  explicit HeadClasses(const Section& recipe);

  /// Gives each class that `earlier` knows only by another usual name, such as `vehicle` for `car`, that
  /// name.
  void adopt_names_of(const HeadClasses& earlier);

  /// Folded, so that equal names are equal strings.
  std::vector<std::string> names;
  /// For each class, ascending from 0.
  std::vector<int> groups;
  /// A user's own head may have layers of the same names in another order.
  bool is_built_in = false;
};

struct TakenTensor {
  Tensor values;
  /// Whether some classes keep their fresh values.
  bool is_partial = false;
};

/// What a detector for the classes `now` takes from `weights` for its tensor `name`, which holds `fresh`.
/// None if nothing fits.
std::optional<TakenTensor> take_by_class(const std::string& name, const Tensor& fresh, const HeadClasses& now,
                                         const NamedTensors& weights, const HeadClasses& before);

}  // namespace lode
