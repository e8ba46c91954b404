#pragma once

#include <doctest/doctest.h>
#include <lode/engine/device.h>
#include <lode/nn/init.h>

#include <string>
#include <vector>

#include "driver/precision_scope.h"
#include "emulator/emulator.h"

namespace lode::test {

inline constexpr Device kGpu = {Device::Kind::cuda, 0};
inline constexpr Device kSecondGpu = {Device::Kind::cuda, 1};

/// What an action asks of the GPU.
template <class Action>
emulator::Counters count_calls(const Action& action) {
  REQUIRE(emulator::take_fault() == "");
  emulator::counters() = {};
  action();
  return emulator::counters();
}

/// Uniform in [-1, 1), and the same for the same number of elements.
inline Tensor noise(const Dims& shape, Device device) {
  return Init::uniform(1).draw(shape, RandomKey(shape.count())).to(device);
}

/// Each tap links every `gap`th row to some input.
inline Tensor patterned_table(std::int64_t taps, std::int64_t rows, std::int64_t inputs, std::int64_t gap,
                              Device device) {
  std::vector<std::int32_t> links(taps * rows, -1);
  for (std::int64_t place = 0; place < taps * rows; place += gap)
    links[place] = static_cast<std::int32_t>(place * 7 % inputs);
  return Tensor::from(links, {taps, rows}, device);
}

}  // namespace lode::test
