#include "detection/method.h"

namespace lode {

std::vector<Stage> Method::plan(const TrainingContext& context) {
  return {{.frames = context.labelled.size(), .steps = context.train.steps(context.labelled.size())}};
}

std::vector<LossTerm> Method::loss(Detector& detector, const MicroBatch& micro_batch) {
  const Outputs outputs = detector.forward(micro_batch.batch);
  return detector.loss(outputs, detector.assign(outputs, micro_batch.batch.boxes));
}

}  // namespace lode
