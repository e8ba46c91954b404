// A GPU's step is bound by the host if it is made of too many launches, or waits too often.

#include <lode/engine/ops.h>

#include "cuda/emulated.h"
#include "data/simulator.h"
#include "detection/trainer.h"
#include "support/tensors.h"

namespace lode {
namespace {

using test::kGpu;

TEST_CASE("a step of centerpoint takes at most 2500 launches, and waits six times") {
  for (const Precision precision : {Precision::float32, Precision::bf16}) {
    const selftest::PrecisionScope chosen(precision);
    // All its layers and frames, but narrow, on a small square.
    Recipe recipe = Recipe::compose(
        {.model = "centerpoint",
         .overrides = {"data.range=[6.4, -1.6, -3, 9.6, 1.6, 1]", "model.voxels.size=[0.2, 0.2, 0.1]",
                       "model.sparse.widths=[16, 16, 16, 16]", "model.sparse.out_width=16",
                       "model.bev.widths=[16]", "model.bev.out_widths=[16]", "model.head.width=16"}});
    const Pipeline pipeline(recipe.root(), kGpu);
    const TrainSettings settings = read_train_settings(recipe.root());
    REQUIRE(settings.micro_batches == 5);
    pipeline.detector().initialize(RandomKey(0));
    Method method;
    Trainer trainer(pipeline, method, settings, {.steps = 1});
    const std::vector frames(settings.frames_per_step(),
                             Sample{.points = simulate_scan(0), .boxes = {{{8, 0, -1, 4, 2, 1.5F, 1}, 0}}});
    const emulator::Counters calls = test::count_calls([&] { trainer.step(frames); });
    INFO(std::string(name_of(precision)));
    // Whole scans take 150 more, for the further levels of their longer sums.
    CHECK(calls.launches <= 2500 - 150);
    CHECK(calls.library_calls() <= 400);
    CHECK(calls.synchronizations == 6);
  }
}

TEST_CASE("an optimiser and an average each take one launch, however many tensors they have") {
  class Many : public Module {
   public:
    Many() {
      for (int index = 0; index < std::ssize(parts_); ++index)
        add_parameter(std::to_string(index), parts_[index], {index * 700}, Init::uniform(1));
    }

   private:
    std::array<Tensor, 7> parts_;
  };
  const auto updated = [](Device device) {
    Many module;
    module.initialize(RandomKey(0));
    module.to(device);
    AdamW optimizer(module.parameters());
    WeightAverage average(module);
    for (const auto& [name, parameter] : module.parameters())
      parameter.set_grad(test::noise(parameter.shape(), device));
    CHECK(test::count_calls([&] {
            optimizer.step({});
            average.update(0);
          }).launches == (device == kGpu ? 2 : 0));
    std::vector<Tensor> all;
    for (const auto& [name, tensor] : average.state()) all.push_back(tensor);
    return test::values(concatenate(all, 0));
  };
  CHECK(updated(kGpu) == updated({}));
}

}  // namespace
}  // namespace lode
