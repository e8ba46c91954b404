#include "cli/compute_options.h"

#include <fmt/core.h>
#include <lode/engine/precision.h>

#include "engine/backend.h"
#include "engine/profile.h"

namespace lode {
namespace {

constexpr int kMaxThreads = 1024;

Device parse_device(const std::string& text) {
  try {
    return Device::parse(text);
  } catch (const Error& error) {
    throw UsageError(fmt::format("--device: {}", error.what()));
  }
}

Precision chosen_precision(const ComputeOptions& options) {
  if (options.tf32 && !options.precision.empty() && options.precision != name_of(Precision::tf32))
    throw UsageError(fmt::format("give --tf32 or --precision {}, not both", options.precision));
  if (options.precision == name_of(Precision::bf16)) return Precision::bf16;
  return options.tf32 || options.precision == name_of(Precision::tf32) ? Precision::tf32 : Precision::float32;
}

void print_profile(const std::vector<ProfileEntry>& entries) {
  double total = 0;
  for (const ProfileEntry& entry : entries) total += entry.seconds;
  print_status(
      fmt::format("{:<36}{:>10}{:>11}{:>11}{:>8}", "operation", "calls", "seconds", "ms a call", "share"));
  for (const ProfileEntry& entry : entries) {
    print_status(fmt::format("{:<36}{:>10}{:>11.3f}{:>11.3f}{:>7.1f}%", entry.name, entry.calls,
                             entry.seconds, 1000 * entry.seconds / static_cast<double>(entry.calls),
                             100 * entry.seconds / total));
  }
  print_status(fmt::format("{:<46}{:>11.3f}", "all operations", total));
}

}  // namespace

void ComputeOptions::declare(Options& options) {
  options.add("--device cpu|cuda[:N]", device, "Where to compute");
  options.add("--threads N", threads, "CPU threads (default: one for each core). Results do not depend on it")
      .between(1, kMaxThreads);
  options
      .add("--precision NAME", precision,
           "What a GPU rounds factors to, to use its tensor cores (default: float32). Changes the results")
      .one_of({"float32", "tf32", "bf16"});
  options.add("--tf32", tf32, "Like --precision tf32, but float32 on a device that lacks it");
  options.add("--profile", profile, "Print the time spent in each operation");
}

ComputeScope::ComputeScope(const ComputeOptions& options)
    : device_(parse_device(options.device)), profile_(options.profile) {
  const Precision precision = chosen_precision(options);
  require_available(device_, options.precision.empty() ? Precision::float32 : precision);
  if (options.threads) set_thread_count(static_cast<int>(*options.threads));
  set_precision(precision);
  if (profile_) start_profile();
}

ComputeScope::~ComputeScope() {
  if (!profile_) return;
  print_profile(stop_profile());
  if (device_.kind == Device::Kind::cuda) print_status(backend(device_).usage().text());
}

}  // namespace lode
