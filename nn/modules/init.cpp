#include <lode/nn/init.h>

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "engine/check.h"

namespace lode {

Fans Fans::of(const Dims& weight_shape) {
  const int rank = weight_shape.rank();
  require(rank >= 2, "a tensor of shape {} has no fan in or out: give its Init a scale, or use for_fans",
          weight_shape.text());
  std::int64_t taps = 1;
  for (int axis = 0; axis < rank - 2; ++axis) taps *= weight_shape[axis];
  return {taps * weight_shape[rank - 2], taps * weight_shape[rank - 1]};
}

Init Init::for_fans(Fans fans) const {
  const auto in = static_cast<double>(std::max<std::int64_t>(fans.in, 1));
  switch (kind_) {
    case Kind::fan_in_uniform:
      return uniform(1 / std::sqrt(in));
    case Kind::kaiming_normal:
      return normal(std::sqrt(2 / in));
    case Kind::xavier_normal:
      return normal(std::sqrt(2 / (in + static_cast<double>(fans.out))));
    default:
      return *this;
  }
}

Tensor Init::draw(const Dims& shape, RandomKey key) const {
  if (kind_ == Kind::constant) return Tensor::full(shape, scale_);
  if (kind_ != Kind::uniform && kind_ != Kind::normal) return for_fans(Fans::of(shape)).draw(shape, key);

  std::vector<float> values(shape.count());
  parallel_ranges(shape.count(), 16384, [&](std::int64_t begin, std::int64_t end) {
    for (std::int64_t i = begin; i < end; ++i) {
      const double standard = kind_ == Kind::uniform ? 2 * key.uniform(i) - 1 : key.normal(i);
      values[i] = static_cast<float>(scale_ * standard);
    }
  });
  return Tensor::from(values, shape);
}

}  // namespace lode
