#include "runs/job_data.h"

#include <lode/engine/detail/threads.h>
#include <lode/engine/log.h>

#include <algorithm>
#include <set>

#include "data/dataset_kinds.h"
#include "data/decisions.h"
#include "data/unlabelled.h"
#include "detection/evaluation.h"
#include "engine/check.h"
#include "engine/reporting.h"
#include "engine/spelling.h"
#include "nn/agreement.h"
#include "runs/further_data.h"

namespace lode {
namespace {

std::unique_ptr<Dataset> open_validation(const TrainOptions& job, const Pipeline& pipeline) {
  const DataSettings& data = pipeline.data();
  const bool is_wanted = job.validate_every > 0 || data.val_split != "val";
  if (!is_wanted && std::ranges::count(dataset_splits(job.data, data.dataset), "val") == 0) return nullptr;
  return open_dataset(job.data, data.val_split, options_for_scoring(data.dataset));
}

void warn_of_shared_frames(const Dataset& training, const Dataset& validation) {
  std::set<std::string> trained;
  for (std::int64_t frame = 0; frame < training.size(); ++frame) trained.insert(training.name(frame));
  std::size_t shared = 0;
  for (std::int64_t frame = 0; frame < validation.size(); ++frame)
    shared += trained.count(validation.name(frame));
  if (shared == 0) return;
  warn(fmt::format("{} of the {} frames that will be scored are also trained on, so the scores will flatter",
                   shared, validation.size()));
}

/// The classes and the range of a plain dataset come from the training frames, which may have few labels.
void warn_of_unreachable_objects(const Dataset& validation, const DataSettings& data) {
  std::set<std::string> other_classes;
  std::int64_t objects = 0;
  std::int64_t outside = 0;
  for (std::int64_t frame = 0; frame < validation.size(); ++frame) {
    for (const LabelledObject& object : validation.objects(frame)) {
      if (!data.training_set.classes.label_of(object.class_name)) other_classes.insert(object.class_name);
      ++objects;
      const auto is_within = [&](int axis, float value) {
        return value >= data.input.range_min[axis] && value < data.input.range_max[axis];
      };
      outside += is_within(0, object.box.x) && is_within(1, object.box.y) ? 0 : 1;
    }
  }
  if (!other_classes.empty())
    warn(fmt::format("val has labels of {}, which data.classes lacks, so they are neither trained nor scored",
                     join(std::vector(other_classes.begin(), other_classes.end()))));
  if (10 * outside > objects)
    warn(fmt::format("{} of val's {} objects lie outside data.range and cannot be found. Widen it with --set",
                     outside, objects));
}

void require_points_in_range(const Dataset& training, const Pipeline& pipeline) {
  constexpr std::int64_t kFrames = 32;
  std::int64_t frames = 0;
  std::vector<std::int64_t> useless;
  for (std::int64_t frame = 0; frame < training.size();
       frame += divide_up(training.size(), kFrames), ++frames) {
    if (!pipeline.has_point_in_range(training.points(frame))) useless.push_back(frame);
  }
  if (2 * std::ssize(useless) <= frames) return;
  const PointCloud example = training.points(useless.front());
  const float* const point = example.row(example.size() / 2);
  const DetectorInput& input = pipeline.data().input;
  fail(
      "most frames would teach nothing: {} of the {} that were tried have no point in data.range, which is x "
      "{} to {}, y {} to {} and z {} to {}. "
      "Frame {} has {}. Leave out data.range and data.place, so that Lode places the scans, or set a range "
      "that holds them",
      useless.size(), frames, input.range_min[0], input.range_max[0], input.range_min[1], input.range_max[1],
      input.range_min[2], input.range_max[2], training.name(useless.front()),
      example.size() == 0
          ? "no points at all"
          : fmt::format("points such as ({:.1f}, {:.1f}, {:.1f})", point[0], point[1], point[2]));
}

}  // namespace

JobData open_job_data(const TrainOptions& job, const Pipeline& pipeline, const ProcessGroup& group) {
  const DataSettings& data = pipeline.data();
  std::unique_ptr<Dataset> frames = open_with_decisions(job.data, data.train_split, data.dataset);
  for (const std::string& remark : frames->remarks()) report_status(job.reporter, remark);
  if (!job.unlabelled.empty())
    frames = with_unlabelled_frames(std::move(frames), job.unlabelled, job.unlabelled_every, data.dataset);
  std::unique_ptr<PlacedDataset> training = PlacedDataset::of(std::move(frames), data.placing);
  std::unique_ptr<Dataset> validation = open_validation(job, pipeline);
  warn_of_missing_images({training.get(), validation.get()});
  const DatasetCheck check = check_for_training(*training, data.dataset.kind, data.train_split, job.reporter);
  require_points_in_range(*training, pipeline);
  const std::uint64_t val_frames =
      validation ? check_split(*validation, data.val_split, job.reporter).scan_fingerprint : 0;
  require_same_in_all(group, std::to_string(val_frames), "val frames and labels");
  require_same_in_all(group, std::to_string(job.validate_every), "--validate-every");
  if (validation) {
    check_scoring(*validation, pipeline.scoring());
    warn_of_shared_frames(*training, *validation);
    if (dataset_kind(data.dataset.kind).derives_recipe)
      warn_of_unreachable_objects(*PlacedDataset::of(open_validation(job, pipeline), data.placing), data);
  }
  JobData opened = {std::move(training), std::move(validation), check.fingerprint, val_frames,
                    dataset_kind(data.dataset.kind).is_generated};
  add_further_data(job, data, opened);
  return opened;
}

}  // namespace lode
