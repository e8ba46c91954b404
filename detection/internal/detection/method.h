#pragma once

#include <lode/data/sample.h>
#include <lode/nn/named_tensors.h>

#include <cstdint>
#include <span>
#include <vector>

#include "detection/detector.h"

namespace lode {

struct MicroBatch {
  std::span<const Sample> samples;
  /// The samples' points, on the detector's device, and their boxes.
  Batch batch;
  /// Counted from 0, of `steps` in all.
  std::int64_t step = 0;
  std::int64_t steps = 0;
};

/// A way of training, which plugs into the one loop. As it stands it learns from the given boxes alone;
/// others override what they do differently. To keep runs repeatable, draw random numbers only from
/// `batch.key`.
class Method {
 public:
  virtual ~Method() = default;

  /// The loop minimises the sum of these terms. They must have the same names at every call.
  virtual std::vector<LossTerm> loss(Detector& detector, const MicroBatch& micro_batch);

  /// Called once the optimiser has moved the weights.
  virtual void after_step(Detector& /*detector*/, std::int64_t /*step*/) {}

  /// Whatever else a resumed run needs.
  virtual NamedTensors state() const { return {}; }
  virtual void load_state(const NamedTensors& /*tensors*/, std::string_view /*origin*/) {}
};

}  // namespace lode
