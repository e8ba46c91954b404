#pragma once

// Two passes over a matrix [rows, channels], as batch norm makes them in either direction. The first sums two
// terms over the rows, in parts. In the second every block adds up the parts of its channels, and then works
// on its rows with those totals. The shape alone fixes the order of all sums.
//
// A block has up to 32 channels, its lanes. A thread has kWide of them, and takes runs of 16 rows that lie
// `lines` apart. A run is summed in the terms' own type, and everything after that in double precision.

#include <lode/engine/tensor.h>

#include <algorithm>
#include <bit>

#include "cuda/packs.h"

namespace lode::cuda {

inline constexpr int kColumnThreads = 256;

template <class T>
struct alignas(2 * sizeof(T)) Pair {
  T first, second;
};

struct ColumnPlan {
  static constexpr int kRunRows = 16;

  ColumnPlan(const Tensor& x, int wide)
      : rows(x.size(0)),
        channels(x.size(1)),
        lanes(static_cast<int>(std::min<std::uint64_t>(std::bit_ceil<std::uint64_t>(channels), 32))),
        lines(kColumnThreads / lanes),
        groups(static_cast<int>(divide_up(channels, lanes))) {
    // Enough blocks to fill the largest GPUs, but few enough parts for each to add up again.
    const std::int64_t wanted = std::clamp(512 / groups, 1, 128);
    parts = static_cast<int>(std::clamp<std::int64_t>(divide_up(rows, lines * kRunRows * wide), 1, wanted));
  }
  unsigned blocks() const { return static_cast<unsigned>(groups * parts); }

  __device__ __forceinline__ int part() const { return static_cast<int>(blockIdx.x) / groups; }
  __device__ __forceinline__ std::int64_t channel_of(int lane) const {
    return std::int64_t{blockIdx.x % groups} * lanes + lane;
  }
  template <int kWide>
  __device__ __forceinline__ int first_lane() const {
    return static_cast<int>(threadIdx.x) * kWide % lanes;
  }

  /// Calls visit(begin, end, step) with the elements at which this thread's lanes start in each of its runs.
  template <int kWide, class Visit>
  __device__ __forceinline__ void for_each_run(const Visit& visit) const {
    const int line = static_cast<int>(threadIdx.x) * kWide / lanes;  // Of kWide chunks of lines * 16 rows.
    const std::int64_t channel = channel_of(first_lane<kWide>());
    const int chunk_rows = lines * kRunRows;
    for (std::int64_t row = std::int64_t{part() * kWide + line / lines} * chunk_rows + line % lines;
         row < rows && channel < channels; row += std::int64_t{parts} * kWide * chunk_rows) {
      const std::int64_t end = row + chunk_rows < rows ? row + chunk_rows : rows;
      visit(row * channels + channel, end * channels, lines * channels);
    }
  }

  /// Of the entries of a matrix [count / lanes, lanes] in this thread's lane.
  __device__ __forceinline__ Pair<double> lane_total(const Pair<double>* sums, int count) const {
    Pair<double> total = {0, 0};
    for (int entry = static_cast<int>(threadIdx.x); entry < count; entry += lanes)
      total = {total.first + sums[entry].first, total.second + sums[entry].second};
    return total;
  }

  std::int64_t rows, channels;
  int lanes, lines, groups, parts;
};

/// Calls use(element, load(element)) for each row of a run in order, with several loads under way at a time.
template <class Load, class Use>
__device__ __forceinline__ void walk_run(std::int64_t begin, std::int64_t end, std::int64_t step,
                                         const Load& load, const Use& use) {
  constexpr int kInFlight = 4;
#pragma unroll 1
  for (; begin < end; begin += kInFlight * step) {
    decltype(load(0)) loaded[kInFlight] = {};
#pragma unroll
    for (int i = 0; i < kInFlight; ++i) {
      if (begin + i * step < end) loaded[i] = load(begin + i * step);
    }
#pragma unroll
    for (int i = 0; i < kInFlight; ++i) {
      if (begin + i * step < end) use(begin + i * step, loaded[i]);
    }
  }
}

/// `Terms` has the types `Sum` and `Channel`, and channel(number), load<kWide>(element) and
/// add(loaded, channels, sums).
template <class Terms, int kWide>
struct SumColumns {
  static constexpr int kThreads = kColumnThreads;
  struct Shared {
    Pair<double> sums[kThreads * kWide];
  };

  ColumnPlan plan;
  Terms terms;
  Pair<double>* parts;  // [parts, channels]

