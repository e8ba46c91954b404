#include "runs/model_labels.h"

#include <fmt/core.h>

#include <algorithm>

#include "data/statistics.h"
#include "data/text_table.h"
#include "detection/class_lists.h"
#include "engine/reporting.h"
#include "engine/spelling.h"
#include "tracks/drive_labels.h"

namespace lode {
namespace {

/// Of the score that the model gives the labelled objects of the class.
constexpr double kConfidentShare = 0.75;
/// What the shipped models give a clear object, for a drive without any label.
constexpr double kUsualScore = 0.7;
constexpr double kFewestPoints = 4;

ClassList classes_for(const Dataset& dataset, ClassList classes, bool adds_classes) {
  const std::vector<std::string> own = labelled_class_names(dataset);
  const std::vector<std::string> known = classes.names;
  for (const std::string& name : own) {
    if (classes.label_of(name)) continue;
    const std::optional<int> label = usual_label(known, name);
    if (label && classes.names[*label] == known[*label] && !ClassList{own}.label_of(known[*label])) {
      for (auto& [alias, target] : classes.aliases) target = same_name(target, known[*label]) ? name : target;
      classes.names[*label] = name;
    } else if (adds_classes) {
      classes.names.push_back(name);
    }
  }
  return classes;
}

std::vector<MiningFrame> mining_frames(const PlacedDataset& dataset, const PerFrame<Detection>& found,
                                       const ClassList& classes) {
  std::vector<MiningFrame> frames;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    MiningFrame& own = frames.emplace_back(MiningFrame{&dataset, frame});
    for (Detection each : found[frame]) {
      each.box = dataset.placed(frame).placement.apply(LabelledObject{.box = each.box}).box;
      own.candidates.push_back({{each}});
    }
    for (const LabelledObject& object : dataset.objects(frame)) {
      if (const std::optional<int> label = classes.label_of(object.class_name))
        own.given.push_back({object.box, *label});
    }
  }
  return frames;
}

/// By class. A model that has learnt from few labels scores everything low, so no one number suits all
/// models.
std::vector<double> least_scores(std::span<const MiningFrame> frames, const ClassList& classes,
                                 bool is_for_tracks, const Reporter& reporter) {
  std::vector<double> scores;
  std::vector<std::string> parts;
  for (int label = 0; label < std::ssize(classes.names); ++label) {
    const double typical = typical_score({frames}, label);
    scores.push_back(is_for_tracks ? kTrackShare * std::min(typical, kUsualScore)
                                   : kConfidentShare * typical);
    parts.push_back(fmt::format("{:.2f} for {}", scores.back(), classes.names[label]));
  }
  report_status(reporter,
                fmt::format("The least scores {}are {}", is_for_tracks ? "of tracks " : "", join(parts)));
  return scores;
}

}  // namespace

ModelLabels label_with_model(Pipeline& model, const PlacedDataset& dataset, std::optional<double> min_score,
                             const Reporter& reporter) {
  const PerFrame<Detection> found =
      model.detect(dataset.original(), report_frames(reporter, "Detecting", dataset.size()));
  std::vector<std::vector<std::int64_t>> sequences = frames_by_sequence(dataset);
  std::erase_if(sequences, [&](const auto& frames) { return !can_be_tracked(dataset, frames); });
  ModelLabels labels = {
      classes_for(dataset.original(), model.data().training_set.classes, !sequences.empty()),
      PerFrame<PseudoLabel>(dataset.size())};
  const std::vector<MiningFrame> frames = mining_frames(dataset, found, labels.classes);
  const auto limits = [&](bool is_for_tracks) {
    return min_score ? std::vector(labels.classes.names.size(), *min_score)
                     : least_scores(frames, labels.classes, is_for_tracks, reporter);
  };

  std::vector<bool> is_tracked(dataset.size());
  const TrackLimits track_limits = {sequences.empty() ? std::vector<double>() : limits(true),
                                    std::vector(labels.classes.names.size(), kFewestPoints)};
  for (const std::vector<std::int64_t>& sequence : sequences) {
    std::vector<MiningFrame> members;
    for (const std::int64_t frame : sequence) members.push_back(frames[frame]);
    const PerFrame<PseudoLabel> tracks =
        label_through_time(members, drives_of(dataset, sequence, reporter), track_limits);
    for (std::size_t index = 0; index < sequence.size(); ++index) {
      const std::int64_t frame = sequence[index];
      is_tracked[frame] = true;
      for (const PseudoLabel& each : tracks[index])
        labels.boxes[frame].push_back(
            {dataset.placed(frame).placement.undo(static_cast<const Detection&>(each)), each.weight,
             each.track});
    }
  }
  if (std::ranges::count(is_tracked, false) == 0) return labels;
  const std::vector<double> least = limits(false);
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    for (const Detection& each : found[frame]) {
      if (!is_tracked[frame] && each.score >= least[each.label]) labels.boxes[frame].push_back({each});
    }
  }
  return labels;
}

}  // namespace lode
