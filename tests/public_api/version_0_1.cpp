// Uses the public API of Lode 0.1, from tensors to scores. Do not change it to suit a later version.

#include <lode/data/dataset.h>
#include <lode/data/results.h>
#include <lode/detection/model.h>
#include <lode/detection/scores.h>
#include <lode/engine/error.h>
#include <lode/engine/ops.h>
#include <lode/nn/layers.h>
#include <lode/nn/losses.h>
#include <lode/nn/optimizers.h>
#include <lode/nn/safetensors.h>
#include <lode/nn/schedule.h>
#include <lode/nn/weight_average.h>
#include <lode/sparse/convolution.h>
#include <lode/sparse/voxelize.h>

#include <cmath>
#include <cstdio>
#include <stdexcept>

namespace {

using lode::Tensor;
using Floats = std::vector<float>;

void expect(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

bool is_near(double value, double expected) {
  return std::abs(value - expected) < 1e-3;
}

void use_tensors() {
  const lode::Device device = lode::Device::parse("cpu");
  lode::require_available(device);
  lode::set_thread_count(2);
  const Tensor x = Tensor::from(Floats{1, 2, 3, 4}, {2, 2}, device);
  expect(matmul(x, permute(x, {1, 0})).to_vector<float>() == Floats{5, 11, 11, 25}, "matmul");
  expect(lode::concatenate({slice(x, 0, 1, 2), sum(x, 0)}, 1).to_vector<float>() == Floats{3, 4, 4, 6},
         "views");
  expect(where(less(x, 3), 1 - x, clamp(x, 0, 3.5)).to_vector<float>() == Floats{0, -1, 3, 3.5}, "where");
  expect(gather_rows(x, Tensor::from(std::vector{1, -1}, {2})).to_vector<float>() == Floats{3, 4, 0, 0},
         "gather");
  expect(top_k(x, 1).indices.to_vector<int>() == std::vector{1, 1}, "top_k");
  const Tensor window = Tensor::full({2, 2, 1, 1}, 1);
  expect(conv2d(reshape(x, {1, 2, 2, 1}), window, {.stride = 1, .padding = 0}).item() == 10, "conv2d");
}

void use_autograd() {
  const Tensor x = Tensor::from(Floats{2}, {1}).as_leaf();
  const Tensor square = x.detach() * x.detach();
  const Tensor cube = lode::record("cube", square * x.detach(), {x}, [square](const Tensor& gradient) {
    return std::vector{gradient * square * 3};
  });
  backward(sum(cube + log(x)));
  expect(is_near(x.grad().item(), 12.5), "a user's own derivative");
  const lode::NoGradScope no_grad;
  expect(!(x * 2).requires_grad(), "NoGradScope");
}

class Line : public lode::Module {
 public:
  Line() : slope_(1, 1, {.bias = false}) {
    add_child("slope", slope_);
    add_parameter("offset", offset_, {1}, lode::Init::constant(0));
  }
  Tensor forward(const Tensor& x) const { return slope_.forward(x) + offset_; }

 private:
  lode::Linear slope_;
  Tensor offset_;
};

void use_training() {
  Line line;
  line.initialize(lode::RandomKey(1).fork("weights"));
  lode::AdamW optimizer(line.parameters(), {.weight_decay = 0});
  lode::WeightAverage average(line, {.decay = 0.5, .warm_up_steps = 1});
  const lode::OneCycle schedule = {.total_steps = 400, .peak_rate = 0.1};
  const Tensor x = Tensor::from(Floats{-1, 0, 1}, {3, 1});
  for (std::int64_t step = 0; step < schedule.total_steps; ++step) {
    backward(mean(smooth_l1_loss(line.forward(x), 2 * x + 1)));
    clip_gradient_norm(line.parameters(), 10);
    optimizer.step(schedule.at(step));
    average.update(step);
  }
  const std::string bytes = lode::encode_safetensors({.tensors = average.state(), .metadata = {{"a", "b"}}});
  Line copy;
  copy.load_state(lode::decode_safetensors(bytes, "memory").tensors, "memory");
  copy.set_training(false);
  expect(is_near(copy.state().at("slope.weight").item(), 2) && is_near(copy.state().at("offset").item(), 1),
         "fitting a line");
}

void use_sparse_convolution() {
  const Tensor points = Tensor::from(Floats{0.25, 0.5, 0.5, 0.75, 0.5, 0.5, 1.5, 0.5, 0.5}, {3, 3});
  const lode::SparseTensor voxels =
      lode::voxelize({points}, {.origin = {0, 0, 0}, .voxel = {1, 1, 1}, .cells = {2, 2, 2}});
  expect(voxels.sites.count() == 2, "voxelize");
  // The two voxels' features add up to 1.5 and 2.5.
  const lode::SparseTensor near = submanifold_conv(voxels, Tensor::full({3, 3, 3, 3, 1}, 1));
  expect(near.features.to_vector<float>() == Floats{4, 4}, "submanifold_conv");
  expect(to_dense(strided_conv(near, Tensor::full({2, 2, 2, 1, 1}, 1), {.stride = {2}})).item() == 8,
         "strided_conv");
}

void use_detection(const std::filesystem::path& stored) {
  const lode::Box car = {.x = 0, .y = 0, .z = 0, .length = 4, .width = 2, .height = 2, .yaw = 0};
  expect(is_near(bev_iou(car, {2, 0, 1, 4, 2, 2, 0}), 1.0 / 3) &&
             is_near(iou_3d(car, {2, 0, 1, 4, 2, 2, 0}), 1.0 / 7),
         "overlaps");

  const lode::Model model(
      stored / "run/model.safetensors",
      {.device = {}, .overrides = {"decode.max_boxes=1"}, .on_warning = [](std::string_view) {}});
  const std::vector<lode::Detection> found =
      model.detect(lode::read_scan(lode::find_scans(stored / "data/scans").back()));
  expect(found.size() == 1 && model.classes().at(found[0].label) == "crate", "detect");
  expect(lode::json_results(found, model.classes()).find("\"center\"") != std::string::npos, "json_results");

  expect(lode::recognise_dataset(stored / "data") == "plain", "recognise_dataset");
  const std::unique_ptr<lode::Dataset> val = lode::open_dataset(stored / "data", "val");
  const lode::Sample sample = read_sample(*val, 0, {.names = model.classes()});
  std::vector<lode::Detection> perfect;
  for (const lode::TargetBox& target : sample.boxes) perfect.push_back({target.box, target.label, 1});
  const lode::Scores scores =
      score_detections(*val, {perfect}, {.protocol = "lidar", .classes = model.classes()});
  expect(is_near(scores.curve("crate", "3d", "all").r40(), 100), "score_detections");
}

bool fails_with_an_error() {
  try {
    const lode::Model model("no such file");
  } catch (const lode::Error&) {
    return true;
  }
  return false;
}

}  // namespace

int main(int count, char** arguments) {
  try {
    expect(count == 2, "usage: public_api_0_1 STORED_FILES");
    use_tensors();
    use_autograd();
    use_training();
    use_sparse_convolution();
    use_detection(arguments[1]);
    expect(fails_with_an_error(), "Error");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "failed: %s\n", error.what());
    return 1;
  }
  return 0;
}
