#pragma once

// Training on several datasets. The first one decides the recipe, and only its val frames are scored.

#include "runs/job_data.h"

namespace lode {

/// Appends the train splits of `job.also_data` to `data.training`, checked and placed like it.
void add_further_data(const TrainOptions& job, const DataSettings& settings, JobData& data);

}  // namespace lode
