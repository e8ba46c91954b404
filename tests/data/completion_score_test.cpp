#include "data/completion_score.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "support/paths.h"

namespace lode::test {
namespace {

using doctest::Approx;

/// 24 beams, which lie 0.014 apart. Each starts straight ahead, and has its number as its intensity.
PointCloud spinning_scan(float turn, bool is_by_beam) {
  PointCloud scan;
  for (int index = 0; index < 24 * 60; ++index) {
    const auto beam = static_cast<float>(is_by_beam ? index / 60 : index % 24);
    const float bearing = turn * (static_cast<float>(is_by_beam ? index % 60 : index / 24) + 0.5F) * 0.1047F;
    scan.values.insert(scan.values.end(),
                       {10 * std::cos(bearing), 10 * std::sin(bearing), -0.14F * beam, beam});
  }
  return scan;
}

TEST_CASE("whole beams are hidden, whichever way the scanner turns") {
  for (const float turn : {1.0F, -1.0F}) {
    const SplitScan split = hide_beams(spinning_scan(turn, true), 8, RandomKey(3));
    REQUIRE(split.hidden.size() == 180);
    CHECK(split.shown.size() == 1260);
    for (std::int64_t row = 0; row < 180; ++row)
      CHECK(static_cast<std::int64_t>(split.hidden.row(row)[3] - split.hidden.row(0)[3]) == row / 60 * 8);
  }
  CHECK(hide_beams({}, 8, RandomKey(0)).hidden.size() == 0);
}

TEST_CASE("the beams of a scan in another order follow from the elevations") {
  const std::vector<int> beams = beam_numbers(spinning_scan(1, false));
  CHECK(std::set(beams.begin(), beams.end()).size() == 24);
  CHECK(std::equal(beams.begin() + 24, beams.end(), beams.begin()));
}

TEST_CASE("errors of depth count only where there is both a truth and an answer") {
  DepthMap truth(5, 1);
  DepthMap answer(5, 1);
  truth.pixels = {10, 10, 10, 10, 0};
  answer.pixels = {11, 8, 16, 0, 50};
  CompletionScore score;
  score.add({.hidden = truth}, answer);
  CHECK(score.all.hidden() == 4);
  CHECK(score.all.filled() == 3);
  CHECK(score.all.median() == 2);
  CHECK(score.all.mean() == 3);
  CHECK(score.all.rms() == Approx(std::sqrt(41.0 / 3)));
  CHECK(completion_table({{"row", score}})
            .ends_with("75.0%   2.000   3.000   3.697         -       -       -       -"));
}

REAL_DATA_TEST_CASE(
    "the camera of a real frame sees most of the 64 beams, and an eighth of the points is hidden", "kitti") {
  const std::unique_ptr<Dataset> frames = open_dataset(real_data("kitti"), "train");
  const PointCloud scan = frames->points(1);
  CHECK(beam_numbers(scan).back() == Approx(45).epsilon(0.15));
  const CompletionTask task = hidden_beam_task(*frames, 1, frames->calibration(1).value_or(Calibration()));
  CHECK(task.shown.size() == Approx(static_cast<double>(scan.size()) * 7 / 8).epsilon(0.03));
  const auto known = [](const DepthMap& map) {
    return std::ssize(map.pixels) - std::ranges::count(map.pixels, 0);
  };
  CHECK(known(task.on_objects) > 0);
  CHECK(known(task.on_objects) < known(task.hidden) / 2);
}

}  // namespace
}  // namespace lode::test