  __device__ void operator()() const {
    const auto thread = static_cast<int>(threadIdx.x);
    typename Terms::Channel channels[kWide] = {};
    const std::int64_t first_channel = plan.channel_of(plan.first_lane<kWide>());
#pragma unroll
    for (int i = 0; i < kWide; ++i) {
      if (first_channel < plan.channels) channels[i] = terms.channel(first_channel + i);
    }
    Pair<double> own[kWide] = {};
    plan.for_each_run<kWide>([&](std::int64_t begin, std::int64_t end, std::int64_t step) {
      Pair<typename Terms::Sum> run[kWide] = {};
      walk_run(
          begin, end, step, [&](std::int64_t element) { return terms.template load<kWide>(element); },
          [&](std::int64_t /*element*/, const auto& loaded) { terms.add(loaded, channels, run); });
#pragma unroll
      for (int i = 0; i < kWide; ++i) own[i] = {own[i].first + run[i].first, own[i].second + run[i].second};
    });
    Pair<double>* const sums = shared<Shared>().sums;
#pragma unroll
    for (int i = 0; i < kWide; ++i) sums[thread * kWide + i] = own[i];
    __syncthreads();
    if (thread < plan.lanes && plan.channel_of(thread) < plan.channels)
      parts[plan.part() * plan.channels + plan.channel_of(thread)] = plan.lane_total(sums, kThreads * kWide);
  }
};

/// `Work` has a type `Channel`, which settle(number, totals, stores) gives, load<kWide>(element) and
/// apply(element, loaded, channels). `stores` is true in one block for each channel.
template <class Work, int kWide>
struct UseColumnSums {
  static constexpr int kThreads = kColumnThreads;
  struct Shared {
    Pair<double> sums[kThreads];
    typename Work::Channel channels[32];
  };

  ColumnPlan plan;
  Work work;
  const Pair<double>* parts;  // Null if there was no first pass.
  bool visits_rows;

  __device__ void operator()() const {
    auto& memory = shared<Shared>();
    const auto thread = static_cast<int>(threadIdx.x);
    const std::int64_t channel = plan.channel_of(thread % plan.lanes);
    Pair<double> own = {0, 0};
    if (parts != nullptr && channel < plan.channels) {
#pragma unroll 4
      for (int part = thread / plan.lanes; part < plan.parts; part += plan.lines) {
        const Pair<double> sums = parts[part * plan.channels + channel];
        own = {own.first + sums.first, own.second + sums.second};
      }
    }
    memory.sums[thread] = own;
    __syncthreads();
    if (thread < plan.lanes && channel < plan.channels)
      memory.channels[thread] =
          work.settle(channel, plan.lane_total(memory.sums, kThreads), plan.part() == 0);
    __syncthreads();

    const int lane = plan.first_lane<kWide>();
    if (!visits_rows || plan.channel_of(lane) >= plan.channels) return;
    typename Work::Channel channels[kWide];
#pragma unroll
    for (int i = 0; i < kWide; ++i) channels[i] = memory.channels[lane + i];
    plan.for_each_run<kWide>([&](std::int64_t begin, std::int64_t end, std::int64_t step) {
      walk_run(
          begin, end, step, [&](std::int64_t element) { return work.template load<kWide>(element); },
          [&](std::int64_t element, const auto& loaded) { work.apply(element, loaded, channels); });
    });
  }
};

template <class Terms, int kWide>
inline constexpr int kResidentBlocks<SumColumns<Terms, kWide>> = 2;
template <class Work, int kWide>
inline constexpr int kResidentBlocks<UseColumnSums<Work, kWide>> = 2;

/// The first pass. Its result is for `use_column_sums` with the same kWide.
template <int kWide, class Terms>
Tensor sum_columns(const Tensor& x, const Terms& terms) {
  const ColumnPlan plan(x, kWide);
  Tensor parts = Tensor::empty({plan.parts, plan.channels, 2}, DType::float64, x.device());
  launch(x.device(), plan.blocks(),
         SumColumns<Terms, kWide>{plan, terms, reinterpret_cast<Pair<double>*>(parts.data<double>())});
  return parts;
}

template <int kWide, class Work>
void use_column_sums(const Tensor& x, const Tensor& parts, const Work& work, bool visits_rows) {
  const ColumnPlan plan(x, kWide);
  const auto* const sums =
      parts.defined() ? reinterpret_cast<const Pair<double>*>(parts.data<double>()) : nullptr;
  launch(x.device(), visits_rows ? plan.blocks() : plan.groups,
         UseColumnSums<Work, kWide>{plan, work, sums, visits_rows});
}

}  // namespace lode::cuda
