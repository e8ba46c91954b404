// Everything that writes to stdout and stderr, so that messages and the progress bar never mix.

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <system_error>

#include "cli/command.h"
#include "cli/progress.h"
#include "cli/quiet.h"
#include "engine/check.h"
#include "engine/reporting.h"

namespace lode {
namespace {

constexpr double kRedrawSeconds = 0.1;
constexpr double kFirstLineSeconds = 2;
constexpr double kLineSeconds = 10;
constexpr int kBarCells = 20;

std::mutex terminal_mutex;
bool bar_on_screen = false;
bool is_quiet = false;

bool is_terminal() {
  static const bool answer = [] {
    const char* const kind = std::getenv("TERM");
    return isatty(STDERR_FILENO) == 1 && (kind == nullptr || std::string_view(kind) != "dumb");
  }();
  return answer;
}

std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

void write_to_stderr(std::string_view text) {
  if (!is_quiet) std::fwrite(text.data(), 1, text.size(), stderr);
}

void erase_bar() {
  if (std::exchange(bar_on_screen, false)) write_to_stderr("\r\x1b[K");
}

// Messages quote file names and file contents, which must not be able to steer the terminal.
std::string without_controls(std::string_view text) {
  std::string shown;
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    const bool is_control = (code < ' ' && letter != '\n' && letter != '\t') || code == 0x7f;
    shown += is_control ? fmt::format("\\x{:02x}", code) : std::string(1, letter);
  }
  return shown;
}

}  // namespace

void set_quiet(bool quiet) {
  const std::scoped_lock lock(terminal_mutex);
  is_quiet = quiet;
}

void print_result(std::string_view text) {
  const std::scoped_lock lock(terminal_mutex);
  if (is_quiet) return;
  erase_bar();
  const std::string shown = without_controls(text);
  std::fwrite(shown.data(), 1, shown.size(), stdout);
  if (!text.ends_with('\n')) std::fputc('\n', stdout);
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return;
  // Nobody misses what a closed pipe would have carried.
  if (errno != EPIPE) fail("cannot write to standard output: {}", std::generic_category().message(errno));
  std::clearerr(stdout);
}

void print_status(std::string_view line) {
  const std::scoped_lock lock(terminal_mutex);
  erase_bar();
  write_to_stderr(without_controls(line) + '\n');
}

void print_warning(std::string_view message) {
  const std::scoped_lock lock(terminal_mutex);
  erase_bar();
  std::fputs(("warning: " + without_controls(message) + '\n').c_str(), stderr);
}

ProgressBar::ProgressBar(std::string label, std::int64_t total, std::string unit, std::int64_t done)
    : label_(std::move(label)),
      total_(total),
      unit_(std::move(unit)),
      first_(done),
      next_seconds_(is_terminal() ? kRedrawSeconds : kFirstLineSeconds) {}

ProgressBar::~ProgressBar() {
  const std::scoped_lock lock(terminal_mutex);
  erase_bar();
}

void ProgressBar::update(std::int64_t done, std::string_view note) {
  const std::scoped_lock lock(terminal_mutex);
  const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
  const bool finished = done >= total_;
  if ((done <= first_ && note.empty()) || (seconds < next_seconds_ && !(finished && shown_))) return;
  shown_ = true;
  next_seconds_ = seconds + (is_terminal() ? kRedrawSeconds : kLineSeconds);

  erase_bar();
  const std::string text = line(done, seconds, note);
  bar_on_screen = is_terminal() && !finished;
  write_to_stderr(bar_on_screen ? text.substr(0, terminal_columns() - 1) : text + '\n');
}

std::string ProgressBar::line(std::int64_t done, double seconds, std::string_view note) const {
  const double rate = static_cast<double>(done - first_) / seconds;
  std::string text = label_;
  if (is_terminal()) {
    const auto filled = std::min(done, total_) * kBarCells / std::max<std::int64_t>(total_, 1);
    text += fmt::format(" [{:<{}}]", std::string(filled, '#'), kBarCells);
  }
  text += fmt::format(" {}/{}, ", done, total_);
  if (done <= first_) return text + std::string(note);
  text += fmt::format("{:.{}f} {}/s, ", rate, rate < 10 ? 2 : 0, unit_);
  text += done < total_ ? duration_text(static_cast<double>(total_ - done) / rate) + " left"
                        : "took " + duration_text(seconds);
  return note.empty() ? text : fmt::format("{}, {}", text, note);
}

Reporter terminal_reporter() {
  const auto show = [bar = std::make_shared<std::optional<ProgressBar>>()](const Progress& progress) {
    if (progress.begins) {
      bar->emplace(std::string(progress.task), progress.total, std::string(progress.unit), progress.done);
    } else if (bar->has_value()) {
      (*bar)->update(progress.done, progress.note);
    }
  };
  return {print_status, show};
}

}  // namespace lode
