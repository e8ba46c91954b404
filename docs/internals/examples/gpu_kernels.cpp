#include <lode/engine/error.h>
#include <lode/engine/parallel_for.h>

#include <cmath>

#include "scan.h"

namespace {

struct Ranges {
  const float* cloud;  // [points, 4].
  float* ranges;

  LODE_HOST_DEVICE void operator()(std::int64_t point) const {
    const float* const p = cloud + 4 * point;
    ranges[point] = ::sqrtf(p[0] * p[0] + p[1] * p[1] + p[2] * p[2]);
  }
};

lode::Device gpu_or_cpu() {
  try {
    require_available(lode::Device::parse("cuda"));
    return lode::Device::parse("cuda");
  } catch (const lode::Error&) {
    return {};
  }
}

}  // namespace

int main() {
  const lode::Tensor cloud = the_cloud().to(gpu_or_cpu());
  const lode::Tensor ranges = lode::Tensor::empty({cloud.size(0)}, lode::DType::float32, cloud.device());
  parallel_for(cloud.device(), cloud.size(0), Ranges{cloud.data<float>(), ranges.data<float>()});
  fmt::print("{} points lie {:.2f} m away on average\n", ranges.count(), mean(ranges).item());
}
