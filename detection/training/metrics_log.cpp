#include "detection/metrics_log.h"

#include <lode/engine/log.h>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <functional>

#include "data/json.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

constexpr int kFormat = 1;
constexpr int kDigits = 7;
constexpr std::int64_t kMaxBytes = std::int64_t{4} << 30;

struct Line {
  std::string_view text;
  std::int64_t step = 0;
  /// Absent on a line of scores.
  std::optional<StepResult> result;
};

std::optional<Line> parse_line(std::string_view text) {
  try {
    const Json json = Json::parse(text);
    Line line = {.text = text, .step = json.at("step")};
    if (json.contains("loss")) {
      line.result = {.step = line.step,
                     .loss = json.at("loss"),
                     .gradient_norm = json.at("gradient_norm"),
                     .learning_rate = json.at("learning_rate")};
      for (const auto& [name, value] : json.at("terms").items()) line.result->terms.emplace_back(name, value);
    }
    return line;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

Json object_of(const std::vector<std::pair<std::string, double>>& values) {
  Json object = Json::object();
  for (const auto& [name, value] : values) object[name] = rounded(value, kDigits);
  return object;
}

Json line_start(std::int64_t step, double epoch) {
  return {{"format", kFormat}, {"step", step}, {"epoch", std::round(epoch * 1e4) / 1e4}};
}

// Damaged lines are passed over: the log is a record, and no result depends on it.
void for_each_line(const std::filesystem::path& path, const std::function<void(const Line&)>& visit) {
  if (!std::filesystem::exists(path)) return;
  const std::string text = read_file(path, kMaxBytes);
  for (std::size_t start = 0, end = 0; (end = text.find('\n', start)) != std::string::npos; start = end + 1) {
    if (const auto line = parse_line(std::string_view(text).substr(start, end + 1 - start))) visit(*line);
  }
}

}  // namespace

MetricsLog::MetricsLog(std::filesystem::path path, std::int64_t steps_taken) : path_(std::move(path)) {
  std::string kept;
  std::int64_t steps_kept = 0;
  for_each_line(path_, [&](const Line& line) {
    if (line.step > steps_taken) return;
    kept += line.text;
    steps_kept += line.result ? 1 : 0;
  });
  if (steps_kept < steps_taken) {
    warn(fmt::format("{}: {} of the {} steps so far are missing. That affects the report, but not the model",
                     path_.string(), steps_taken - steps_kept, steps_taken));
  }
  write_file(path_, kept);
  size_ = std::ssize(kept);
  descriptor_ = open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
  if (descriptor_ < 0) fail_to_write(errno);
}

MetricsLog::~MetricsLog() {
  close(descriptor_);
}

void MetricsLog::add_step(const StepResult& result, double epoch) {
  Json line = line_start(result.step, epoch);
  line["loss"] = rounded(result.loss, kDigits);
  line["terms"] = object_of(result.terms);
  if (!result.logged.empty()) line["figures"] = object_of(result.logged);
  line["gradient_norm"] = rounded(result.gradient_norm, kDigits);
  line["learning_rate"] = rounded(result.learning_rate, kDigits);
  append(json_text(line));
}

void MetricsLog::add_scores(std::int64_t step, double epoch, const Scores& scores) {
  Json line = line_start(step, epoch);
  line["val"] = Json::parse(scores.json());
  append(json_text(line));
}

void MetricsLog::sync() const {
  if (fsync(descriptor_) != 0) fail_to_write(errno);
}

void MetricsLog::append(const std::string& line) {
  const std::string bytes = line + '\n';
  for (std::string_view rest = bytes; !rest.empty();) {
    const ssize_t written = write(descriptor_, rest.data(), rest.size());
    if (written < 0 && errno != EINTR) {
      const int cause = errno;
      // Half a line would trip up other readers. If this fails too, resuming drops it.
      std::ignore = ftruncate(descriptor_, size_);
      fail_to_write(cause);
    }
    if (written > 0) rest.remove_prefix(written);
  }
  size_ += std::ssize(bytes);
}

void MetricsLog::fail_to_write(int cause) const {
  fail("{}: cannot write: {}. Put that right, then continue with --resume", path_.string(),
       std::generic_category().message(cause));
}

std::vector<StepResult> read_metrics_log(const std::filesystem::path& path) {
  std::vector<StepResult> steps;
  for_each_line(path, [&](const Line& line) {
    if (line.result) steps.push_back(*line.result);
  });
  return steps;
}

}  // namespace lode
