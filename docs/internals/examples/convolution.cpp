#include <lode/engine/autograd.h>
#include <lode/sparse/convolution.h>

#include "scan.h"

int main() {
  using lode::Tensor;
  // With ones for features and weights, a convolution counts the pairs that it multiplies.
  const lode::Sites sites = the_voxels().sites;
  const lode::SparseTensor ones = {sites, Tensor::full({sites.count(), 1}, 1)};
  const Tensor weight = Tensor::full({3, 3, 3, 1, 1}, 1).as_leaf();

  const Tensor pairs = sum(submanifold_conv(ones, weight).features);
  fmt::print("{} sites read {} pairs, where a dense layer reads {}\n", sites.count(), pairs.item(),
             27 * sites.grid().count());

  backward(pairs);
  const std::vector<int> taps = weight.grad().to_vector<int>();
  fmt::print("the weight's gradient counts them by tap: {} at the centre, {} ahead, {} behind, {} above\n",
             taps[13], taps[14], taps[12], taps[22]);

  const auto halved = [&](lode::SiteRule rule) {
    return strided_conv(ones, weight, {.stride = {2}, .padding = {1}, .sites = rule}).sites.count();
  };
  fmt::print("a stride of 2 leaves {} reached sites, or {} divided ones\n", halved(lode::SiteRule::reached),
             halved(lode::SiteRule::divided));
}
