#pragma once

#include <lode/engine/precision.h>

namespace lode {

/// While one that is `wanted` lives, this thread's products are in float32, whatever the precision. So are
/// the derivatives of the `matmul` calls within it. It is for statistics, losses and optimisers.
class FullPrecisionScope {
 public:
  explicit FullPrecisionScope(bool wanted = true);
  ~FullPrecisionScope();
  FullPrecisionScope(const FullPrecisionScope&) = delete;
  FullPrecisionScope& operator=(const FullPrecisionScope&) = delete;

  static bool is_active();

 private:
  bool was_active_;
};

/// For a device without tensor cores.
[[noreturn]] void fail_for_precision(Device device, Precision precision);

}  // namespace lode
