#include <doctest/doctest.h>
#include <lode/detection/c_api.h>

#include <cmath>
#include <set>

#include "detection/tracks.h"
#include "support/errors.h"
#include "tracking/kalman.h"

namespace lode::test {
namespace {

using doctest::Approx;

Detection car_at(double x, double y, double yaw = 0, float score = 0.8F) {
  return {{static_cast<float>(x), static_cast<float>(y), -1, 4, 2, 1.5F, static_cast<float>(yaw)}, 0, score};
}

/// The sensor goes along x at 10 m/s.
Drive straight_drive(int scans, double rate) {
  Drive drive;
  for (int scan = 0; scan < scans; ++scan) {
    drive.times.push_back(scan / rate);
    drive.poses.push_back({{1, 0, 0, 10 * scan / rate, 0, 1, 0, 0, 0, 0, 1, 0}});
  }
  return drive;
}

TEST_CASE("without accelerations, the smoother gives the line of least squares") {
  // The line through (0, 1), (1, 2) and (3, 7) is 4/7 + 29/14 t.
  const std::vector<Measurement> series = {{0, 1, 1, 0}, {1, 2, 1, 0}, {2, 0, HUGE_VAL, 0}, {3, 7, 1, 0}};
  const std::vector<Kalman> states = smoothed(series, 1e6);
  for (std::size_t time = 0; time < 4; ++time) {
    CHECK(states[time].value == Approx(4.0 / 7 + 29.0 / 14 * time).epsilon(1e-3));
    CHECK(states[time].rate == Approx(29.0 / 14).epsilon(1e-3));
  }
}

TEST_CASE(
    "online, cars that pass one another keep their tracks at any rate, through a miss and a weak score") {
  for (const double rate : {2, 5, 20}) {
    const Drive drive = straight_drive(static_cast<int>(4 * rate), rate);
    Tracker tracker;
    std::vector<TrackedBox> last;
    std::set<std::pair<float, std::int64_t>> tracks;
    for (std::int64_t scan = 0; scan < drive.size(); ++scan) {
      const double time = drive.times[scan];
      std::vector found = {car_at(50 - 24 * time, 3, math::kPi), car_at(30 - 10 * time, -3),
                           car_at(9, 20, 0, 0.2F)};
      if (scan != 3) found.push_back(car_at(5 + 2 * time, 0, 0, scan == 6 ? 0.33F : 0.8F));
      last = tracker.update(found, time, drive.poses[scan]);
      CHECK(last.size() == found.size() - 1);
      for (const TrackedBox& each : last) tracks.emplace(each.box.y, each.track);
    }
    CHECK(tracks == decltype(tracks){{3, 0}, {-3, 1}, {0, 2}});
    CHECK(last[0].velocity.x == Approx(-14).epsilon(0.01));
    CHECK(last[1].velocity.x == Approx(0));
    CHECK(last[2].velocity.x == Approx(12).epsilon(0.01));
  }
}

TEST_CASE("the tracker refuses what it cannot follow") {
  Tracker tracker;
  const std::vector found = {car_at(1, 1)};
  tracker.update(found, 1);
  check_error([&] { tracker.update(found, 1); }, {"does not come after"});
  check_error([&] { tracker.update(found, 2, Affine()); }, {"every scan"});
  check_error([&] { Tracker().update(found, 2, Affine{{2}}); }, {"no rotation"});
  check_error([&] { tracker.update(std::vector{car_at(NAN, 1)}, 2); }, {"detection 1", "not finite"});
  check_error([&] { tracker.update(std::vector{car_at(1, 1, 0, 7)}, 2); }, {"from 0 to 1"});
  CHECK(tracker.update(found, 1.1).at(0).track == 0);
}

TEST_CASE("C gets the same tracks") {
  lode_tracker* tracker = nullptr;
  REQUIRE(lode_tracker_create(0.35F, &tracker) == nullptr);
  std::array<std::int64_t, 2> tracks{};
  std::array<lode_box, 2> boxes{};
  for (int scan = 0; scan < 10; ++scan) {
    boxes = {
        {{0, 9, 0, 4, 2, 2, 0, 0, 0, 0.1F, 0}, {static_cast<float>(scan), 0, 0, 4, 2, 2, 0, 0, 0, 0.9F, 0}}};
    CHECK(lode_track(tracker, boxes.data(), 2, scan / 10.0, Affine().rows.data(), tracks.data()) == nullptr);
    CHECK(tracks == std::array<std::int64_t, 2>{-1, 0});
  }
  CHECK(boxes[1].velocity_x == Approx(10).epsilon(0.01));
  lode_error* const error = lode_track(tracker, boxes.data(), 2, 0, nullptr, tracks.data());
  CHECK(error != nullptr);
  lode_error_free(error);
  lode_tracker_free(tracker);
}

TEST_CASE(
    "offline, a parked car gets one box, a moving one a smooth path without gaps, and flicker nothing") {
  const Drive drive = straight_drive(60, 10);
  PerFrame<Detection> found(60);
  RandomStream random(RandomKey(1));
  for (int scan = 0; scan < 60; ++scan) {
    const double noise = random.uniform(-0.2, 0.2);
    // It is hidden for longer than a track lives, and its front is often taken for its back.
    if (scan < 15 || scan > 40)
      found[scan].push_back(car_at(30 - scan + noise, 5, scan % 3 == 0 ? math::kPi : 0));
    if (scan % 10 != 5) found[scan].push_back(car_at(10 + 0.2 * scan + noise, 0));
    if (scan == 20 || scan == 21) found[scan].push_back(car_at(3, -9, 0, 0.99F));
  }
  const PerFrame<TrackedBox> tracked = track_offline(drive, found, 0.35F);
  for (int scan = 0; scan < 60; ++scan) {
    REQUIRE(tracked[scan].size() == (scan < 15 || scan > 40 ? 2 : 1));
    const TrackedBox& moving = tracked[scan].back();
    CHECK(moving.track == 1);
    CHECK((moving.detection < 0) == (scan % 10 == 5));
    CHECK(std::fabs(moving.box.x - 10 - 0.2 * scan) < 0.15);
    CHECK(std::fabs(moving.velocity.x - 12) < 0.6);
    if (tracked[scan].size() == 1) continue;
    const TrackedBox& parked = tracked[scan].front();
    CHECK(parked.track == 0);
    CHECK(parked.box.x + scan == Approx(tracked[0][0].box.x));
    CHECK(std::fabs(parked.box.yaw) < 0.01);
    CHECK(parked.velocity == Velocity());
  }
  CHECK(std::fabs(tracked[0][0].box.x - 30) < 0.08);
}

TEST_CASE("a box that grows keeps the corner that faces the sensor") {
  const Box box = resized(car_at(20, 10).box, {5, 2.4F, 1.5F}, {});
  CHECK(box.x - box.length / 2 == Approx(18));
  CHECK(box.y - box.width / 2 == Approx(9));
}

}  // namespace
}  // namespace lode::test
