#include <lode/engine/autograd.h>
#include <lode/engine/graphviz.h>

#include "scan.h"

int main() {
  using lode::Tensor;
  // How far do the points lie from the plane z = a x + b y?
  const Tensor cloud = the_cloud().to(lode::DType::float64);
  const auto loss_of = [&](const Tensor& slopes) {
    const Tensor error = matmul(slice(cloud, 1, 0, 2), slopes) - slice(cloud, 1, 2, 3);
    return sum(error * error) / cloud.size(0);
  };
  const auto slopes_of = [](double a) { return Tensor::from(std::vector{a, 0.0}, {2, 1}); };

  const Tensor slopes = slopes_of(0).as_leaf();
  const Tensor loss = loss_of(slopes);
  fmt::print("{}", graphviz(loss, {{"slopes", slopes}}));
  backward(loss);

  constexpr double kStep = 1e-6;
  fmt::print("d loss / d a: {:.4f} by backward, {:.4f} by differences\n",
             slopes.grad().to_vector<double>()[0],
             (loss_of(slopes_of(kStep)).item() - loss_of(slopes_of(-kStep)).item()) / (2 * kStep));
}
