#include "detection/headlines.h"

#include <lode/engine/random.h>

#include <cmath>
#include <numeric>

#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

/// The halves of an AP, where each frame has ten buses, of which so many are found, and no false alarm.
std::vector<double> halves_of(const std::vector<int>& hits) {
  MemoryDataset dataset;
  std::vector<std::vector<Detection>> found(hits.size());
  dataset.frames.resize(hits.size());
  for (std::size_t frame = 0; frame < hits.size(); ++frame) {
    for (int i = 0; i < 10; ++i) {
      const Box bus{10 * static_cast<float>(i), 0, 0, 6, 3, 3, 0};
      dataset.frames[frame].objects.push_back({"Bus", bus});
      if (i < hits[frame]) found[frame].push_back({bus, 0, 1});
    }
  }
  const ScoreSettings settings{"lidar", {"Bus"}};
  return headlines_of(score_detections(dataset, found, settings), dataset, found, settings).list.at(0).halves;
}

double variance_of(const std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0) / count - mean * mean;
}

TEST_CASE("the halves of the val frames give a plain mean its usual variance") {
  // Each half's recall is a multiple of 2.5%, so its AP is the mean of the frames' recalls.
  // These are 10, 20, 30, 40, 50, 60, 70 and 80%, whose variance is 600.
  const std::vector<double> eight = halves_of({3, 1, 4, 8, 5, 2, 6, 7});
  CHECK(eight.size() == 14);
  CHECK(variance_of(eight) == doctest::Approx(600.0 / 8));
  // Five frames of 100% and 15 of 0 have a variance of 37500 / 19.
  const std::vector<double> twenty =
      halves_of({10, 0, 0, 10, 10, 0, 0, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0, 0, 0, 10});
  CHECK(twenty.size() == 38);
  CHECK(variance_of(twenty) == doctest::Approx(37500.0 / 19 / 20));
  CHECK(halves_of({1, 2, 3}).empty());
}

TEST_CASE("the halves see a step of AP that other frames would cross") {
  // Of 1000 buses, each found with the chance 0.955, fewer than 950 are found in a fifth of all val sets.
  // Most sets lie too far from that step for a jackknife to reach it.
  constexpr int kSets = 20;
  RandomStream random(RandomKey(1));
  int covered = 0;
  for (int set = 0; set < kSets; ++set) {
    std::vector<int> hits(100);
    for (int& count : hits) {
      for (int bus = 0; bus < 10; ++bus) count += random.chance(0.955) ? 1 : 0;
    }
    const double ap = 2.5 * std::floor(std::accumulate(hits.begin(), hits.end(), 0) / 25.0);
    if (std::abs(ap - (95 - 2.5 / 5)) < 2.093 * std::sqrt(variance_of(halves_of(hits)))) ++covered;
  }
  CHECK(covered >= 16);
}

}  // namespace
}  // namespace lode::test
