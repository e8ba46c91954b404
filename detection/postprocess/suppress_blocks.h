#pragma once

// Greedy suppression on a GPU, a band of the list at a time. A block for each box marks the later boxes of
// the band that it would suppress, and a block for each frame sweeps those marks. They take 2 MB a frame at
// most.

#include <lode/engine/detail/cuda_launch.h>

#include "engine/atomics.h"
#include "engine/cuda_warp.h"
#include "layers/records.h"
#include "postprocess/suppress_parts.h"

namespace lode::nms {

inline constexpr int kBandWords = 128;  // Each has a thread.
inline constexpr int kBandBoxes = kBandWords * kWordBits;

__device__ __forceinline__ std::uint32_t bit_of(int index) {
  return 1U << static_cast<unsigned>(index % kWordBits);
}

/// The boxes in a band that starts at `first`.
LODE_HOST_DEVICE inline int band_size(const Boxes& boxes, std::int64_t first) {
  return static_cast<int>(boxes.per_frame - first < kBandBoxes ? boxes.per_frame - first : kBandBoxes);
}

/// A block's search for the boxes that one box overlaps, in shared memory.
struct Search {
  std::uint32_t words[kBandWords];
  std::int32_t near[kBandBoxes];
  std::int32_t near_count;

  /// Sets bit i of `words`, for i in [begin, end), if the box at `place` overlaps that at `first + i`. Few
  /// pairs need the exact overlap. Listing them first lets the lanes of a warp work on them side by side.
  __device__ void run(const Boxes& boxes, std::int64_t place, std::int64_t first, int begin, int end,
                      float limit) {
    const auto thread = static_cast<int>(threadIdx.x);
    words[thread] = 0;
    if (thread == 0) near_count = 0;
    __syncthreads();
    for (int other = begin + thread; other < end; other += kBandWords) {
      if (boxes.may_overlap(place, first + other, limit) && boxes.list[first + other].score >= 0)
        near[fetch_add(&near_count, 1)] = other;
    }
    __syncthreads();
    for (int slot = thread; slot < near_count; slot += kBandWords) {
      const int other = near[slot];
      if (boxes.overlap_exactly(place, first + other, limit))
        set_bits(&words[other / kWordBits], bit_of(other));
    }
    __syncthreads();
  }
};

/// For each box of a band, a row with a bit for each box that it suppresses. A box that is out already marks
/// itself, and has no other word.
struct Band {
  std::int64_t first;
  int size, words;
  std::uint32_t* marks;  // [frames, size, words].

  __device__ std::uint32_t* row(std::int64_t frame, int box) const {
    return marks + (frame * size + box) * words;
  }
};

struct MarkBand {
  static constexpr int kThreads = kBandWords;
  struct Shared {
    Search search;
    std::int32_t beaten_by;
  };

  Boxes boxes;
  Kept kept;
  Band band;
  float overlap;

  /// Whether a box that stayed in an earlier band suppresses this one.
  __device__ bool is_beaten(std::int64_t frame, std::int64_t place) const {
    if (band.first == 0) return false;
    std::int32_t& beaten_by = cuda::shared<Shared>().beaten_by;
    if (threadIdx.x == 0) beaten_by = 0;
    __syncthreads();
    for (std::int64_t slot = threadIdx.x; slot < kept.counts[frame]; slot += kThreads) {
      if (boxes.overlap(frame * boxes.per_frame + kept.ranks[frame * kept.limit + slot], place, overlap))
        fetch_add(&beaten_by, 1);
    }
    __syncthreads();
    return beaten_by > 0;
  }

  __device__ void operator()() const {
    const std::int64_t frame = blockIdx.x / band.size;
    const auto box = static_cast<int>(blockIdx.x % band.size);
    const std::int64_t start = frame * boxes.per_frame + band.first;
    if (kept.counts[frame] == kept.limit) return;
    if (!boxes.is_live(frame, band.first + box) || is_beaten(frame, start + box)) {
      if (threadIdx.x == 0) band.row(frame, box)[box / kWordBits] = bit_of(box);
      return;
    }
    Search& search = cuda::shared<Shared>().search;
    search.run(boxes, start + box, start, box + 1, band.size, overlap);
    if (static_cast<int>(threadIdx.x) < band.words)
      band.row(frame, box)[threadIdx.x] = search.words[threadIdx.x];
  }
};

/// Each thread knows which of a word's boxes are gone. In turn, each settles which of its boxes stay, and the
/// later threads strike out what those suppress.
struct SweepBand {
  static constexpr int kThreads = kBandWords;
  struct Shared {
    std::uint32_t within_word[kWordBits][kBandWords];  // What each box marks in its own word.
    std::uint32_t staying[kBandWords];
  };

