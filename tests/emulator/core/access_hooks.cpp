// Emulated kernels are compiled with -fsanitize=thread,alignment, which makes the compiler call a function
// before every load and store. The sanitizers' own libraries are not linked: these functions take their
// place.

#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "emulator/core/access_rules.h"
#include "emulator/core/device_calls.h"

// NOLINTBEGIN(readability-identifier-naming, bugprone-macro-parentheses): the toolchain's names.

// The linker's names for the ends of the program, between which lie its constants.
extern "C" const char __executable_start[], _end[];

namespace lode::emulator {
namespace {

enum class Access : std::uint8_t { read, write, atomic };

template <Access kAccess>
[[gnu::always_inline]] inline void check_words(const AccessRules& rules, Stamp* stamps, std::size_t bytes) {
  for (std::size_t word = 0; word < (bytes + 3) / 4; ++word) {
    const Stamp stamp = stamps[word];
    if (stamp == kUnowned) trap(kAccess == Access::read ? "a read out of bounds" : "a write out of bounds");
    if (stamp == kUninitialized && kAccess != Access::write) trap("a read of uninitialised memory");
    if (rules.races_with(stamp)) trap("a race: another thread wrote here, with no barrier between");
    if (kAccess != Access::read) stamps[word] = kAccess == Access::write ? rules.own : kSettled;
  }
}

template <Access kAccess>
[[gnu::always_inline]] inline void check(const void* place, std::size_t bytes) {
  const AccessRules* const rules = active_rules;
  if (rules == nullptr || rules->stacks.holds(place) || bytes == 0) return;
  if (rules->shared.holds(place)) {
    if (rules->shared.offset(place) + bytes > rules->shared.bytes)
      trap("an access past the end of shared memory");
    return check_words<kAccess>(*rules, rules->shared_stamps + rules->shared.offset(place) / 4, bytes);
  }
  if (rules->global.holds(place)) return check_words<kAccess>(*rules, rules->global.stamp_of(place), bytes);
  if (kAccess == Access::read &&
      (rules->arguments.holds(place) || (place >= __executable_start && place < _end)))
    return;
  trap("an access outside this GPU's memory and this block's shared memory");
}

}  // namespace

extern "C" {

#define LODE_ACCESS_HOOKS(bytes)                    \
  void __tsan_read##bytes(void* place) {            \
    check<Access::read>(place, bytes);              \
  }                                                 \
  void __tsan_write##bytes(void* place) {           \
    check<Access::write>(place, bytes);             \
  }                                                 \
  void __tsan_unaligned_read##bytes(void* place) {  \
    check<Access::read>(place, bytes);              \
  }                                                 \
  void __tsan_unaligned_write##bytes(void* place) { \
    check<Access::write>(place, bytes);             \
  }
LODE_ACCESS_HOOKS(1)
LODE_ACCESS_HOOKS(2)
LODE_ACCESS_HOOKS(4)
LODE_ACCESS_HOOKS(8)
LODE_ACCESS_HOOKS(16)

void __tsan_read_range(void* place, std::size_t bytes) {
  check<Access::read>(place, bytes);
}
void __tsan_write_range(void* place, std::size_t bytes) {
  check<Access::write>(place, bytes);
}

// Clang calls these for whole structs.
void* __tsan_memmove(void* target, const void* source, std::size_t bytes) {
  check<Access::read>(source, bytes);
  check<Access::write>(target, bytes);
  return std::memmove(target, source, bytes);
}
void* __tsan_memcpy(void* target, const void* source, std::size_t bytes) {
  return __tsan_memmove(target, source, bytes);
}
void* __tsan_memset(void* target, int value, std::size_t bytes) {
  check<Access::write>(target, bytes);
  return std::memset(target, value, bytes);
}

// These replace the atomic operations themselves, also in the host code of the same files.
#define LODE_ATOMIC_UPDATE(bits, name, built_in)                                                          \
  std::uint##bits##_t __tsan_atomic##bits##_##name(std::uint##bits##_t* place, std::uint##bits##_t value, \
                                                   int) {                                                 \
    check<Access::atomic>(place, bits / 8);                                                               \
    return built_in(place, value, __ATOMIC_SEQ_CST);                                                      \
  }
#define LODE_ATOMIC_HOOKS(bits)                                                                              \
  LODE_ATOMIC_UPDATE(bits, store, __atomic_exchange_n)                                                       \
  LODE_ATOMIC_UPDATE(bits, fetch_add, __atomic_fetch_add)                                                    \
  LODE_ATOMIC_UPDATE(bits, fetch_or, __atomic_fetch_or)                                                      \
  LODE_ATOMIC_UPDATE(bits, fetch_sub, __atomic_fetch_sub)                                                    \
  std::uint##bits##_t __tsan_atomic##bits##_load(const std::uint##bits##_t* place, int) {                    \
    check<Access::read>(place, bits / 8);                                                                    \
    return __atomic_load_n(place, __ATOMIC_SEQ_CST);                                                         \
  }                                                                                                          \
  int __tsan_atomic##bits##_compare_exchange_strong(                                                         \
      std::uint##bits##_t* place, std::uint##bits##_t* expected, std::uint##bits##_t desired, int, int) {    \
    check<Access::atomic>(place, bits / 8);                                                                  \
    return __atomic_compare_exchange_n(place, expected, desired, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST); \
  }                                                                                                          \
  std::uint##bits##_t __tsan_atomic##bits##_compare_exchange_val(                                            \
      std::uint##bits##_t* place, std::uint##bits##_t expected, std::uint##bits##_t desired, int, int) {     \
    __tsan_atomic##bits##_compare_exchange_strong(place, &expected, desired, 0, 0);                          \
    return expected;                                                                                         \
  }
LODE_ATOMIC_HOOKS(8)
LODE_ATOMIC_HOOKS(32)
LODE_ATOMIC_HOOKS(64)

void __tsan_init() {}
void __tsan_func_entry(void* /*caller*/) {}
void __tsan_func_exit() {}
void __tsan_vptr_read(void** /*place*/) {}
void __tsan_vptr_update(void** /*place*/, void* /*value*/) {}

void __ubsan_handle_type_mismatch_v1(void* /*description*/, void* place) {
  if (active_rules != nullptr) trap("a misaligned access");
  std::fprintf(stderr, "host code uses the misaligned address %p\n", place);
  std::abort();
}
void __ubsan_handle_alignment_assumption(void* description, void* place) {
  __ubsan_handle_type_mismatch_v1(description, place);
}

}  // extern "C"
}  // namespace lode::emulator

// NOLINTEND(readability-identifier-naming, bugprone-macro-parentheses)
