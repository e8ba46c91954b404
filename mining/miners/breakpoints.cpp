#include "miners/breakpoints.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "engine/check.h"

namespace lode {
namespace {

/// Places among the sorted values, both included.
struct Places {
  std::size_t first;
  std::size_t last;
};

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
  /// Of the two runs into which `cut` splits [0, end).
  double merit_if_cut(std::size_t end, std::size_t cut) const { return merit(0, cut) + merit(cut, end); }

  std::size_t best_cut(std::size_t end, Places tried) const {
    std::size_t best = tried.first;
    for (std::size_t cut = best + 1; cut <= tried.last && cut < end; ++cut) {
      if (merit_if_cut(end, cut) > merit_if_cut(end, best)) best = cut;
    }
    return best;
  }

 private:
  std::vector<double> sums_;
};

/// For each end from 2 to below `count`, the best cut of [0, end). It never moves left as the end moves
/// right, so the middle end's cut bounds those on either side, which takes n log n tries in place of n * n.
std::vector<std::size_t> best_cuts(const Runs& runs, std::size_t count) {
  std::vector<std::size_t> cuts(count);
  std::vector<std::pair<Places, Places>> open = {{{2, count - 1}, {1, count - 2}}};
  while (!open.empty()) {
    const auto [ends, tried] = open.back();
    open.pop_back();
    const std::size_t end = std::midpoint(ends.first, ends.last);
    cuts[end] = runs.best_cut(end, tried);
    if (end > ends.first) open.push_back({{ends.first, end - 1}, {tried.first, cuts[end]}});
    if (end < ends.last) open.push_back({{end + 1, ends.last}, {cuts[end], tried.last}});
  }
  return cuts;
}

}  // namespace

DualThresholds two_means(std::vector<double> values) {
  const std::size_t count = values.size();
  require(count >= 2, "two_means needs two values, but got {}", count);
  std::ranges::sort(values);
  const Runs runs(values);
  const std::size_t cut = runs.best_cut(count, {1, count - 1});
  return {runs.mean(0, cut), runs.mean(cut, count)};
}

DualThresholds natural_breaks(std::vector<double> values) {
  const std::size_t count = values.size();
  require(count >= 3, "natural_breaks needs three values, but got {}", count);
  std::ranges::sort(values);
  const Runs runs(values);
  const std::vector<std::size_t> cuts = best_cuts(runs, count);
  const auto merit = [&](std::size_t end) {
    return runs.merit_if_cut(end, cuts[end]) + runs.merit(end, count);
  };
  std::size_t second = 2;
  for (std::size_t end = 3; end < count; ++end) {
    if (merit(end) > merit(second)) second = end;
  }
  return {values[cuts[second] - 1], values[second - 1]};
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
