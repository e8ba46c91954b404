#include "detection/method.h"

namespace lode {

std::vector<Stage> Method::plan(const Course& course) {
  return {{.frames = course.labelled.size(), .steps = course.train.steps(course.labelled.size())}};
}

std::vector<LossTerm> Method::loss(Detector& detector, const MicroBatch& micro_batch) {
  const Outputs outputs = detector.forward(micro_batch.batch);
  return detector.loss(outputs, detector.assign(outputs, micro_batch.batch.boxes));
}

}  // namespace lode
