#include "engine/running_statistics.h"

#include <utility>

namespace lode {
namespace {

thread_local std::int64_t batches_at_once = 1;

}  // namespace

BatchesAtOnceScope::BatchesAtOnceScope(std::int64_t batches)
    : previous_(std::exchange(batches_at_once, batches)) {}

BatchesAtOnceScope::~BatchesAtOnceScope() {
  batches_at_once = previous_;
}

double weight_of_batch(double momentum) {
  double weight = momentum;
  for (std::int64_t batch = 1; batch < batches_at_once; ++batch) weight += (1 - weight) * momentum;
  return weight;
}

}  // namespace lode
