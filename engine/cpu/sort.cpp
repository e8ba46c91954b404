// A radix sort: one stable counting pass for each digit, lowest first. Each thread takes a run of the keys,
// and the runs' counts are added up in order, so their number does not change the result.

#include <lode/engine/detail/threads.h>

#include <vector>

#include "cpu/kernels.h"

namespace lode::cpu {
namespace {

/// An undefined `from.order` stands for 0, 1, 2 and so on.
void sort_by_digit(const SortedKeys& from, unsigned shift, unsigned bits, const SortedKeys& to) {
  constexpr std::int64_t kLeastRun = 8192;
  const std::int64_t count = from.keys.count();
  const std::int64_t run = std::max(kLeastRun, divide_up(count, thread_count()));
  const std::int64_t digits = std::int64_t{1} << bits;
  const auto digit = [=](std::int64_t key) { return (key >> shift) & (digits - 1); };
  const std::int64_t* const keys = from.keys.data<std::int64_t>();

  std::vector<std::int32_t> places(divide_up(count, run) * digits);  // [runs, digits]
  parallel_ranges(count, run, [=, all = places.data()](std::int64_t begin, std::int64_t end) {
    std::int32_t* const own = all + begin / run * digits;
    for (std::int64_t index = begin; index < end; ++index) ++own[digit(keys[index])];
  });
  std::int32_t total = 0;
  for (std::int64_t value = 0; value < digits; ++value) {
    for (std::size_t place = value; place < places.size(); place += digits) {
      const std::int32_t counted = places[place];
      places[place] = total;
      total += counted;
    }
  }
  const std::int32_t* const order = from.order.defined() ? from.order.data<std::int32_t>() : nullptr;
  parallel_ranges(count, run, [&](std::int64_t begin, std::int64_t end) {
    const auto digit_of = digit;  // Locals, which the stores cannot alias.
    const std::int64_t* const old_keys = keys;
    const std::int32_t* const old_order = order;
    auto* const new_keys = to.keys.data<std::int64_t>();
    auto* const new_order = to.order.data<std::int32_t>();
    std::int32_t* const own = places.data() + begin / run * digits;
    for (std::int64_t index = begin; index < end; ++index) {
      const std::int32_t place = own[digit_of(old_keys[index])]++;
      new_keys[place] = old_keys[index];
      new_order[place] = old_order != nullptr ? old_order[index] : static_cast<std::int32_t>(index);
    }
  });
}

}  // namespace

SortedKeys sort(const Tensor& keys, int bits) {
  constexpr int kMaxDigitBits = 11;  // The counters and the lines being written stay in the cache.
  const std::int64_t passes = std::max<std::int64_t>(divide_up(bits, kMaxDigitBits), 1);
  const auto digit_bits = static_cast<unsigned>(divide_up(bits, passes));
  SortedKeys sorted = {keys};
  for (unsigned pass = 0; pass < passes; ++pass) {
    const SortedKeys next = {Tensor::empty({keys.count()}, DType::int64),
                             Tensor::empty({keys.count()}, DType::int32)};
    sort_by_digit(sorted, pass * digit_bits, digit_bits, next);
    sorted = next;
  }
  return sorted;
}

}  // namespace lode::cpu
