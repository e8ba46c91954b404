#pragma once

#include <cstdint>

#include "detection/training.h"
#include "report/report.h"

namespace lode {

/// The total first.
std::vector<ReportCurve> loss_curves(const std::vector<StepResult>& steps);

/// The title, facts, loss curves and recipe of a finished run.
ReportContent describe_run(const TrainingPlan& plan, const RunFolder& folder, const RunOutcome& outcome,
                           std::int64_t training_frames);

/// Adds a few frames with the boxes found in them. They are evenly spaced, not chosen for their looks.
void add_pictures(ReportContent& report, Pipeline& pipeline, const Dataset& dataset);

/// Puts the baseline's view of each frame before the picture that is there.
void add_baseline_pictures(ReportContent& report, Pipeline& baseline);

}  // namespace lode
