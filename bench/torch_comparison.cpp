// Lode's half of compare_with_torch.py. It reads weights and a batch, trains, and writes what it computed.

#include <lode/engine/ops.h>
#include <lode/nn/losses.h>
#include <lode/nn/safetensors.h>
#include <lode/nn/schedule.h>
#include <lode/sparse/convolution.h>

#include <cstdio>
#include <memory>
#include <string>
#include <vector>

#include "exit_code.h"

namespace lode {
namespace {

constexpr std::int64_t kSteps = 10;
constexpr std::int64_t kClasses = 3;
constexpr std::int64_t kCodes = 4;

class Network : public Module {
 public:
  Network() {
    add_child("stem", stem_);
    add_child("stem_norm", stem_norm_);
    add_child("down", down_);
    add_child("down_norm", down_norm_);
    add_child("up", up_);
    add_child("squeeze", squeeze_);
    add_child("conv", conv_);
    add_child("conv_norm", conv_norm_);
    add_child("deconv", deconv_);
    add_child("layer_norm", layer_norm_);
    add_child("head", head_);
  }

  Tensor forward(const SparseTensor& voxels) const {
    const SparseTensor fine = normalised(stem_norm_, stem_.forward(voxels));
    const SparseTensor coarse = normalised(down_norm_, down_.forward(fine));
    const SparseTensor merged{fine.sites, relu(fine.features + up_.forward(coarse, fine.sites).features)};
    const Tensor columns = permute(to_dense(squeeze_.forward(merged)), {0, 2, 3, 1, 4});
    const Tensor map = reshape(columns, {columns.size(0), columns.size(1), columns.size(2), -1});
    return head_.forward(layer_norm_.forward(deconv_.forward(conv_norm_.forward(conv_.forward(map)))));
  }

 private:
  static SparseTensor normalised(const BatchNorm& norm, const SparseTensor& x) {
    return {x.sites, norm.forward(x.features)};
  }

  static constexpr NormOptions kNorm{.relu = true, .epsilon = 1e-3, .momentum = 0.1};

  SubmanifoldConv stem_{4, 16, {3, 3, 3}, {.bias = false}};
  BatchNorm stem_norm_{16, kNorm};
  StridedConv down_{16, 32, {3, 3, 3}, {.stride = {2}, .padding = {1}}, {.bias = false}};
  BatchNorm down_norm_{32, kNorm};
  InverseConv up_{32, 16, {3, 3, 3}, {.stride = {2}, .padding = {1}}};
  StridedConv squeeze_{16, 12, {3, 3, 3}, {.stride = {2}, .padding = {1}, .sites = SiteRule::divided}};
  Conv2d conv_{48, 40, 3, {.stride = 2, .padding = 1}, {.bias = false}};
  BatchNorm conv_norm_{40, kNorm};
  ConvTranspose2d deconv_{40, 24, 2, {.stride = 2}};
  LayerNorm layer_norm_{24};
  Linear head_{24, kClasses + kCodes};
};

Tensor loss_of(const Tensor& output, const NamedTensors& batch) {
  const Tensor logits = slice(output, -1, 0, kClasses);
  const Tensor codes = slice(output, -1, kClasses, kClasses + kCodes);
  const Tensor& heatmap = batch.at("heatmap");
  return mean(heatmap_focal_loss(logits, heatmap)) + mean(sigmoid_focal_loss(logits, heatmap)) +
         mean(binary_cross_entropy(logits, heatmap)) +
         mean(softmax_cross_entropy(logits, batch.at("labels"))) +
         mean(smooth_l1_loss(codes, batch.at("codes"), 0.5)) + mean(l1_loss(codes, batch.at("codes")));
}

NamedTensors train(const TensorFile& given) {
  const NamedTensors& batch = given.tensors;
  Network network;
  network.to(batch.at("features").dtype());
  network.load_state(without_prefix("initial.", batch), "the given weights");
  const NamedTensors parameters = network.parameters();
  std::unique_ptr<Optimizer> optimizer;
  if (given.metadata.at("optimizer") == "AdamW") {
    optimizer = std::make_unique<AdamW>(parameters, AdamWOptions{.epsilon = 1e-6, .weight_decay = 0.05});
  } else {
    optimizer = std::make_unique<Sgd>(parameters, SgdOptions{.weight_decay = 0.05});
  }

  const SparseTensor voxels = make_sparse(batch.at("features"), batch.at("coordinates"), 2, {8, 24, 20});
  NamedTensors results;
  std::vector<Tensor> losses;
  std::vector<Tensor> norms;
  for (std::int64_t step = 0; step < kSteps; ++step) {
    const Tensor output = network.forward(voxels);
    const Tensor loss = loss_of(output, batch);
    backward(loss);
    if (step == 0) {
      results["output"] = output;
      for (const auto& [name, parameter] : parameters) results["gradients." + name] = parameter.grad();
    }
    losses.push_back(reshape(loss.detach(), {1}));
    norms.push_back(reshape(clip_gradient_norm(parameters, 1), {1}));
    optimizer->step(OneCycle{.total_steps = kSteps, .peak_rate = 0.01}.at(step));
  }
  results["losses"] = concatenate(losses, 0);
  results["norms"] = concatenate(norms, 0);
  results.merge(with_prefix("weights.", network.state()));
  network.set_training(false);
  results["inference"] = network.forward(voxels);
  return results;
}

}  // namespace
}  // namespace lode

int main(int argc, char** argv) {
  if (argc != 3) {
    std::fputs("usage: lode_torch_comparison GIVEN.safetensors RESULTS.safetensors\n", stderr);
    return 2;
  }
  return lode::exit_code_of([&] {
    const lode::TensorFile given = lode::read_safetensors(argv[1]);
    lode::write_safetensors(argv[2], {lode::train(given), given.metadata});
  });
}
