#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/targets.cpp"
#include <cmath>

#include "engine/check.h"
#include "engine/cpu_targets.h"

// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace lode::HWY_NAMESPACE {
namespace {
#include "cpu/vectors.inc"
}  // namespace

double multiply_adds(std::int64_t rounds) {
  constexpr int kChains = 12;  // Enough to keep two units with a latency of five busy.
  const Tag<float> d;
  volatile float opaque = 0.5F;  // The compiler may neither foresee the values nor drop the result.
  const auto factor = hn::Set(d, opaque);
  hn::Vec<Tag<float>> chains[kChains];
#pragma GCC unroll 12
  for (auto& chain : chains) chain = hn::Set(d, opaque);
  for (std::int64_t round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (auto& chain : chains) chain = fused(chain, factor, factor);
  }
#pragma GCC unroll 12
  for (const auto& chain : chains) opaque = hn::GetLane(hn::SumOfLanes(d, chain));
  return 2.0 * kChains * kLanes<float> * static_cast<double>(rounds);
}

}  // namespace lode::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lode {
namespace {

std::string target_name(std::int64_t target) {
  return target == HWY_AVX3 ? "AVX-512" : hwy::TargetName(target);
}

#ifdef HWY_COMPILE_ONLY_STATIC
std::vector<std::int64_t> machine_targets() {
  return {HWY_STATIC_TARGET};
}

void restrict_targets(std::int64_t /*allowed*/) {}
#else
const std::vector<std::int64_t>& machine_targets() {
  static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  return targets;
}

void restrict_targets(std::int64_t allowed) {
  hwy::SetSupportedTargetsForTest(allowed);
  hwy::GetChosenTarget().Update(hwy::SupportedTargets());
}
#endif

}  // namespace

HWY_EXPORT(multiply_adds);

double run_multiply_adds(std::int64_t rounds) {
  return HWY_DYNAMIC_DISPATCH(multiply_adds)(rounds);
}

std::vector<std::string> cpu_targets() {
  std::vector<std::string> names;
  for (const std::int64_t target : machine_targets()) names.push_back(target_name(target));
  return names;
}

CpuTargetScope::CpuTargetScope(std::string_view name) {
  for (const std::int64_t target : machine_targets()) {
    if (target_name(target) != name) continue;
    restrict_targets(target);
    return;
  }
  fail("this machine cannot run the instruction set '{}'", name);
}

CpuTargetScope::~CpuTargetScope() {
  restrict_targets(0);
}

}  // namespace lode
#endif
