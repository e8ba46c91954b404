#include "mining/budget.h"

#include <lode/engine/random.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "data/point_grid.h"

namespace lode {
namespace {

std::set<std::string> labelled_frames(const Dataset& dataset, const LabelBudget& budget) {
  if (budget.frames) return {budget.frames->begin(), budget.frames->end()};
  std::vector<std::string> names;
  std::map<std::string, std::vector<std::string>> frames;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    if (dataset.label_status(frame) == LabelStatus::none) continue;
    const std::string name = budget.by_sequence ? dataset.sequence(frame) : dataset.name(frame);
    if (!frames.contains(name)) names.push_back(name);
    frames[name].push_back(dataset.name(frame));
  }
  RandomStream(RandomKey(budget.seed).fork("labelled frames")).shuffle(names);
  const std::int64_t count = std::llround(budget.frame_share * static_cast<double>(names.size()));
  names.resize(std::min(std::max<std::int64_t>(count, 1), std::ssize(names)));
  std::set<std::string> chosen;
  for (const std::string& name : names) chosen.insert(frames[name].begin(), frames[name].end());
  return chosen;
}

/// The objects of the trained classes, the most wanted first. Ties fall at random.
std::vector<std::int64_t> ranked_objects(const Dataset& dataset, std::int64_t frame,
                                         const LabelBudget& budget) {
  const std::vector<LabelledObject> objects = dataset.objects(frame);
  std::vector<std::int64_t> order;
  for (std::int64_t index = 0; index < std::ssize(objects); ++index) {
    if (budget.classes.label_of(objects[index].class_name)) order.push_back(index);
  }
  RandomStream(RandomKey(budget.seed).fork("kept objects").fork(dataset.name(frame))).shuffle(order);
  if (budget.choice == ObjectChoice::random) return order;

  const PointCloud points = dataset.points(frame);
  const PointGrid grid(points);
  const int sign = budget.choice == ObjectChoice::most_points ? -1 : 1;
  std::ranges::stable_sort(
      order, {}, [&](std::int64_t index) { return sign * std::ssize(grid.points_in(objects[index].box)); });
  return order;
}

}  // namespace

std::vector<KeptLabels> choose_labels(const Dataset& dataset, const LabelBudget& budget) {
  const std::set<std::string> labelled = labelled_frames(dataset, budget);
  std::vector<KeptLabels> kept(dataset.size());
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    if (!labelled.contains(dataset.name(frame)) || dataset.label_status(frame) == LabelStatus::none) continue;
    auto& [status, objects] = kept[frame];
    if (budget.per_frame) {
      // Partial even if nothing was taken away: to say otherwise would tell of the withheld labels.
      status = LabelStatus::partial;
      objects = ranked_objects(dataset, frame, budget);
      objects.resize(std::min(std::ssize(objects), *budget.per_frame));
      std::ranges::sort(objects);
    } else {
      status = dataset.label_status(frame);
      objects.resize(dataset.objects(frame).size());
      std::iota(objects.begin(), objects.end(), 0);
    }
  }
  return kept;
}

}  // namespace lode
