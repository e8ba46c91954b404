#include <lode/engine/detail/divisor.h>

#include <doctest/doctest.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <vector>

namespace lode {
namespace {

TEST_CASE("a Divisor gives the exact quotient, also next to its multiples and to 2^31") {
  std::vector<std::int64_t> values = {3, 7, 641, 105'600, 6'700'417};
  for (int bits = 0; bits < 41; ++bits) {
    const std::int64_t power = std::int64_t{1} << bits;
    values.insert(values.end(), {power, power + 1, 2 * power - 1,
                                 power + static_cast<std::int64_t>(RandomKey(0).uniform(bits) *
                                                                   static_cast<double>(power))});
  }
  std::int64_t wrong = 0;
  for (const std::int64_t value : values) {
    const Divisor divisor(value);
    for (const std::int64_t near : values) {
      const std::int64_t multiple = near / value * value;
      for (const std::int64_t number : {near - 1, near, multiple, std::max<std::int64_t>(multiple - 1, 0)})
        wrong += divisor.quotient(number) == number / value ? 0 : 1;
    }
  }
  CHECK(wrong == 0);
}

}  // namespace
}  // namespace lode
