// The memory pool, the threads and the profiler.

#include <lode/engine/detail/threads.h>
#include <lode/engine/ops.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <atomic>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include "engine/backend.h"
#include "engine/check.h"
#include "engine/cpu_targets.h"
#include "engine/profile.h"
#include "runtime/arena.h"
#include "runtime/memory_pool.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

/// A source of memory that keeps count, and runs out at `limit`.
struct CountedMemory {
  std::int64_t limit = 1 << 30;
  std::int64_t held = 0;
  int requests = 0;
  std::map<std::byte*, std::vector<std::byte>> blocks;

  MemoryPool::Source source() {
    return {[this](std::int64_t bytes) -> std::byte* {
              if (held + bytes > limit) return nullptr;
              ++requests;
              held += bytes;
              std::vector<std::byte> block(bytes);
              std::byte* const start = block.data();
              blocks[start] = std::move(block);
              return start;
            },
            [this](std::byte* block) {
              held -= std::ssize(blocks.at(block));
              blocks.erase(block);
            }};
  }
};

TEST_CASE("the pool reuses a block for a request of about its size") {
  CountedMemory memory;
  {
    MemoryPool pool(memory.source());
    std::byte* const first = pool.allocate(100'000);
    std::byte* const second = pool.allocate(100'000);
    CHECK(first != second);
    CHECK_GE(memory.blocks.at(first).size(), 100'000);
    pool.release(first);
    std::byte* const small = pool.allocate(1000);
    CHECK(small != first);
    CHECK(pool.allocate(90'000) == first);
    CHECK_EQ(memory.requests, 3);
    CHECK_EQ(pool.usage().in_use, memory.held);
    for (std::byte* block : {first, second, small}) pool.release(block);
    CHECK_EQ(pool.usage().in_use, 0);
    CHECK_EQ(pool.usage().idle, memory.held);
  }
  CHECK_EQ(memory.held, 0);
}

TEST_CASE("the pool gives its idle blocks back before it gives up") {
  CountedMemory memory{.limit = 110'000};
  MemoryPool pool(memory.source());
  pool.release(pool.allocate(20'000));
  std::byte* const large = pool.allocate(100'000);
  REQUIRE(large != nullptr);
  CHECK(pool.allocate(20'000) == nullptr);
  pool.release(large);
  CHECK_EQ(pool.usage().in_use, 0);
}

TEST_CASE("the arena's blocks never overlap, and merge again in whatever order they are released") {
  Arena arena(60'000'000);
  RandomStream random(RandomKey(0));
  std::vector<std::pair<std::byte*, std::int64_t>> blocks;
  const auto release_one = [&] {
    std::swap(blocks[random.below(std::ssize(blocks))], blocks.back());
    arena.release(blocks.back().first);
    blocks.pop_back();
  };
  for (int round = 0; round < 600; ++round) {
    if (blocks.size() > 20) release_one();
    const std::int64_t bytes = 1 + random.below(round % 3 == 0 ? 1'000'000 : 1000);
    std::byte* const block = arena.allocate(bytes);
    for (const auto& [other, size] : blocks) CHECK((block + bytes <= other || other + size <= block));
    blocks.emplace_back(block, bytes);
  }
  while (!blocks.empty()) release_one();
  CHECK_EQ(arena.usage().in_use, 0);
  // A hundred megabytes have passed through it, and all that it holds is one block again.
  const std::int64_t reserved = arena.usage().reserved;
  CHECK_LT(reserved, 70'000'000);
  arena.release(arena.allocate(reserved - 64));
  CHECK_EQ(arena.usage().reserved, reserved);
}

TEST_CASE("the arena grows for a request that fits nowhere") {
  Arena arena(60'000'000);
  std::byte* const small = arena.allocate(1);
  const std::int64_t first = arena.usage().reserved;
  std::byte* const large = arena.allocate(first);
  large[first - 1] = std::byte{1};
  CHECK_GT(arena.usage().reserved, 2 * first);
  for (std::byte* block : {small, large}) arena.release(block);
  CHECK_EQ(arena.usage().in_use, 0);
}

TEST_CASE("tensors are aligned to cache lines, and return their memory") {
  const std::int64_t before = cpu_memory().usage().in_use;
  for (const std::int64_t size : {0, 1, 1000})
    CHECK_EQ(reinterpret_cast<std::uintptr_t>(Tensor::empty({size}).data<float>()) % 64, 0);
  CHECK_EQ(cpu_memory().usage().in_use, before);
}

TEST_CASE("parallel ranges cover each index once, in pieces that do not depend on the threads") {
  for (const int count : {1, 3}) {
    const ThreadCountScope threads(count);
    std::vector<std::int64_t> piece_of(25);
    parallel_ranges(25, 10, [&](std::int64_t begin, std::int64_t end) {
      for (std::int64_t i = begin; i < end; ++i) piece_of[i] += begin + 1;
    });
    for (std::int64_t i = 0; i < 25; ++i) CHECK_EQ(piece_of[i], i / 10 * 10 + 1);
  }
}

TEST_CASE("tasks may nest, and an error in one reaches the caller") {
  const ThreadCountScope threads(2);
  std::atomic<int> calls = 0;
  parallel_tasks(4, [&](std::int64_t) { parallel_tasks(5, [&](std::int64_t) { ++calls; }); });
  CHECK_EQ(calls.load(), 20);
  check_error([] { parallel_tasks(8, [](std::int64_t task) { require(task != 5, "task {} broke", task); }); },
              {"task 5 broke"});
}

TEST_CASE("sorting keeps equal keys in order, however many threads share the keys") {
  for (const int bits : {0, 7, 23, 40}) {
    std::vector<std::int64_t> keys(30'011);
    for (std::int64_t index = 0; index < std::ssize(keys); ++index)
      keys[index] = static_cast<std::int64_t>(RandomKey(0).bits(index % 20'000) % (std::uint64_t{1} << bits));
    std::vector<std::int32_t> expected(keys.size());
    std::iota(expected.begin(), expected.end(), 0);
    std::ranges::stable_sort(expected, {}, [&](std::int32_t index) { return keys[index]; });
    for (const int count : {1, 3}) {
      const ThreadCountScope threads(count);
      const bool is_right =
          backend({}).sort(Tensor::from(keys, {std::ssize(keys)}), bits).order.to_vector<std::int32_t>() ==
          expected;
      CHECK(is_right);
    }
  }
}

TEST_CASE("the weight gradient has the same bits whether or not it passes over zeros") {
  // 96 channels end in half a word, and 2500 rows make two chunks of many panels.
  const auto draw = [](std::int64_t columns) {
    std::vector<float> numbers(2500 * columns);
    for (std::int64_t index = 0; index < std::ssize(numbers); ++index)
      numbers[index] = static_cast<float>(RandomKey(columns).uniform(index) - 0.5);
    return Tensor::from(numbers, {2500, columns});
  };
  const Tensor x = relu(draw(96));
  const Tensor gradient = draw(129);
  for (const std::string& name : cpu_targets()) {
    const CpuTargetScope target(name);
    // One more column does not fill the registers, and so takes the plain way.
    const bool is_same =
        values(backend({}).matmul_weight_gradient(x, slice(gradient, 1, 0, 128).contiguous())) ==
        values(slice(backend({}).matmul_weight_gradient(x, gradient), 1, 0, 128));
    CHECK_MESSAGE(is_same, name);
  }
}

TEST_CASE("choosing an instruction set changes the kernel that runs") {
  const std::vector<std::string> names = cpu_targets();
  const double widest = run_multiply_adds(1);
  {
    // The last is the portable fallback, whose vectors are never wider.
    const CpuTargetScope target(names.back());
    CHECK_LE(run_multiply_adds(1), widest);
    if (names.front().starts_with("AVX") && !names.back().starts_with("AVX"))
      CHECK_LT(run_multiply_adds(1), widest);
  }
  CHECK_EQ(run_multiply_adds(1), widest);
  check_error([] { const CpuTargetScope target("MMX"); }, {"MMX"});
}

std::map<std::string, std::int64_t> calls_by_name(const std::vector<ProfileEntry>& entries) {
  std::map<std::string, std::int64_t> calls;
  for (const ProfileEntry& entry : entries) calls[entry.name] = entry.calls;
  return calls;
}

TEST_CASE("the profiler counts the outermost operations, forward and backward, while it runs") {
  const Tensor x = counting({2, 2}).as_leaf();
  exp(x);
  start_profile();
  backward(sum(matmul(matmul(x, x), x)));
  {
    const ProfileScope mine("mine");
    sqrt(x);
  }
  const std::vector<ProfileEntry> entries = stop_profile();
  CHECK(std::ranges::is_sorted(entries, std::greater(), &ProfileEntry::seconds));
  auto calls = calls_by_name(entries);
  CHECK_EQ(calls["matmul"], 2);
  CHECK_EQ(calls["matmul backward"], 2);
  CHECK_EQ(calls["mine"], 1);
  CHECK_FALSE(calls.contains("sqrt"));
  CHECK_FALSE(calls.contains("exp"));

  start_profile();
  CHECK(stop_profile().empty());
}

}  // namespace
}  // namespace lode::test
