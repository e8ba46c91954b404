// The loop's arithmetic, checked with a method whose loss is simple enough to follow by hand.

#include "detection/trainer.h"

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <cmath>

#include "data/simulator.h"
#include "detection/intensity.h"
#include "detection/metrics_log.h"
#include "detection/model_file.h"
#include "detection/training.h"
#include "engine/files.h"
#include "support/errors.h"
#include "support/paths.h"
#include "training/stages.h"

namespace lode {
namespace {

using doctest::Approx;
using test::check_error;

Recipe tiny_recipe(const std::vector<std::string>& overrides = {}) {
  return Recipe::compose(
      {.model = test::source_folder() / "tests/support/tiny_model.yaml", .overrides = overrides});
}

// The first element of the first parameter: the only one that these tests' losses depend on.
Tensor watched(const Detector& detector) {
  return sum(slice(reshape(detector.parameters().begin()->second, {-1}), 0, 0, 1));
}

// The loss is slope * w + 1, where a sample's name gives the slope. The name "root" gives an infinite slope
// at a finite loss.
class LinearMethod : public Method {
 public:
  std::vector<LossTerm> loss(Detector& detector, const MicroBatch& micro_batch) override {
    const Tensor w = watched(detector);
    const std::string& name = micro_batch.samples.front().name;
    return {{"constant", Tensor::full({}, 1)},
            {"only logged", w * 100, /*is_loss=*/false},
            {"linear", name == "root" ? sqrt(w - w.detach()) : w * std::stod(name)}};
  }
};

struct HandFixture {
  // Plain gradient descent at the rate 0.5, on two micro-batches of one sample.
  HandFixture() : recipe(tiny_recipe()), pipeline(recipe.root(), {}) {
    pipeline.detector().initialize(RandomKey(0));
    start = w();
    settings.schedule = {
        .peak_rate = 0.5, .start_divisor = 1, .end_divisor = 1, .outer_momentum = 0, .peak_momentum = 0};
    settings.adamw.weight_decay = 0;
  }

  double w() const { return watched(pipeline.detector()).item(); }
  static std::vector<Sample> slopes(const char* first, const char* second) {
    return {{.name = first}, {.name = second}};
  }

  Recipe recipe;
  Pipeline pipeline;
  LinearMethod method;
  TrainSettings settings = {.batch_size = 1, .micro_batches = 2, .optimizer = OptimizerKind::sgd};
  double start = 0;
};

TEST_CASE_FIXTURE(HandFixture, "a step follows the mean gradient of its micro-batches, clipped") {
  Trainer trainer(pipeline, method, settings, {.steps = 10});
  const StepResult result = trainer.step(slopes("1", "5"));
  CHECK(result.step == 1);
  CHECK(result.terms[1].first == "linear");
  CHECK(result.terms[1].second == Approx(3 * start));
  CHECK(result.loss == Approx(3 * start + 1));
  CHECK(result.logged.at(0).second == Approx(100 * start));
  CHECK(result.gradient_norm == Approx(3));
  CHECK(w() == Approx(start - 0.5 * 3));

  CHECK(trainer.step(slopes("-40", "-60")).gradient_norm == Approx(50));
  CHECK(w() == Approx(start - 0.5 * 3 + 0.5 * 10));
}

TEST_CASE_FIXTURE(HandFixture, "the kept weights are a moving average over the recipe's share of the steps") {
  settings.average_horizon = 0.4;  // Four of ten steps: each update keeps 3/4, once the first has kept 1/2.
  settings.average_warm_up = 0.1;
  Trainer trainer(pipeline, method, settings, {.steps = 10});
  trainer.step(slopes("2", "2"));
  trainer.step(slopes("2", "2"));
  const Tensor& average = trainer.averaged_weights().at(pipeline.detector().parameters().begin()->first);
  CHECK(average.to_vector<double>().front() == Approx(0.75 * (start - 0.5) + 0.25 * (start - 2)));
}

TEST_CASE_FIXTURE(HandFixture,
                  "a loss or gradient that is not finite stops the step before any weight moves") {
  Trainer trainer(pipeline, method, settings, {.steps = 10});
  SUBCASE("loss") {
    check_error([&] { trainer.step(slopes("1", "nan")); }, {"step 1", "'linear' is NaN on the frames nan."});
  }
  SUBCASE("gradient") {
    check_error([&] { trainer.step(slopes("1", "root")); }, {"step 1", "the gradient is", "frames 1, root"});
  }
  CHECK(w() == start);
}

// Trains as usual, but with a loss that depends on a count of its own, which a resumed run must restore.
class CountingMethod : public Method {
 public:
  std::vector<LossTerm> loss(Detector& detector, const MicroBatch& micro_batch) override {
    std::vector<LossTerm> terms = Method::loss(detector, micro_batch);
    terms.push_back({"count", watched(detector) * count_});
    return terms;
  }
  void after_step(std::int64_t /*step*/) override { count_ = count_ + 1; }
  NamedTensors state() const override { return {{"count", count_}}; }
  void load_state(const NamedTensors& tensors, std::string_view origin) override {
    copy_by_name(tensors, state(), origin);
  }

