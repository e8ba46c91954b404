#include <lode/engine/precision.h>

#include <array>
#include <atomic>

#include "engine/backend.h"
#include "engine/check.h"
#include "engine/full_precision.h"

namespace lode {
namespace {

std::atomic<Precision> chosen = Precision::float32;
thread_local bool is_full = false;

}  // namespace

std::string_view name_of(Precision precision) {
  constexpr std::array<std::string_view, 3> kNames = {"float32", "tf32", "bf16"};
  return kNames.at(static_cast<std::size_t>(precision));
}

Precision precision() {
  return is_full ? Precision::float32 : chosen.load();
}

void set_precision(Precision precision) {
  chosen = precision;
}

void require_available(Device device, Precision precision) {
  if (!backend(device).has_tensor_cores() && precision != Precision::float32)
    fail_for_precision(device, precision);
}

void fail_for_precision(Device device, Precision precision) {
  fail(
      "{} cannot compute in {}, which needs a GPU of sm_80 or later and a build for it. Use the precision "
      "float32",
      device.name(), name_of(precision));
}

bool tf32_allowed() {
  return precision() == Precision::tf32;
}

void set_tf32_allowed(bool allowed) {
  set_precision(allowed ? Precision::tf32 : Precision::float32);
}

FullPrecisionScope::FullPrecisionScope(bool wanted) : was_active_(is_full) {
  is_full = is_full || wanted;
}

FullPrecisionScope::~FullPrecisionScope() {
  is_full = was_active_;
}

bool FullPrecisionScope::is_active() {
  return is_full;
}

}  // namespace lode
