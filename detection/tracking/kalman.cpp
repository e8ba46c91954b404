#include "tracking/kalman.h"

#include <cstdint>

namespace lode {

std::vector<Kalman> smoothed(std::span<const Measurement> series, double rate_variance) {
  std::vector<Kalman> states = {{.value = series[0].value, .pp = series[0].variance, .vv = rate_variance}};
  std::vector<Kalman> predictions = states;
  for (std::size_t index = 1; index < series.size(); ++index) {
    Kalman state = states.back();
    state.predict(series[index].time - series[index - 1].time, series[index].agility);
    predictions.push_back(state);
    if (std::isfinite(series[index].variance)) state.correct(series[index].value, series[index].variance);
    states.push_back(state);
  }
  for (std::int64_t index = std::ssize(series) - 2; index >= 0; --index) {
    const Kalman& expected = predictions[index + 1];
    const double value_change = states[index + 1].value - expected.value;
    const double rate_change = states[index + 1].rate - expected.rate;
    // The change, times the inverse of the predicted covariance, and then taken back a step.
    const double determinant = expected.pp * expected.vv - expected.pv * expected.pv;
    const double a = (expected.vv * value_change - expected.pv * rate_change) / determinant;
    const double b = (expected.pp * rate_change - expected.pv * value_change) / determinant +
                     a * (series[index + 1].time - series[index].time);
    Kalman& state = states[index];
    state.value += state.pp * a + state.pv * b;
    state.rate += state.pv * a + state.vv * b;
  }
  return states;
}

}  // namespace lode
