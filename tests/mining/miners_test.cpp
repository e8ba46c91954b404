#include <doctest/doctest.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "miners/breakpoints.h"
#include "miners/miners.h"

namespace lode {
namespace {

using doctest::Approx;

std::unique_ptr<Miner> miner_of(const std::string& settings) {
  Recipe recipe = Recipe::parse("format: 1\nminer: {" + settings + "}\n", "test");
  return make_miner(recipe.root().section("miner"), {"Car", "Pedestrian"});
}

Box box_at(float x) {
  return {x, 0, 0, 4, 2, 1.5F, 0};
}

Candidate seen(float score, float consistency, std::int64_t points, int label = 0, float x = 0) {
  return {{{box_at(x), label, score}, score}, consistency, points};
}

bool accepts(const Miner& miner, const Candidate& candidate, const ClassValues& thresholds) {
  return !miner.mine({.candidates = {candidate}}, thresholds).empty();
}

float ambiguous_weight(const Miner& miner, const Candidate& candidate, const ClassValues& thresholds) {
  const std::vector<PseudoLabel> labels = miner.mine_for_step({.candidates = {candidate}}, thresholds);
  return labels.empty() ? 0 : labels.front().weight;
}

TEST_CASE("two means and natural breaks find the groups of least variance") {
  const DualThresholds means = two_means({0.9, 0.1, 0.8, 0.3, 0.2, 1.0});
  CHECK(means.low == Approx(0.2));
  CHECK(means.high == Approx(0.9));
  // {0, 4} and {6, 10} leave 16; {0} and {4, 6, 10} leave 18.7, though that gap is the wider.
  CHECK(two_means({0, 4, 6, 10}).low == Approx(2));
  CHECK(two_means({0.5, 0.5}).high == 0.5);

  const DualThresholds breaks = natural_breaks({20, 1, 11, 2, 10, 21, 3, 22});
  CHECK(breaks.low == 3);
  CHECK(breaks.high == 11);
}

double spread_of(std::span<const double> group) {
  const double mean = std::accumulate(group.begin(), group.end(), 0.0) / static_cast<double>(group.size());
  double spread = 0;
  for (const double value : group) spread += (value - mean) * (value - mean);
  return spread;
}

TEST_CASE("natural breaks are those that trying every pair of cuts finds") {
  RandomStream random(RandomKey(1));
  for (std::size_t count = 3; count < 60; ++count) {
    CAPTURE(count);
    // Crowded near 1, as scores are.
    std::vector<double> values(count);
    for (double& value : values) value = std::sqrt(random.uniform());
    const DualThresholds found = natural_breaks(values);

    std::ranges::sort(values);
    const std::span<const double> all = values;
    DualThresholds expected;
    double least = HUGE_VAL;
    for (std::size_t first = 1; first < count; ++first) {
      for (std::size_t second = first + 1; second < count; ++second) {
        const double spread = spread_of(all.first(first)) + spread_of(all.subspan(first, second - first)) +
                              spread_of(all.subspan(second));
        if (spread < least) expected = {all[first - 1], all[second - 1]};
        least = std::min(least, spread);
      }
    }
    CHECK(found.low == expected.low);
    CHECK(found.high == expected.high);
  }
}

TEST_CASE("natural breaks cut evenly spaced values into thirds, also the pool of a large dataset") {
  std::vector<double> values(300'000);
  std::iota(values.begin(), values.end(), 1);
  const DualThresholds breaks = natural_breaks(values);
  CHECK(breaks.low == 100'000);
  CHECK(breaks.high == 200'000);
  CHECK(natural_breaks({0.5, 0.5, 0.5, 0.5}).high == 0.5);
}

TEST_CASE("the breakpoint is the edge across which the histogram falls most") {
  const auto histogram = [](const std::vector<int>& counts, int times = 100) {
    std::vector<double> values;
    for (int bin = 0; bin < std::ssize(counts); ++bin)
      values.insert(values.end(), counts[bin] * times, 0.95 - 0.1 * bin);
    return values;
  };
  CHECK(steepest_fall(histogram({5, 9, 3, 2, 1}), 0.1, 6, 0) == Approx(0.8));
  // The bins are counted from the highest that holds any.
  CHECK(steepest_fall(histogram({0, 0, 4, 3, 9, 0}), 0.1, 2, 0) == Approx(0.7));
  // The fall at the floor comes only from cutting the values off there.
  CHECK(steepest_fall(histogram({4, 3, 9}), 0.1, 6, 0.7) == Approx(0.9));
  CHECK(steepest_fall(histogram({1, 2, 3, 4, 5}), 0.1, 3, 0) == Approx(0.7));
  // One stray box above the rest makes no breakpoint.
  CHECK(steepest_fall(histogram({1, 0, 5, 20, 60}, 1), 0.1, 4, 0) == Approx(0.6));
}

TEST_CASE("SS3D++'s density limit starts at the mean count and falls in a line (Eqs. 21 and 22)") {
  const auto miner = miner_of("type: curriculum, candidate_score: 0.5, min_points: 5, density_until: 0.8");
  const std::vector<MiningFrame> first = {
      {.candidates = {seen(0.9F, 1, 150), seen(0.6F, 1, 60), seen(0.4F, 1, 9)}}};
  const std::vector<ClassValues> earlier = {miner->thresholds({first})};
  CHECK(earlier[0].at(kMinPoints) == std::vector<double>{105, 5});
  CHECK(miner->thresholds({{}, earlier, 0.2}).at(kMinPoints)[0] == Approx(80));
  CHECK(miner->thresholds({{}, earlier, 0.9}).at(kMinPoints)[0] == 5);
}

TEST_CASE("SS3D++'s limits come from the boxes that could still be mined, not from the known objects") {
  const std::vector<MiningFrame> frames = {
      {.other_boxes = {box_at(0)}, .candidates = {seen(0.9F, 1, 500), seen(0.9F, 1, 40, 0, 20)}}};
  CHECK(miner_of("type: curriculum")->thresholds({frames}).at(kMinPoints)[0] == 40);
}

TEST_CASE("SS3D++ keeps a box that passes all three filters (Eqs. 14 to 16), and each can be turned off") {
  std::vector<MiningFrame> frames(1);
  frames[0].candidates.assign(80, seen(0.85F, 0.95F, 100));
  frames[0].candidates.insert(frames[0].candidates.end(), 20, seen(0.75F, 0.85F, 100));
  const auto accepted = [&](const std::string& more) {
    const auto miner =
        miner_of("type: curriculum, candidate_score: 0.5, bin_width: 0.1, min_candidates: 10" + more);
    std::string verdicts;
    for (const Candidate& each :
         {seen(0.81F, 0.91F, 100), seen(0.79F, 0.91F, 100), seen(0.81F, 0.89F, 100), seen(0.81F, 0.91F, 99)})
      verdicts += accepts(*miner, each, miner->thresholds({frames})) ? 'y' : 'n';
    return verdicts;
  };
  CHECK(accepted("") == "ynnn");
  CHECK(accepted(", loss_filter: false") == "yynn");
  CHECK(accepted(", consistency_filter: false") == "ynyn");
  CHECK(accepted(", density_filter: false") == "ynny");
}

TEST_CASE("HSSDA's thresholds come from the known objects, and sort boxes into three levels") {
  std::vector<MiningFrame> frames;
  for (const int label : {0, 1}) {
    for (const float value : {0.3F, 0.5F, 0.8F, 0.9F})
      frames.push_back({.other_boxes = {box_at(0)},
                        .candidates = {seen(value, value, 50, label), seen(0.11F, 0.11F, 50, label, 20)}});
  }
  const auto miner = miner_of("type: dual_thresholds");
  const ClassValues limits = miner->thresholds({frames});
  CHECK(limits.at(kMinScore)[0] == Approx(0.85));
  CHECK(limits.at("least consistency, ambiguous")[0] == Approx(0.4));

  CHECK(accepts(*miner, seen(0.86F, 0.86F, 6), limits));
  CHECK_FALSE(accepts(*miner, seen(0.86F, 0.86F, 5), limits));
  CHECK_FALSE(accepts(*miner, seen(0.86F, 0.84F, 6), limits));
  Candidate ambiguous = seen(0.6F, 0.41F, 50);
  ambiguous.objectness = 0.5F;
  CHECK(ambiguous_weight(*miner, ambiguous, limits) == Approx(0.3));
  CHECK(ambiguous_weight(*miner, seen(0.6F, 0.39F, 50), limits) == 0);
  CHECK(ambiguous_weight(*miner, seen(0.6F, 0.6F, 50, 1), limits) == 0);
  CHECK(miner->thresholds({}).at(kMinScore)[0] == 0.99);
}

TEST_CASE("HSSDA mines a box that all views agree on, also if they agree on all known objects") {
  std::vector<MiningFrame> frames;
  for (const float score : {0.3F, 0.4F, 0.6F, 0.8F, 0.9F})
    frames.push_back({.other_boxes = {box_at(0)}, .candidates = {seen(score, 1, 50)}});
  for (const std::string breaks : {"two_means", "jenks"}) {
    CAPTURE(breaks);
    const auto miner = miner_of("type: dual_thresholds, breaks: " + breaks);
    const ClassValues limits = miner->thresholds({frames});
    REQUIRE(limits.at(kMinConsistency)[0] == 1);
    CHECK(accepts(*miner, seen(0.95F, 1, 50), limits));
    CHECK(ambiguous_weight(*miner, seen(0.5F, 1, 50), limits) == Approx(0.25));
    CHECK_FALSE(accepts(*miner, seen(0.95F, 0.83F, 50), limits));
    CHECK_FALSE(accepts(*miner, seen(0.5F, 1, 50), limits));
  }
}

TEST_CASE("a limit on the score is a share of the median score of the given objects") {
  std::vector<MiningFrame> frames;
  for (const float score : {0.1F, 0.5F, 0.25F})
    frames.push_back({.given = {{box_at(0), 0}}, .candidates = {seen(0.9F, 1, 9, 0, 20), seen(score, 1, 9)}});
  frames.push_back({.given = {{box_at(0), 1}}});
  const auto limits = [&](const std::string& settings) {
    return miner_of(settings)->thresholds({frames}).at(kMinScore);
  };
  CHECK(limits("type: fixed, first_min_score: [0.5]") == std::vector{0.125, 0.125});
  CHECK(limits("type: fixed, first_min_score: [0.5], relative: false") == std::vector{0.5, 0.5});
  CHECK(limits("type: curriculum, candidate_score: 0.5, loss_filter: false") == std::vector{0.125, 0.125});
}

TEST_CASE("fixed limits go by class, and the last serves the rest") {
  const auto miner = miner_of("type: fixed, first_min_score: [0.5, 0.25], min_consistency: [0.75]");
  const ClassValues limits = miner->thresholds({});
  CHECK_FALSE(accepts(*miner, seen(0.3F, 1, 50), limits));
  CHECK(accepts(*miner, seen(0.3F, 1, 50, 1), limits));
  CHECK_FALSE(accepts(*miner, seen(0.3F, 0.7F, 50, 1), limits));
  const auto stricter_later = miner_of("type: fixed, first_min_score: [0.25], min_score: [0.75]");
  CHECK(stricter_later->thresholds({.earlier = {&limits, 1}}).at(kMinScore)[0] == 0.75);
}

}  // namespace
}  // namespace lode
