#include "scan.h"

int main() {
  const auto describe = [](const char* name, const lode::Tensor& x) {
    fmt::print("{:<8}shape {:<12}strides {}\n", name, x.shape().text(), x.strides().text());
  };
  const lode::Tensor cloud = the_cloud();
  const lode::Tensor heights = slice(cloud, 1, 2, 3);
  const lode::Tensor average = mean(cloud, 0);
  describe("cloud", cloud);
  describe("heights", heights);
  describe("columns", permute(cloud, {1, 0}));
  describe("average", broadcast_to(average, cloud.shape()));

  fmt::print("mean height {:.2f} m\n", mean(heights).item());
  cloud.copy_from(cloud - average);
  fmt::print("after centring the cloud, the mean of its view `heights` is {:.2f} m\n",
             abs(mean(heights)).item());
}