  Kept kept;
  Band band;

  /// The greedy pass over this thread's boxes, after `count` have stayed.
  __device__ std::uint32_t settle(std::uint32_t gone, std::int64_t count) const {
    std::uint32_t staying = 0;
    while (~gone != 0 && count < kept.limit) {
      const int bit = cuda::warp::lowest_bit(~gone);
      staying |= bit_of(bit);
      gone |= bit_of(bit) | cuda::shared<Shared>().within_word[bit][threadIdx.x];
      kept.ranks[blockIdx.x * kept.limit + count++] =
          static_cast<std::int32_t>(band.first + threadIdx.x * kWordBits + bit);
    }
    return staying;
  }

  __device__ void operator()() const {
    const std::int64_t frame = blockIdx.x;
    const auto own = static_cast<int>(threadIdx.x);
    auto& memory = cuda::shared<Shared>();
    std::int32_t count = kept.counts[frame];
    if (count == kept.limit) return;

    std::uint32_t gone = 0;
#pragma unroll
    for (int bit = 0; bit < kWordBits; ++bit) {
      const int box = own * kWordBits + bit;
      const std::uint32_t marks = box < band.size ? band.row(frame, box)[own] : bit_of(bit);
      memory.within_word[bit][own] = marks;
      gone |= marks & bit_of(bit);
    }
    for (int word = 0; word < band.words && count < kept.limit; ++word) {
      if (own == word) memory.staying[word] = settle(gone, count);
      __syncthreads();
      const std::uint32_t staying = memory.staying[word];
      count += __popc(staying);
      if (own <= word || own >= band.words || staying == 0) continue;
      const std::uint32_t* const marks = band.row(frame, word * kWordBits) + own;
#pragma unroll
      for (int bit = 0; bit < kWordBits; ++bit)
        gone |= (staying & bit_of(bit)) != 0 ? marks[bit * band.words] : 0;
    }
    if (own == 0) kept.counts[frame] = count;
  }
};

/// A block for each box that stayed finds its voters. One thread adds them up, which fixes the order.
struct VoteInBlock {
  static constexpr int kThreads = kBandWords;
  using Shared = Search;

  Boxes boxes;
  Kept kept;
  float overlap;
  ScoredBox* result;

  __device__ void operator()() const {
    const std::int64_t frame = blockIdx.x / kept.limit;
    if (blockIdx.x % kept.limit >= kept.counts[frame]) return;
    const std::int64_t start = frame * boxes.per_frame;
    const std::int64_t place = start + kept.ranks[blockIdx.x];
    auto& search = cuda::shared<Shared>();
    Vote vote = {boxes.list[place]};
    for (std::int64_t first = 0; first < boxes.per_frame; first += kBandBoxes) {
      const int size = band_size(boxes, first);
      search.run(boxes, place, start + first, 0, size, overlap);
      for (int word = 0; threadIdx.x == 0 && word * kWordBits < size; ++word) {
        for (std::uint32_t bits = search.words[word]; bits != 0; bits &= bits - 1) {
          const ScoredBox& voter =
              boxes.list[start + first + word * kWordBits + cuda::warp::lowest_bit(bits)];
          if (vote.admits(voter)) vote.add(voter);
        }
      }
      __syncthreads();
    }
    if (threadIdx.x == 0) result[blockIdx.x].box = vote.mean();
  }
};

inline void keep_in_blocks(Device device, std::int64_t frames, const Boxes& boxes, const Kept& kept,
                           float overlap) {
  if (frames == 0) return;
  const int longest = band_size(boxes, 0);
  const Tensor marks = Tensor::empty({frames, longest, divide_up(longest, kWordBits)}, DType::int32, device);
  for (std::int64_t first = 0; first < boxes.per_frame; first += kBandBoxes) {
    const int size = band_size(boxes, first);
    const Band band = {first, size, static_cast<int>(divide_up(size, kWordBits)),
                       records<std::uint32_t>(marks)};
    cuda::launch(device, static_cast<unsigned>(frames * size), MarkBand{boxes, kept, band, overlap});
    cuda::launch(device, static_cast<unsigned>(frames), SweepBand{kept, band});
  }
}

}  // namespace lode::nms
