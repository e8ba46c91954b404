#include <lode/engine/device.h>

#include <lode/engine/parallel_for.h>

#include <charconv>
#include <chrono>

#include "cpu/backend.h"
#include "cuda/backend.h"
#include "engine/backend.h"
#include "engine/check.h"

namespace lode {

Device Device::parse(std::string_view text) {
  if (text == "cpu") return {};
  if (text == "cuda") return {Kind::cuda, 0};
  if (constexpr std::string_view kPrefix = "cuda:"; text.starts_with(kPrefix)) {
    int index = -1;
    const char* const end = text.data() + text.size();
    const auto [stop, problem] = std::from_chars(text.data() + kPrefix.size(), end, index);
    if (problem == std::errc() && stop == end && index >= 0) return {Kind::cuda, index};
  }
  fail("'{}' is no device: use cpu, cuda or cuda:N", text);
}

std::string Device::name() const {
  return kind == Kind::cpu ? "cpu" : fmt::format("cuda:{}", index);
}

Backend& backend(Device device) {
  return device.kind == Device::Kind::cpu ? cpu::backend() : cuda::backend(device);
}

std::string GpuUsage::text() const {
  return fmt::format(
      "cuDNN: {} convolutions, {} left to the sparse kernels ({} refused, {} for their workspace)", by_cudnn,
      refused + too_large, refused, too_large);
}

double Backend::seconds_for(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  synchronize();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void Backend::copy_each(std::span<const Tensor> sources, std::span<const Tensor> targets) {
  for (std::size_t index = 0; index < sources.size(); ++index) copy(sources[index], targets[index]);
}

void detail::fail_without_gpu_code(Device device) {
  fail("a kernel has no code for {}: move it to a file named *_kernels.cpp", device.name());
}

void require_available(Device device) {
  backend(device);
}

void synchronize(Device device) {
  backend(device).synchronize();
}

}  // namespace lode
