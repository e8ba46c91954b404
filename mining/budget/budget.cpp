#include "mining/budget.h"

#include <lode/engine/random.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "data/geometry.h"
#include "data/point_grid.h"
#include "engine/check.h"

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

struct Object {
  std::int64_t frame, index, track;
  /// The least is wanted most.
  std::pair<int, double> rank;
};

/// The share of the box's footprint, by its corners, that the camera does not see.
double truncation(const Box& box, const std::optional<Calibration>& camera) {
  if (!camera) return 0;
  const auto is_unseen = [&](const Vector3& corner) { return !camera->sees({corner.x, corner.y, box.z}); };
  return static_cast<double>(std::ranges::count_if(footprint(box), is_unseen)) / 4;
}

/// A label with next to no points, or beyond the reach of the lite models, would teach nothing.
bool is_learnable(const LabelledObject& object, std::int64_t points) {
  constexpr std::int64_t kFewestPoints = 10;
  constexpr double kFarthest = 50;
  return object.scored && points >= kFewestPoints && planar_length(object.box.x, object.box.y) <= kFarthest;
}

/// The frame's objects of the trained classes, in random order.
std::vector<Object> objects_of(const Dataset& dataset, std::int64_t frame, const LabelBudget& budget) {
  // An object that is wholly cut off counts as this much farther away.
  constexpr double kTruncationInMetres = 80;
  const std::vector<LabelledObject> objects = dataset.objects(frame);
  std::vector<Object> found;
  for (std::int64_t index = 0; index < std::ssize(objects); ++index) {
    if (budget.classes.label_of(objects[index].class_name))
      found.push_back({frame, index, objects[index].track});
  }
  RandomStream(RandomKey(budget.seed).fork("kept objects").fork(dataset.name(frame))).shuffle(found);
  if (found.empty() || (budget.choice == ObjectChoice::random && !budget.boxes)) return found;

  const PointCloud scan = dataset.points(frame);
  const PointGrid grid(scan);
  const std::optional<Calibration> camera = dataset.calibration(frame);
  for (Object& each : found) {
    const Box& box = objects[each.index].box;
    const std::int64_t points = std::ssize(grid.points_in(box));
    const int unfit = is_learnable(objects[each.index], points) ? 0 : 1;
    const double difficulty = planar_length(box.x, box.y) + kTruncationInMetres * truncation(box, camera);
    switch (budget.choice) {
      case ObjectChoice::random:
        each.rank = {unfit, 0};
        break;
      case ObjectChoice::most_points:
        each.rank = {0, -points};
        break;
      case ObjectChoice::fewest_points:
        each.rank = {0, points};
        break;
      case ObjectChoice::easy:
        each.rank = {unfit, difficulty};
        break;
      case ObjectChoice::hard:
        each.rank = {unfit, -difficulty};
        break;
    }
  }
  return found;
}

/// Ties fall at random.
std::vector<std::int64_t> ranked_objects(const Dataset& dataset, std::int64_t frame,
                                         const LabelBudget& budget) {
  std::vector<Object> objects = objects_of(dataset, frame, budget);
  std::ranges::stable_sort(objects, {}, &Object::rank);
  std::vector<std::int64_t> order;
  std::ranges::transform(objects, std::back_inserter(order), &Object::index);
  return order;
}

std::vector<KeptLabels> choose_in_all(const Dataset& dataset, const LabelBudget& budget, std::int64_t boxes) {
  const std::set<std::string> labelled = labelled_frames(dataset, budget);
  std::vector<Object> objects;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    if (labelled.contains(dataset.name(frame)))
      std::ranges::copy(objects_of(dataset, frame, budget), std::back_inserter(objects));
  }
  RandomStream(RandomKey(budget.seed).fork("kept boxes")).shuffle(objects);
  std::ranges::stable_sort(objects, {}, &Object::rank);
  std::vector<KeptLabels> kept(dataset.size());
  std::set<std::pair<std::string, std::int64_t>> tracks;
  std::int64_t count = 0;
  for (const Object& each : objects) {
    if (count == boxes) break;
    if (each.track != kNoTrack && !tracks.emplace(dataset.sequence(each.frame), each.track).second) continue;
    auto& [status, indexes] = kept[each.frame];
    status = LabelStatus::partial;
    indexes.insert(std::ranges::lower_bound(indexes, each.index), each.index);
    ++count;
  }
  require(count == boxes, "{} boxes cannot be kept, since the labels show only {} different objects", boxes,
          count);
  return kept;
}

}  // namespace

std::vector<KeptLabels> choose_labels(const Dataset& dataset, const LabelBudget& budget) {
  if (budget.boxes) return choose_in_all(dataset, budget, *budget.boxes);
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
