#pragma once

// How many sites there are is known only on the device, and the host needs that number to go on. Asking for
// it stalls a GPU, so work that needs such a number is split there, and several pieces of work ask together.

#include <lode/engine/tensor.h>

#include <functional>
#include <vector>

namespace lode {

/// The last of some int32 values, or 0. This waits for the device.
std::int64_t last_of(const Tensor& values);
/// The same for each, with one wait.
std::vector<std::int64_t> last_of_each(const std::vector<Tensor>& lists);

template <class Result>
struct Pending {
  /// A running sum, whose last value is the number.
  Tensor so_far;
  std::function<Result(std::int64_t number)> finish;

  Result get() const { return finish(last_of(so_far)); }

  /// Gives next(result) in the end.
  template <class Next>
  auto then(const Next& next) const -> Pending<decltype(next(finish(0)))> {
    return {so_far, [first = finish, next](std::int64_t number) { return next(first(number)); }};
  }
};

template <class Result>
std::vector<Result> get_all(const std::vector<Pending<Result>>& pending) {
  std::vector<Tensor> lists;
  for (const Pending<Result>& each : pending) lists.push_back(each.so_far);
  const std::vector<std::int64_t> numbers = last_of_each(lists);
  std::vector<Result> results;
  for (std::size_t index = 0; index < pending.size(); ++index)
    results.push_back(pending[index].finish(numbers[index]));
  return results;
}

}  // namespace lode
