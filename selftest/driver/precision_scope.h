#pragma once

#include <lode/engine/precision.h>

namespace lode::selftest {

/// Sets the precision for its lifetime.
class PrecisionScope {
 public:
  explicit PrecisionScope(Precision wanted) { set_precision(wanted); }
  ~PrecisionScope() { set_precision(previous_); }
  PrecisionScope(const PrecisionScope&) = delete;
  PrecisionScope& operator=(const PrecisionScope&) = delete;

 private:
  Precision previous_ = precision();
};

}  // namespace lode::selftest
