#pragma once

#include <lode/detection/detector.h>
#include <lode/engine/autograd.h>
#include <lode/sparse/sparse_tensor.h>

#include <chrono>
#include <exception>

#include "engine/check.h"

namespace lode {

using Clock = std::chrono::steady_clock;

inline double seconds_since(Clock::time_point start, Clock::time_point end = Clock::now()) {
  return std::chrono::duration<double>(end - start).count();
}

/// Times one detector from the points to the last output of its sparse backbone.
class BackboneTimer {
 public:
  double seconds(Detector& detector, Batch batch) {
    const NoGradScope no_gradients;
    if (outputs_ == 0) {
      batch.backbone_hook = [&](SparseTensor&) { ++outputs_; };
      detector.forward(batch);
    }
    batch.backbone_hook = [left = outputs_](SparseTensor&) mutable {
      if (--left == 0) throw Done();
    };
    const Clock::time_point start = Clock::now();
    try {
      detector.forward(batch);
    } catch (const Done& done) {
      return seconds_since(start, done.time);
    }
    fail("the model has no sparse backbone");
  }

 private:
  /// Leaves a forward pass from within the backbone's hook.
  struct Done : std::exception {
    Clock::time_point time = Clock::now();
  };

  /// How often one pass calls the hook.
  int outputs_ = 0;
};

}  // namespace lode
