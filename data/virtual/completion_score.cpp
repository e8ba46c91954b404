#include <algorithm>
#include <cmath>

#include "data/depth.h"

namespace lode {

void CompletionScore::add(const DepthMap& sparse, double focal_length, const Image& image, RandomKey key) {
  constexpr double kHiddenShare = 0.1;
  DepthMap shown = sparse;
  std::vector<std::size_t> hidden;
  for (std::size_t pixel = 0; pixel < sparse.pixels.size(); ++pixel) {
    if (sparse.pixels[pixel] == 0 || key.uniform(pixel) >= kHiddenShare) continue;
    shown.pixels[pixel] = 0;
    hidden.push_back(pixel);
  }
  hidden_ += std::ssize(hidden);
  const DepthMap completed = complete_depth(shown, focal_length, image);
  for (const std::size_t pixel : hidden) {
    if (completed.pixels[pixel] > 0)
      errors_.push_back(std::abs(completed.pixels[pixel] - sparse.pixels[pixel]));
  }
}

double CompletionScore::coverage() const {
  return static_cast<double>(errors_.size()) / static_cast<double>(std::max<std::int64_t>(hidden_, 1));
}

double CompletionScore::median_error() const {
  if (errors_.empty()) return 0;
  std::vector<float> errors = errors_;
  const auto middle = errors.begin() + std::ssize(errors) / 2;
  std::ranges::nth_element(errors, middle);
  return *middle;
}

double CompletionScore::mean_error() const {
  double total = 0;
  for (const double error : errors_) total += error;
  return total / static_cast<double>(std::max<std::size_t>(errors_.size(), 1));
}

double CompletionScore::rms_error() const {
  double total = 0;
  for (const double error : errors_) total += error * error;
  return std::sqrt(total / static_cast<double>(std::max<std::size_t>(errors_.size(), 1)));
}

}  // namespace lode
