#pragma once

// Runs the real programs, as a user would.

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/paths.h"

namespace lode::test {

using Arguments = std::vector<std::string>;

Arguments operator+(Arguments first, const Arguments& second);

struct Outcome {
  /// Minus the signal's number if one killed the program.
  int exit_code = 0;
  std::string out;
  std::string err;
};

struct ProcessOptions {
  /// Empty for `lode`.
  std::filesystem::path program;
  /// Writing beyond this size fails, as on a full disk.
  std::optional<std::int64_t> max_file_bytes;
  /// Of the address space. The sanitizers need terabytes of that, so under them there is no limit.
  std::optional<std::int64_t> max_memory_bytes;
  /// stdout and stderr are a pipe whose reader has left.
  bool is_unheard = false;
};

/// A running program. It is killed at the end of the scope, unless it was waited for.
class Process {
 public:
  explicit Process(const Arguments& arguments, const ProcessOptions& options = {});
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  bool is_running() const;
  void send(int signal) const;
  Outcome wait();

 private:
  TemporaryFolder streams_;
  pid_t id_ = 0;
};

Outcome run_lode(const Arguments& arguments, const ProcessOptions& options = {});

/// The same, for a command that must succeed.
Outcome lode_succeeds(const Arguments& arguments);

/// Checks the exit code, and that stderr holds every one of `parts`.
void check_outcome(const Outcome& outcome, int exit_code, std::initializer_list<std::string_view> parts);

/// Whether the build found no such program. If so, prints that the named tests are skipped.
bool lacks(std::string_view program, const char* tests) noexcept;

std::filesystem::path lode_program();
std::filesystem::path example_program();

}  // namespace lode::test
