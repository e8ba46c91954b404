// The program of the static build. It only detects, and prints what `lode detect` writes to its files.

#include <lode/data/dataset.h>
#include <lode/data/results.h>
#include <lode/detection/model.h>

#include <cstdio>
#include <exception>
#include <stdexcept>

namespace {

constexpr const char* kUsage =
    "usage: lode-detect MODEL.safetensors SCAN... [--calib FILE] [--set KEY=VALUE]...\n"
    "Prints the boxes of each scan in turn, as JSON.\n";

struct Request {
  /// The model, then the scans.
  std::vector<std::string> files;
  std::string calibration;
  std::vector<std::string> overrides;
};

std::optional<Request> parse(std::span<char*> words) {
  Request request;
  for (std::size_t index = 1; index < words.size(); ++index) {
    const std::string word = words[index];
    const bool has_value = index + 1 < words.size();
    if (word == "--set" && has_value) {
      request.overrides.emplace_back(words[++index]);
    } else if (word == "--calib" && has_value) {
      request.calibration = words[++index];
    } else if (word.starts_with('-')) {
      return std::nullopt;
    } else {
      request.files.push_back(word);
    }
  }
  return request.files.size() >= 2 ? std::optional(request) : std::nullopt;
}

void detect(const Request& request) {
  const lode::Model model(request.files.front(), {.overrides = request.overrides});
  std::optional<lode::Calibration> calibration;
  if (!request.calibration.empty()) calibration = lode::read_kitti_calibration(request.calibration);
  for (const std::string& file : std::span(request.files).subspan(1)) {
    const lode::PointCloud scan = lode::read_scan_as(file, model.columns());
    const std::vector<lode::Detection> found =
        calibration ? model.detect(scan, *calibration, file) : model.detect(scan, file);
    if (std::fputs(lode::json_results(found, model.classes(), scan.origin).c_str(), stdout) < 0 ||
        std::fflush(stdout) != 0)
      throw std::runtime_error("cannot write to standard output");
  }
}

}  // namespace

int main(int count, char** arguments) {
  try {
    const std::optional<Request> request = parse({arguments, static_cast<std::size_t>(count)});
    if (!request) {
      std::fputs(kUsage, stderr);
      return 2;
    }
    detect(*request);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
  return 0;
}
