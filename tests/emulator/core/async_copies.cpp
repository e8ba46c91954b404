// An asynchronous copy spoils its target at once, and lands as late as it may: when its own thread waits for
// it. So a read that comes too early, and one of what was there before, both find uninitialised memory.

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>
#include <vector>

#include "emulator/core/access_rules.h"
#include "emulator/core/device_calls.h"

// NOLINTBEGIN(readability-identifier-naming): the toolchain's names, defined in access_hooks.cpp.
extern "C" void __tsan_read_range(void* place, std::size_t bytes);
extern "C" void __tsan_write_range(void* place, std::size_t bytes);
// NOLINTEND(readability-identifier-naming)

namespace lode::emulator {
namespace {

struct Copy {
  void* target;
  std::array<std::byte, 16> bytes;
  std::size_t size;
  std::size_t group;
};

struct Pipeline {
  Stamp block = 0;
  std::size_t committed = 0;
  std::vector<Copy> copies;
};

Pipeline* const kPipelines = new Pipeline[kMostThreads];  // Never destroyed, since queued work may run late.

/// Calls action(pipeline) for the running thread. The library's code may be instrumented, so the rules are
/// off.
template <class Action>
void with_own_pipeline(const Action& action) {
  const AccessRules* const rules = std::exchange(active_rules, nullptr);
  Pipeline& own = kPipelines[rules->own - rules->barrier_passed];
  if (own.block != rules->block_began) {
    own.copies.clear();
    own.block = rules->block_began;
  }
  action(own, *rules);
  active_rules = rules;
}

void stamp(const AccessRules& rules, const Copy& copy, Stamp value) {
  std::fill_n(rules.shared_stamps + rules.shared.offset(copy.target) / 4, copy.size / 4, value);
}

}  // namespace

void begin_copy(void* target, const void* source, std::size_t bytes) {
  if (bytes != 4 && bytes != 8 && bytes != 16)
    trap("an asynchronous copy of another size than 4, 8 or 16 bytes");
  if ((reinterpret_cast<std::uintptr_t>(target) | reinterpret_cast<std::uintptr_t>(source)) % bytes != 0)
    trap("a misaligned asynchronous copy");
  __tsan_read_range(const_cast<void*>(source), bytes);
  __tsan_write_range(target, bytes);
  with_own_pipeline([&](Pipeline& own, const AccessRules& rules) {
    if (!rules.shared.holds(target) || !rules.global.holds(source))
      trap("an asynchronous copy that is not from global to shared memory");
    Copy& copy = own.copies.emplace_back(Copy{target, {}, bytes, own.committed});
    std::memcpy(copy.bytes.data(), source, bytes);
    stamp(rules, copy, kUninitialized);
  });
}

void commit_copies() {
  with_own_pipeline([](Pipeline& own, const AccessRules& /*rules*/) { ++own.committed; });
}

void finish_copies(std::size_t groups_left) {
  with_own_pipeline([&](Pipeline& own, const AccessRules& rules) {
    std::erase_if(own.copies, [&](const Copy& copy) {
      if (copy.group + groups_left >= own.committed) return false;
      std::memcpy(copy.target, copy.bytes.data(), copy.size);
      stamp(rules, copy, rules.own);
      return true;
    });
  });
}

}  // namespace lode::emulator
