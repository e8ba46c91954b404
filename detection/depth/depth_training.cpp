#include "detection/depth_training.h"

#include <fmt/core.h>
#include <lode/engine/detail/threads.h>

#include "data/loader.h"
#include "depth/depth_samples.h"
#include "detection/stamp.h"
#include "training/journal.h"
#include "training/stages.h"

namespace lode {
namespace {

/// The frames come in the order in which a detector's would.
StepResult take_step(Learner& learner, const DepthLite& network, const DepthSamples& source,
                     const TrainSettings& settings) {
  const LoaderSchedule schedule = {.seed = static_cast<std::uint64_t>(settings.seed),
                                   .slots = settings.frames_per_step()};
  const std::int64_t step = learner.steps_taken();
  const auto frame_at = [&](std::int64_t slot) { return schedule.frame_at(step, slot, source.size()); };
  const auto loss = [&](std::int64_t number) {
    std::vector<DepthSample> samples(settings.batch_size, {Neighbourhoods({}, {}, 1)});
    parallel_tasks(settings.batch_size, [&](std::int64_t index) {
      const std::int64_t slot = number * settings.batch_size + index;
      samples[index] =
          source.sample(frame_at(slot), RandomKey(schedule.seed).fork("depth").fork(step).fork(slot));
    });
    return network.loss(samples);
  };
  const auto frame_names = [&](std::int64_t number) {
    std::vector<std::string> names;
    for (std::int64_t index = 0; index < settings.batch_size; ++index)
      names.push_back(source.name(frame_at(number * settings.batch_size + index)));
    return names;
  };
  return learner.step({loss, frame_names});
}

}  // namespace

RunOutcome train(DepthModel& model, const DepthRunInputs& inputs, const RunFolder& folder,
                 RunObserver& observer) {
  require_start_elsewhere(inputs.init, folder);
  auto& network = dynamic_cast<DepthLite&>(*model.network);
  const TrainSettings settings = model.train.value_or(TrainSettings());
  const DepthSamples source(inputs.datasets, network.window(), inputs.reporter);
  RunIdentity identity = {.recipe = model.recipe.yaml(),
                          .dataset = fmt::format("{:016x}", source.fingerprint()),
                          .device = arithmetic_of(network.parameters().begin()->second.device())};
  network.initialize(RandomKey(settings.seed).fork("weights"));
  if (!inputs.init.empty()) {
    const NamedTensors first = DepthModel::load(inputs.init).network->state();
    network.load_state(first, inputs.init.string());
    identity.init = digest_of(first);
  }

  const Timetable stages({{.frames = source.size(), .steps = settings.steps(source.size())}},
                         settings.max_steps, settings.frames_per_step());
  Learner learner(network, settings, stages[0]);
  Journal journal(folder, inputs.checkpoint_every);
  if (const std::optional<Checkpoint> resumed = journal.checkpoint_to_resume()) {
    journal.require_same_run(resumed->identity, identity, model.recipe);
    identity = resumed->identity;
    learner.load_state(resumed->tensors, journal.origin());
  }
  const auto state = [&] { return Checkpoint{.identity = identity, .tensors = learner.state()}; };
  journal.open(learner.steps_taken(), state());

  observer.on_start(learner.steps_taken(), stages.steps());
  while (learner.steps_taken() < stages.steps() && !observer.should_stop()) {
    const StepResult result = take_step(learner, network, source, settings);
    journal.log().add_step(result, stages.epochs_after(result.step));
    observer.on_step(result);
    if (journal.is_checkpoint_due(result.step)) journal.save(result.step, state());
  }
  const RunOutcome outcome = {learner.steps_taken(), stages.steps(), journal.seconds(),
                              !identity.init.empty()};
  if (outcome.finished()) write_depth_file(folder.model(), learner.averaged_weights(), model.recipe);
  if (!journal.has_saved(outcome.steps_taken)) journal.save(outcome.steps_taken, state());
  return outcome;
}

}  // namespace lode
