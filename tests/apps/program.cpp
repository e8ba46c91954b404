#include "apps/program.h"

#include <doctest/doctest.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <utility>

#include "engine/check.h"
#include "engine/files.h"

namespace lode::test {
namespace {

constexpr std::int64_t kMaxOutputBytes = 64 << 20;

void redirect(int stream, const char* path) {
  dup2(open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600), stream);
}

}  // namespace

Arguments operator+(Arguments first, const Arguments& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Process::Process(const Arguments& arguments, const ProcessOptions& options) {
  Arguments words = Arguments{options.program.empty() ? lode_program() : options.program} + arguments;
  std::vector<char*> pointers;
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  const std::filesystem::path out = streams_ / "out";
  const std::filesystem::path err = streams_ / "err";
  write_file(out, "");
  write_file(err, "");

  id_ = fork();
  require(id_ >= 0, "cannot start a process");
  if (id_ > 0) return;
  redirect(STDOUT_FILENO, out.c_str());
  redirect(STDERR_FILENO, err.c_str());
  if (std::array<int, 2> ends{}; options.is_unheard && pipe(ends.data()) == 0) {
    std::signal(SIGPIPE, SIG_DFL);
    close(ends[0]);
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) dup2(ends[1], stream);
  }
  const auto restrict_to = [](auto resource, const std::optional<std::int64_t>& bytes) {
    if (!bytes) return;
    const rlimit limit = {static_cast<rlim_t>(*bytes), static_cast<rlim_t>(*bytes)};
    setrlimit(resource, &limit);
  };
  restrict_to(RLIMIT_FSIZE, options.max_file_bytes);
#ifndef __SANITIZE_ADDRESS__
  restrict_to(RLIMIT_AS, options.max_memory_bytes);
#endif
  execv(pointers.front(), pointers.data());
  _exit(127);
}

Process::~Process() {
  if (id_ == 0) return;
  send(SIGKILL);
  waitpid(id_, nullptr, 0);
}

bool Process::is_running() const {
  siginfo_t state{};
  return id_ > 0 && waitid(P_PID, id_, &state, WEXITED | WNOHANG | WNOWAIT) == 0 && state.si_pid == 0;
}

void Process::send(int signal) const {
  if (id_ > 0) kill(id_, signal);
}

Outcome Process::wait() {
  int status = 0;
  require(id_ > 0 && waitpid(std::exchange(id_, 0), &status, 0) > 0, "cannot wait for the process");
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status),
          read_file(streams_ / "out", kMaxOutputBytes), read_file(streams_ / "err", kMaxOutputBytes)};
}

Outcome run_lode(const Arguments& arguments, const ProcessOptions& options) {
  return Process(arguments, options).wait();
}

Outcome lode_succeeds(const Arguments& arguments) {
  Outcome outcome = run_lode(arguments);
  REQUIRE_MESSAGE(outcome.exit_code == 0, outcome.err);
  return outcome;
}

void check_outcome(const Outcome& outcome, int exit_code, std::initializer_list<std::string_view> parts) {
  INFO("stderr: ", outcome.err);
  CHECK(outcome.exit_code == exit_code);
  // A sanitizer also exits with 1.
  CHECK(outcome.err.find("Sanitizer") == std::string::npos);
  CHECK(outcome.err.find("runtime error:") == std::string::npos);
  for (const std::string_view part : parts) {
    CHECK_MESSAGE(outcome.err.find(part) != std::string::npos, "it lacks: ", std::string(part));
  }
}

bool lacks(std::string_view program, const char* tests) noexcept {
  return skips(program.empty(), "this build cannot run them", tests);
}

std::filesystem::path lode_program() {
  return LODE_PROGRAM;
}

std::filesystem::path example_program() {
  return LODE_EXAMPLE_PROGRAM;
}

}  // namespace lode::test
