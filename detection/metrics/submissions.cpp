#include <lode/engine/log.h>

#include <algorithm>
#include <set>

#include "data/folders.h"
#include "data/nuscenes_dataset.h"
#include "data/waymo_dataset.h"
#include "engine/check.h"
#include "metrics/benchmarks.h"

namespace lode {
namespace {

template <class Frames, class IsKnown>
void warn_of_strangers(const Frames& results, const IsKnown& is_known,
                       const std::filesystem::path& submission) {
  const auto count =
      std::ranges::count_if(results, [&](const auto& entry) { return !is_known(entry.first); });
  if (count > 0)
    warn(fmt::format("{}: {} of its {} frames are not among the labelled ones", submission.string(), count,
                     results.size()));
}

}  // namespace

NuscenesResults nuscenes_results(const NuscenesBenchmark& dataset, FrameDetections found,
                                 std::span<const std::string> classes) {
  NuscenesResults results;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame)
    results[dataset.sample(frame).token] =
        to_nuscenes_boxes(named_boxes(found[frame], classes), dataset.key_sweep(frame).sensor_to_map);
  return results;
}

WaymoObjects waymo_results(const WaymoBenchmark& dataset, FrameDetections found,
                           std::span<const std::string> classes) {
  WaymoObjects results;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    std::vector<WaymoObject>& objects = results[dataset.labels(frame).id];
    for (const NamedBox& box : named_boxes(found[frame], classes)) {
      if (const int type = waymo_type(box.class_name); type != 0)
        objects.push_back({.box = box.box, .type = type, .score = box.score});
    }
  }
  return results;
}

WaymoObjects waymo_truths(const WaymoBenchmark& dataset) {
  WaymoObjects truths;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    WaymoLabels labels = dataset.labels(frame);
    require(truths.emplace(labels.id, std::move(labels.objects)).second,
            "frame {} has the context and the time of an earlier one. Remove the copy", dataset.name(frame));
  }
  return truths;
}

void require_benchmark(const Dataset& dataset) {
  const BenchmarkLabels labels = benchmark_of(dataset);
  require(labels.nuscenes != nullptr || labels.waymo != nullptr,
          "only nuScenes and Waymo take a submission in one file. For other datasets use `lode detect`");
}

std::string format_submission(const Dataset& dataset, FrameDetections found,
                              std::span<const std::string> classes) {
  require_benchmark(dataset);
  if (const NuscenesBenchmark* const nuscenes = benchmark_of(dataset).nuscenes)
    return format_nuscenes_submission(nuscenes_results(*nuscenes, found, classes),
                                      nuscenes->has_virtual_points());
  return format_waymo_objects(waymo_results(*benchmark_of(dataset).waymo, found, classes));
}

Scores score_submission(std::string_view protocol, const std::filesystem::path& labels,
                        const std::filesystem::path& submission, std::string_view split) {
  if (protocol == "waymo") {
    const WaymoObjects results = read_waymo_objects(submission);
    const WaymoObjects truths =
        is_folder(labels) ? waymo_truths(WaymoDataset(labels, split, {})) : read_waymo_objects(labels);
    warn_of_strangers(results, [&](const WaymoFrameId& id) { return truths.contains(id); }, submission);
    return waymo_metric(truths, results);
  }
  const NuscenesResults results = read_nuscenes_submission(submission);
  const NuscenesDataset dataset(labels, split, {});
  std::set<std::string> tokens;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) tokens.insert(dataset.name(frame));
  warn_of_strangers(results, [&](const std::string& token) { return tokens.contains(token); }, submission);
  return nuscenes_metric(dataset, results);
}

}  // namespace lode
