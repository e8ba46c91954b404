#include "mining/limits.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/check.h"

namespace lode {
namespace {

/// Runs [begin, end) of sorted values.
class Runs {
 public:
  explicit Runs(const std::vector<double>& sorted) : sums_(sorted.size() + 1) {
    std::partial_sum(sorted.begin(), sorted.end(), sums_.begin() + 1);
  }

  double mean(std::size_t begin, std::size_t end) const {
    return (sums_[end] - sums_[begin]) / static_cast<double>(end - begin);
  }
  /// The sum of squares is the same for any split, so the least variance has the largest sum of these.
  double merit(std::size_t begin, std::size_t end) const {
    return mean(begin, end) * (sums_[end] - sums_[begin]);
  }

 private:
  std::vector<double> sums_;
};

}  // namespace

DualLimits two_means(std::vector<double> values) {
  const std::size_t count = values.size();
  require(count >= 2, "two_means needs two values, but got {}", count);
  std::ranges::sort(values);
  const Runs runs(values);
  const auto merit = [&](std::size_t cut) { return runs.merit(0, cut) + runs.merit(cut, count); };
  std::size_t best = 1;
  for (std::size_t cut = 2; cut < count; ++cut) {
    if (merit(cut) > merit(best)) best = cut;
  }
  return {runs.mean(0, best), runs.mean(best, count)};
}

DualLimits natural_breaks(std::vector<double> values) {
  const std::size_t count = values.size();
  require(count >= 3, "natural_breaks needs three values, but got {}", count);
  std::ranges::sort(values);
  const Runs runs(values);
  DualLimits breaks;
  double best = -HUGE_VAL;
  for (std::size_t first = 1; first + 1 < count; ++first) {
    for (std::size_t second = first + 1; second < count; ++second) {
      const double merit = runs.merit(0, first) + runs.merit(first, second) + runs.merit(second, count);
      if (merit <= best) continue;
      best = merit;
      breaks = {values[first - 1], values[second - 1]};
    }
  }
  return breaks;
}

double steepest_fall(std::span<const double> values, double width, std::int64_t bins, double floor) {
  require(!values.empty(), "steepest_fall needs a value");
  constexpr double kRounding = 1e-6;
  const auto whole_bins = static_cast<std::int64_t>((1 - floor) / width + kRounding);
  std::vector<std::int64_t> counts(whole_bins + 1);
  for (const double value : values)
    ++counts[std::clamp(static_cast<std::int64_t>((1 - value) / width), std::int64_t{0}, whole_bins)];

  const std::int64_t first =
      std::ranges::find_if(counts, [](std::int64_t n) { return n > 0; }) - counts.begin();
  std::int64_t best = first + bins - 1;
  std::int64_t largest_fall = 0;
  for (std::int64_t bin = first; bin < first + bins && bin + 1 < whole_bins; ++bin) {
    const std::int64_t fall = counts[bin] - counts[bin + 1];
    // Two counts of one rate differ by about the root of their sum. Less than twice that is chance.
    if (fall <= largest_fall || fall * fall <= 4 * (counts[bin] + counts[bin + 1])) continue;
    largest_fall = fall;
    best = bin;
  }
  return std::max(floor, 1 - static_cast<double>(best + 1) * width);
}

double density_limit(double first, double last, double progress) {
  return std::max(last, first - std::max(first - last, 0.0) * progress);
}

}  // namespace lode
