#include <lode/engine/parallel_for.h>

#include "ops/convert_kernels.h"

#include <limits>
#include <type_traits>

#include "engine/dispatch.h"

namespace lode {
namespace {

// Constants, since a kernel cannot call the host's functions.
template <class T>
constexpr T kLowest = std::numeric_limits<T>::lowest();
template <class T>
constexpr T kHighest = std::numeric_limits<T>::max();

template <class From, class To>
struct Convert {
  const From* source;
  To* result;

  LODE_HOST_DEVICE To converted(From value) const {
    if constexpr (std::is_integral_v<To>) {
      // C++ leaves the cast undefined out of range, and processors disagree about it.
      const auto wide = static_cast<double>(value);
      if (wide >= static_cast<double>(kHighest<To>) &&
          (std::is_floating_point_v<From> || sizeof(To) < sizeof(From)))
        return kHighest<To>;
      if (wide < static_cast<double>(kLowest<To>)) return kLowest<To>;
      if (wide != wide) return 0;
    }
    return static_cast<To>(value);
  }
  LODE_HOST_DEVICE void operator()(std::int64_t index) const { result[index] = converted(source[index]); }
};

template <class From>
void convert_from(const Tensor& x, const Tensor& result) {
  dispatch_any(result.dtype(), [&]<class To>() {
    parallel_for(x.device(), x.count(), Convert<From, To>{x.data<From>(), result.data<To>()});
  });
}

}  // namespace

Tensor convert(const Tensor& x, DType type) {
  Tensor result = Tensor::empty(x.shape(), type, x.device());
  dispatch_any(x.dtype(), [&]<class From>() { convert_from<From>(x, result); });
  return result;
}

}  // namespace lode
