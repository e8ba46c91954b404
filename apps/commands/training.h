#pragma once

// What the commands that train have in common.

#include <lode/mining/train.h>

namespace lode {

/// Shows the run's progress. After Ctrl-C it throws Interrupted.
TrainResult train_until_interrupted(TrainOptions options);

void print_results(const TrainResult& result);

}  // namespace lode