 private:
  Tensor count_ = Tensor::zeros({});
};

class StopAfter : public RunObserver {
 public:
  explicit StopAfter(int steps) : steps_left_(steps) {}
  void on_step(const StepResult& /*result*/) override { --steps_left_; }
  bool should_stop() override { return steps_left_ == 0; }

 private:
  int steps_left_;
};

TEST_CASE("a method's own state survives an interruption") {
  const test::TemporaryFolder folder;
  write_simulated_dataset(folder / "data", {.train_frames = 2, .val_frames = 1, .max_distance = 24});
  const auto dataset = open_dataset(folder / "data", "train");
  const auto run = [&](const std::string& name, int steps) {
    const MethodMaker make = [](const Section& /*recipe*/, const Pipeline& /*pipeline*/) {
      return std::make_unique<CountingMethod>();
    };
    TrainingPlan plan(tiny_recipe(), make, {});
    StopAfter observer(steps);
    return train(plan, {*dataset, check_dataset(*dataset).fingerprint},
                 RunFolder(folder / name, EarlierRun::resume), {}, observer);
  };
  CHECK(run("whole", 100).finished());
  CHECK(run("parts", 3).steps_taken == 3);
  CHECK(run("parts", 1).finished());

  const bool same_model = read_file(folder / "whole/model.safetensors", 1 << 30) ==
                          read_file(folder / "parts/model.safetensors", 1 << 30);
  CHECK(same_model);
  const std::vector<StepResult> steps = read_metrics_log(folder / "parts/metrics.jsonl");
  REQUIRE(steps.size() == 4);
  CHECK(steps[0].terms.back() == std::pair<std::string, double>("count", 0));
  CHECK(steps[3].terms.back().second != 0);
}

TEST_CASE("a limit on the steps shrinks the stages in proportion") {
  const std::vector<Stage> stages = {{.frames = 10, .steps = 100},
                                     {.frames = 40, .steps = 300, .rounds = 10}};
  const Timetable whole(stages, 0, 2);
  CHECK(whole.steps() == 400);
  CHECK(whole.steps_before(1) == 100);
  CHECK(whole.epochs_after(120) == Approx(20 + 1));
  CHECK(first_step_of(whole[1], 3) == 90);
  CHECK(Timetable(stages, 1000, 2).steps() == 400);

  const Timetable cut(stages, 8, 2);
  CHECK(cut[0].steps == 2);
  CHECK(cut[1].steps == 6);
  CHECK(cut[1].rounds == 6);
  CHECK(Timetable(stages, 1, 2).steps() == 2);
}

TEST_CASE("intensities are measured without their extremes, and compared with a margin") {
  PointCloud scan;
  for (int i = 0; i < 1000; ++i) scan.values.insert(scan.values.end(), {0, 0, 0, static_cast<float>(i)});
  DataSettings data = {.input = {.fields = scan.fields}, .intensity_scale = 0.5F};
  const IntensityRange range = measure_intensities(scan, data).value();
  CHECK(range.low == 5);
  CHECK(range.high == 494.5F);
  data.input.fields.pop_back();
  CHECK_FALSE(measure_intensities(scan, data));

  const IntensityRange trained = {0, 0.8F};
  CHECK_FALSE(IntensityRange{0, 0.4F}.is_unlike(trained));
  CHECK_FALSE(IntensityRange{0.1F, 1}.is_unlike(trained));
  CHECK(IntensityRange{1, 5600}.is_unlike(trained));
  CHECK(IntensityRange{0, 0}.is_unlike(trained));
  CHECK(IntensityRange{-1, 1}.is_unlike(trained));
}

}  // namespace
}  // namespace lode
