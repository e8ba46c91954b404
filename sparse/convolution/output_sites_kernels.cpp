// The sites of a strided convolution's result, in the canonical order. Each input names the cells that it
// makes active. A grid of moderate size collects them as bits, which are then in order already; on a huge one
// they are sorted.

#include <lode/engine/parallel_for.h>

#include "convolution/maps.h"
#include "engine/arguments.h"
#include "engine/atomics.h"

namespace lode {
namespace {

/// The outputs [first, last] along one axis.
struct Span {
  std::int64_t first, last;
};

struct Reach {
  const Cell* inputs;
  Layout output;
  Window window;
  SiteRule rule;

  /// In 32 bits, where a division is several times faster.
  LODE_HOST_DEVICE static std::int64_t divide(std::int64_t place, std::int64_t stride) {
    return static_cast<std::uint32_t>(place) / static_cast<std::uint32_t>(stride);
  }

  LODE_HOST_DEVICE Span span(std::int64_t input, std::int64_t size, std::int64_t stride, std::int64_t padding,
                             std::int64_t outputs) const {
    const bool is_reached = rule == SiteRule::reached;
    const std::int64_t least = is_reached ? input + padding - size + stride : input;
    const std::int64_t last = divide(is_reached ? input + padding : input, stride);
    return {divide(least > 0 ? least : 0, stride), last < outputs ? last : outputs - 1};
  }

  /// Calls visit(key) for each cell that the input makes active.
  template <class Visit>
  LODE_HOST_DEVICE void of(std::int64_t row, const Visit& visit) const {
    const Cell cell = inputs[row];
    const Span zs = span(cell.z, window.size.z, window.stride.z, window.padding.z, output.size.z);
    const Span ys = span(cell.y, window.size.y, window.stride.y, window.padding.y, output.size.y);
    const Span xs = span(cell.x, window.size.x, window.stride.x, window.padding.x, output.size.x);
    for (std::int64_t y = ys.first; y <= ys.last; ++y) {
      for (std::int64_t x = xs.first; x <= xs.last; ++x) {
        for (std::int64_t z = zs.first; z <= zs.last; ++z) visit(output.key(cell.batch, z, y, x));
      }
    }
  }
};

/// Writes `most` keys for each input, with "no key" to fill.
struct ListSites {
  Reach reach;
  std::int64_t most;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    std::int64_t next = row * most;
    reach.of(row, [&](std::int64_t key) { keys[next++] = key; });
    while (next < (row + 1) * most) keys[next++] = reach.output.no_key();
  }
};

constexpr std::int64_t kWordBits = 64;
constexpr std::int64_t kGroupWords = 8;

struct MarkSites {
  Reach reach;
  std::int64_t* words;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    reach.of(row, [&](std::int64_t key) {
      set_bits(words + key / kWordBits, std::uint64_t{1} << static_cast<unsigned>(key % kWordBits));
    });
  }
};

LODE_HOST_DEVICE inline int lowest_bit(std::uint64_t bits) {
#ifdef __CUDA_ARCH__
  return __ffsll(static_cast<long long>(bits)) - 1;
#else
  return __builtin_ctzll(bits);
#endif
}

/// Calls visit(key) for each bit that is set in a group of words, in rising order.
template <class Visit>
LODE_HOST_DEVICE void for_each_mark(const std::int64_t* words, std::int64_t group, const Visit& visit) {
  for (std::int64_t word = group * kGroupWords; word < (group + 1) * kGroupWords; ++word) {
    for (auto bits = static_cast<std::uint64_t>(words[word]); bits != 0; bits &= bits - 1)
      visit(word * kWordBits + lowest_bit(bits));
  }
}

struct CountMarks {
  const std::int64_t* words;
  std::int32_t* counts;

  LODE_HOST_DEVICE void operator()(std::int64_t group) const {
    std::int32_t count = 0;
    for_each_mark(words, group, [&](std::int64_t /*key*/) { ++count; });
    counts[group] = count;
  }
};

struct CollectMarks {
  const std::int64_t* words;
  const std::int32_t *counts, *so_far;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t group) const {
    if (counts[group] == 0) return;
    std::int64_t next = so_far[group] - counts[group];
    for_each_mark(words, group, [&](std::int64_t key) { keys[next++] = key; });
  }
};

Pending<Tensor> keys_by_marking(const SiteSet& input, const Reach& reach, std::int64_t groups) {
  const Device device = input.device();
  const Tensor words = Tensor::zeros({groups * kGroupWords}, DType::int64, device);
  parallel_for(device, input.count(), MarkSites{reach, words.data<std::int64_t>()}, 1024);
  const Tensor counts = Tensor::empty({groups}, DType::int32, device);
  parallel_for(device, groups, CountMarks{words.data<std::int64_t>(), counts.data<std::int32_t>()}, 256);
  const Tensor so_far = backend(device).running_sum(counts);
  const auto collect = [=](std::int64_t count) {
    Tensor keys = Tensor::empty({count}, DType::int64, device);
    parallel_for(device, groups,
                 CollectMarks{words.data<std::int64_t>(), counts.data<std::int32_t>(),
                              so_far.data<std::int32_t>(), keys.data<std::int64_t>()},
                 256);
    return keys;
  };
  return {so_far, collect};
}

Pending<Tensor> keys_by_sorting(const SiteSet& input, const Reach& reach, std::int64_t most) {
  const Tensor listed = Tensor::empty({input.count() * most}, DType::int64, input.device());
  parallel_for(input.device(), input.count(), ListSites{reach, most, listed.data<std::int64_t>()});
  const Tensor sorted = sort_keys(listed, reach.output).keys;
  return collect_runs(sorted, mark_run_starts(sorted, reach.output)).then([](const Runs& runs) {
    return runs.keys;
  });
}

}  // namespace

Pending<Sites> output_sites(const SiteSet& input, const Window& window, SiteRule rule, const Dims& grid) {
  const Reach reach = {input.cell_data(), checked_layout("strided_conv", input.layout.batch_size, grid),
                       window, rule};
  const Triple spread = {divide_up(window.size.z, window.stride.z), divide_up(window.size.y, window.stride.y),
                         divide_up(window.size.x, window.stride.x)};
  const std::int64_t most = rule == SiteRule::reached ? spread.volume() : 1;
  require_countable("strided_conv", input.count() * most);
  // Scanning a group costs about as much as sorting one key.
  const std::int64_t groups = divide_up(reach.output.no_key(), kGroupWords * kWordBits);
  const Pending<Tensor> pending = groups <= input.count() * most ? keys_by_marking(input, reach, groups)
                                                                 : keys_by_sorting(input, reach, most);
  return pending.then([frames = input.layout.batch_size, grid](const Tensor& keys) {
    return sites_from_keys(keys, frames, grid);
  });
}

}  // namespace lode
