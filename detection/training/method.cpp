#include "detection/method.h"

namespace lode {

std::vector<LossTerm> Method::loss(Detector& detector, const MicroBatch& micro_batch) {
  const Outputs outputs = detector.forward(micro_batch.batch);
  return detector.loss(outputs, detector.assign(outputs, micro_batch.batch.boxes));
}

}  // namespace lode
