#pragma once

#include <cmath>

#include "neighbours/groups.h"

namespace lode {

/// The three nearest of the points that it is offered. Of equals, the lower number wins.
struct NearestThree {
  float squares[3] = {HUGE_VALF, HUGE_VALF, HUGE_VALF};
  std::int32_t numbers[3] = {-1, -1, -1};

  LODE_HOST_DEVICE bool beats(int place, float square, std::int32_t number) const {
    return square < squares[place] || (square == squares[place] && number < numbers[place]);
  }

  LODE_HOST_DEVICE void offer(float square, std::int32_t number) {
    if (!beats(2, square, number)) return;
    int place = 2;
    for (; place > 0 && beats(place - 1, square, number); --place) {
      squares[place] = squares[place - 1];
      numbers[place] = numbers[place - 1];
    }
    squares[place] = square;
    numbers[place] = number;
  }

  /// Lets the nearest stand in for those that are missing, and gives the weights.
  LODE_HOST_DEVICE void finish(float* weights) {
    float total = 0;
    for (int place = 0; place < 3; ++place) {
      if (numbers[place] < 0) {
        squares[place] = squares[0];
        numbers[place] = numbers[0];
      }
      weights[place] = 1 / (::sqrtf(squares[place]) + 1e-8F);
      total += weights[place];
    }
    for (int place = 0; place < 3; ++place) weights[place] = numbers[0] < 0 ? 0 : weights[place] / total;
  }
};

}  // namespace lode
