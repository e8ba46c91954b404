#pragma once

#include <cmath>
#include <span>
#include <vector>

namespace lode {

/// A Kalman filter for one coordinate that keeps its rate, but for random accelerations.
struct Kalman {
  double value = 0, rate = 0;
  /// The covariance: of the value, of both, and of the rate.
  double pp = 0, pv = 0, vv = 0;

  /// In a second, the rate's variance grows by `agility`.
  void predict(double seconds, double agility) {
    value += rate * seconds;
    pp += seconds * (2 * pv + seconds * (vv + agility * seconds / 3));
    pv += seconds * (vv + agility * seconds / 2);
    vv += agility * seconds;
  }

  void correct(double measured, double variance) {
    const double total = pp + variance;
    const double surprise = measured - value;
    value += pp / total * surprise;
    rate += pv / total * surprise;
    vv -= pv * pv / total;
    pv *= variance / total;
    pp *= variance / total;
  }
};

struct Measurement {
  double time = 0;
  double value = 0;
  /// Infinite where nothing was measured.
  double variance = HUGE_VAL;
  /// Since the time before.
  double agility = 1;
};

/// Rauch, Tung and Striebel's smoother: the value and its rate at each time, given all measurements. The
/// first must have a finite variance.
std::vector<Kalman> smoothed(std::span<const Measurement> series, double rate_variance);

}  // namespace lode
