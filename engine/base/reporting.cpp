#include "engine/reporting.h"

#include <fmt/core.h>

#include <cmath>
#include <utility>

namespace lode {

void report_status(const Reporter& reporter, std::string_view line) {
  if (reporter.on_status) reporter.on_status(line);
}

void report_progress(const Reporter& reporter, const Progress& progress) {
  if (reporter.on_progress) reporter.on_progress(progress);
}

std::function<void(std::int64_t)> report_frames(const Reporter& reporter, std::string task,
                                                std::int64_t frames) {
  report_progress(reporter, {.task = task, .total = frames, .unit = "frames", .begins = true});
  return [&reporter, name = std::move(task), frames](std::int64_t done) {
    report_progress(reporter, {name, done, frames, "frames"});
  };
}

std::string duration_text(double seconds) {
  const long whole = std::lround(seconds);
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  return fmt::format("{} h {} min", whole / 3600, whole % 3600 / 60);
}

}  // namespace lode
