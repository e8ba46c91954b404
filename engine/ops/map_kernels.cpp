// Element-wise work with one call for each element: the default for every device, type and layout.

#include <lode/engine/parallel_for.h>

#include <type_traits>

#include "engine/backend.h"
#include "engine/dispatch.h"
#include "ops/offsets.h"
#include "ops/scalar_formulas.h"
#include "tensor/access.h"

namespace lode {
namespace {

using detail::TensorAccess;
using scalar::evaluate_basic;
using scalar::evaluate_real;

template <class T>
struct Input {
  explicit Input(const Operand& operand)
      : first(TensorAccess::first<const T>(operand.tensor)),
        layout(Strided(operand.tensor)),
        number(static_cast<T>(operand.number)) {}
  LODE_HOST_DEVICE T at(std::int64_t index) const {
    return first == nullptr ? number : first[layout.of(index)];
  }

  const T* first;
  Offsets layout;
  T number;
};

template <class T>
struct Map {
  Formula formula;
  Input<T> a, b, c;
  T* result;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    if constexpr (std::is_integral_v<T>) {
      result[index] = evaluate_basic(formula, a.at(index), b.at(index), c.at(index));
    } else if (formula == Formula::sin || formula == Formula::cos) {
      result[index] = formula == Formula::sin ? math::sin(a.at(index)) : math::cos(a.at(index));
    } else {
      result[index] = evaluate_real(formula, a.at(index), b.at(index), c.at(index));
    }
  }
};

template <class T>
struct Copy {
  Input<T> source;
  T* target;
  Offsets target_layout;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    target[target_layout.of(index)] = source.at(index);
  }
};

}  // namespace

void Backend::copy(const Tensor& source, const Tensor& target) {
  dispatch_any(target.dtype(), [&]<class T>() {
    parallel_for(target.device(), target.count(),
                 Copy<T>{Input<T>(source), TensorAccess::first<T>(target), Offsets(Strided(target))});
  });
}

void Backend::map(Formula formula, const MapOperands& operands, const Tensor& result) {
  dispatch_any(result.dtype(), [&]<class T>() {
    parallel_for(result.device(), result.count(),
                 Map<T>{formula, Input<T>(operands[0]), Input<T>(operands[1]), Input<T>(operands[2]),
                        result.data<T>()});
  });
}

}  // namespace lode
