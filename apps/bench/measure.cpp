#include "bench/measure.h"

#include <lode/engine/detail/threads.h>
#include <lode/engine/ops.h>
#include <lode/nn/init.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <numeric>
#include <vector>

#include "engine/backend.h"
#include "engine/cpu_targets.h"

namespace lode {
namespace {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

Dims with_channels(Dims shape, const Dims& channels) {
  for (const std::int64_t size : channels) shape.push_back(size);
  return shape;
}

/// A convolution of ones with ones gives each output the number of its inputs.
double count_pairs(const Workload& workload, Device device) {
  const auto ones = [&](const Dims& shape) { return Tensor::full(shape, 1, DType::float64, device); };
  return sum(workload.convolve(ones(with_channels(workload.cells, {1})),
                               ones(with_channels(workload.kernel, {1, 1}))))
      .item();
}

/// Numbers with random bits, since a processor may run faster on zeros.
Tensor noise(const Dims& shape, Device device) {
  return Init::uniform(1).draw(shape, RandomKey(0)).to(device);
}

/// In FLOP/s, over some 10 ms. Many tasks share the work, so that a thread that wakes late costs little.
double cpu_peak() {
  constexpr std::int64_t kRounds = 125'000;
  std::vector<double> flops(32 * static_cast<std::size_t>(thread_count()));
  const Stopwatch watch;
  parallel_tasks(std::ssize(flops), [&](std::int64_t task) { flops[task] = run_multiply_adds(kRounds); });
  return std::accumulate(flops.begin(), flops.end(), 0.0) / watch.seconds();
}

/// The repeats of one pass.
struct Samples {
  std::vector<double> seconds, peaks;
  /// Of the peak runs: on the clock, and what the system charged each thread for.
  double peak_seconds = 0, peak_processor_seconds = 0;

  void time(Device device, const std::function<void()>& pass) {
    const Stopwatch peak_watch;
    const std::clock_t ticks = std::clock();
    peaks.push_back(device.kind == Device::Kind::cpu ? cpu_peak() : 0);
    peak_processor_seconds += static_cast<double>(std::clock() - ticks) / CLOCKS_PER_SEC / thread_count();
    peak_seconds += peak_watch.seconds();

    seconds.push_back(backend(device).seconds_for(pass));
  }

  PassTiming summary(double flops) const {
    std::vector<double> shares(peaks.size());
    for (std::size_t i = 0; i < peaks.size(); ++i)
      shares[i] = peaks[i] > 0 ? flops / seconds[i] / peaks[i] : 0;
    return {median(seconds), median(shares)};
  }
};

}  // namespace

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

Measurement measure(const Workload& workload, Device device, double seconds) {
  const double flops = 2 * count_pairs(workload, device) * static_cast<double>(workload.in * workload.out);
  const Tensor input = noise(with_channels(workload.cells, {workload.in}), device);
  const Tensor weight = noise(with_channels(workload.kernel, {workload.in, workload.out}), device);
  const Tensor half_zeros = relu(input);
  const Tensor gradient = noise(workload.convolve(input, weight).shape(), device);
  const Tensor zero = Tensor::zeros({}, DType::float32, device);

  Samples forward;
  Samples after_relu;
  Samples input_gradient;
  Samples weight_gradient;
  // Backward computes only the gradient of whichever operand is a leaf.
  const auto run_passes = [&](const Tensor& x, const Tensor& w, Samples& back) {
    Tensor result;
    forward.time(device, [&] { result = workload.convolve(x, w); });
    const Tensor loss = record("bench", zero, {result}, [&](const Tensor&) { return std::vector{gradient}; });
    back.time(device, [&] { backward(loss); });
  };
  // Three rounds let a median pass over the first, which meets fresh memory. A slow machine may take fewer.
  const Stopwatch total;
  do {
    run_passes(input.as_leaf(), weight, input_gradient);
    run_passes(input, weight.as_leaf(), weight_gradient);
    after_relu.time(device, [&] { workload.convolve(half_zeros, weight); });
  } while (total.seconds() < (input_gradient.seconds.size() < 3 ? 4 * seconds : seconds));
  const double computed = workload.winograd_flops > 0 ? workload.winograd_flops : flops;
  return {flops,
          {forward.summary(computed), input_gradient.summary(computed), weight_gradient.summary(computed)},
          median(after_relu.seconds),
          median(forward.peaks),
          forward.peak_processor_seconds / forward.peak_seconds};
}

}  // namespace lode
