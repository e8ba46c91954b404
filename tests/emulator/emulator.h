#pragma once

// What tests can set on the CUDA emulator and read from it. docs/cuda.md describes what it checks.

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace lode::emulator {

/// The order in which blocks, threads and streams get their turn.
enum class Order : std::uint8_t { rising, falling, shuffled };

inline constexpr int kGpus = 2;

struct Settings {
  Order order = Order::shuffled;
  /// Whether touching a word that another thread wrote, with no barrier between, is a fault.
  bool reports_races = true;
  std::int64_t memory_bytes = std::int64_t{1} << 31U;  // Of each GPU.
  int driver_version = 99'000;                         // 0 for no driver.
  int visible_gpus = kGpus;
  int compiled_for = 89;
  std::string missing_library;  // dlopen fails for files whose name holds this.
  enum class Refusal : std::uint8_t {
    never,
    when_planning,
    when_running,
    in_bf16
  } cudnn_refuses = Refusal::never;
  int cudnn_status = 3002;                  // With which it refuses: an unsupported shape.
  std::int64_t cudnn_workspace_bytes = 0;   // Beyond the little that it always wants.
  double cudnn_filter_gradient_factor = 1;  // A planted error.
  /// NCCL's copies never arrive, and its communicators report that.
  bool network_is_down = false;
};

struct Counters {
  std::int64_t launches = 0;  // Of Lode's own kernels.
  std::int64_t blas_calls = 0;
  std::int64_t dnn_calls = 0;
  std::int64_t dnn_plans = 0;
  std::int64_t sorts = 0;
  std::int64_t scans = 0;
  std::int64_t allocations = 0;
  std::int64_t synchronizations = 0;  // Times that the host waited for unfinished work.
  std::int64_t bytes_to_device = 0;
  std::int64_t bytes_to_host = 0;

  std::int64_t library_calls() const { return blas_calls + dnn_calls + sorts + scans; }
};

Settings& settings();
Counters& counters();

/// Runs all queued work, and returns the first fault, or nothing. As on a GPU, every later call would have
/// reported it; this clears it.
std::string take_fault();

/// Each library file and symbol that has been looked up so far.
std::vector<std::pair<std::string, std::string>> imported_symbols();

/// Changes the settings until the end of the scope. Work queued in the scope runs under them.
class SettingsScope {
 public:
  explicit SettingsScope(Settings changed);
  ~SettingsScope();
  SettingsScope(const SettingsScope&) = delete;
  SettingsScope& operator=(const SettingsScope&) = delete;

 private:
  Settings previous_;
};

}  // namespace lode::emulator
