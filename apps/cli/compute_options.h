#pragma once

#include <lode/engine/device.h>

#include <cstdint>
#include <optional>
#include <string>

#include "cli/command.h"

namespace lode {

/// --device, --threads, --precision, --tf32 and --profile, which every computing command takes.
struct ComputeOptions {
  std::string device = "cpu";
  std::optional<std::int64_t> threads;
  std::string precision;
  bool tf32 = false;
  bool profile = false;

  void declare(Options& options);
};

/// Puts those options into effect: checks the device and the precision, and sets the threads. With --profile
/// it times the operations during its life, and prints them to stderr at its end.
class ComputeScope {
 public:
  explicit ComputeScope(const ComputeOptions& options);
  ~ComputeScope();
  ComputeScope(const ComputeScope&) = delete;
  ComputeScope& operator=(const ComputeScope&) = delete;

  Device device() const { return device_; }

 private:
  Device device_;
  bool profile_;
};

}  // namespace lode
