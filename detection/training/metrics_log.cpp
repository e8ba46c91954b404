#include "detection/metrics_log.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <functional>
#include <nlohmann/json.hpp>

#include "engine/check.h"
#include "engine/files.h"
#include "engine/log.h"

namespace lode {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kFormat = 1;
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

std::string object_of(const std::vector<std::pair<std::string, double>>& values) {
  std::string members;
  for (const auto& [name, value] : values)
    members += fmt::format("{}{}:{:.7g}", members.empty() ? "" : ",", Json(name).dump(), value);
  return "{" + members + "}";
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
  const std::string figures = result.figures.empty() ? "" : R"("figures":)" + object_of(result.figures) + ",";
  append(fmt::format(R"({{"format":{},"step":{},"epoch":{:.4f},"loss":{:.7g},"terms":{},{})"
                     R"("gradient_norm":{:.7g},"learning_rate":{:.7g}}})",
                     kFormat, result.step, epoch, result.loss, object_of(result.terms), figures,
                     result.gradient_norm, result.learning_rate));
}

void MetricsLog::add_scores(std::int64_t step, double epoch, const Scores& scores) {
  append(fmt::format(R"({{"format":{},"step":{},"epoch":{:.4f},"val":{}}})", kFormat, step, epoch,
                     Json::parse(scores.json()).dump()));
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
