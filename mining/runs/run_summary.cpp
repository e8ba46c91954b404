#include "runs/run_summary.h"

#include <fmt/core.h>

#include <algorithm>

#include "data/folders.h"
#include "detection/model_file.h"
#include "engine/digest.h"

namespace lode {

GivenLabels count_labels(const JobData& data, const DataSettings& settings) {
  const Dataset& frames = *data.training;
  GivenLabels given = {.frames = frames.size()};
  for (std::int64_t frame = 0; frame < frames.size(); ++frame)
    given.labelled_frames += frames.label_status(frame) == LabelStatus::none ? 0 : 1;
  if (data.has_generated_frames) return given;
  std::int64_t boxes = 0;
  for (std::int64_t frame = 0; frame < frames.size(); ++frame) {
    for (const LabelledObject& object : frames.objects(frame))
      boxes += settings.training_set.classes.label_of(object.class_name) ? 1 : 0;
  }
  given.boxes = boxes;
  return given;
}

std::string settings_digest(RecipeSources sources, const TrainOptions& job) {
  const std::string same_seed = "train.seed=0";
  sources.overrides.push_back(same_seed);
  std::string text = Recipe::compose(sources).yaml();
  if (is_present(job.init))
    text += Recipe::parse(read_model_file(find_model(job.init)).recipe, job.init, {same_seed}).yaml();
  return fmt::format("{:016x}", digest(text));
}

std::vector<MinedClass> mined_classes(const ReportMining& mining, std::span<const std::string> classes) {
  std::vector<MinedClass> list;
  for (std::size_t label = 0; !mining.rounds.empty() && label < classes.size(); ++label) {
    const ClassValues& last = mining.rounds.back();
    MinedClass& mined =
        list.emplace_back(MinedClass{classes[label], std::llround(last.at(kBankSize).at(label))});
    if (label < mining.point_recalls.size()) mined.point_recall = mining.point_recalls[label];
    if (last.contains(kRecall)) mined.recall = last.at(kRecall).at(label);
    if (last.contains(kPrecision) && mined.boxes > 0) mined.precision = last.at(kPrecision).at(label);
  }
  return list;
}

}  // namespace lode
