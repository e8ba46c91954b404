#pragma once

#include <lode/mining/train.h>

#include "mining/run_results.h"
#include "report/report.h"
#include "runs/job_data.h"

namespace lode {

/// Which of the job's frames have labels, and how many.
GivenLabels count_labels(const JobData& data, const DataSettings& settings);

/// Of the recipe that the user asked for and of the model that the run starts from, without their seeds.
/// What was derived from the labels is left out, since a seed may draw those too.
std::string settings_digest(RecipeSources sources, const TrainOptions& job);

std::vector<MinedClass> mined_classes(const ReportMining& mining, std::span<const std::string> classes);

}  // namespace lode
