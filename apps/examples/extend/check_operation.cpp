// Compares the operation with its formula, and its derivative with finite differences. Takes a device's name.

#include <cmath>
#include <cstdio>

#include "parts.h"

int main(int count, char** arguments) {
  const Device device = Device::parse(count > 1 ? arguments[1] : "cpu");
  constexpr double kStep = 1e-6;
  const Tensor x = Tensor::from(std::vector<double>{-4, -0.5, 0, 0.25, 4}, {5}, device).as_leaf();
  const Tensor y = smooth_abs(x, 3);
  backward(sum(y));
  const Tensor slopes = (smooth_abs(x.detach() + kStep, 3) - smooth_abs(x.detach() - kStep, 3)) / (2 * kStep);
  const double error = sum(abs(x.grad() - slopes)).item();
  std::printf("on %s the derivative is off by %g\n", device.name().c_str(), error);
  // 3, 4 and 5 make a right triangle.
  return error < 1e-8 && y.to_vector<double>()[0] == 2 &&
                 smooth_abs(x.to(DType::float32), 3).to_vector<float>()[4] == 2
             ? 0
             : 1;
}
