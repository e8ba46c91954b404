#include "data/statistics.h"

#include <fmt/core.h>
#include <lode/engine/error.h>
#include <lode/engine/log.h>

#include <algorithm>
#include <map>
#include <span>

#include "data/geometry.h"
#include "data/text_table.h"

namespace lode {
namespace {

/// Of evenly spaced frames, if there are more than `most`.
template <class Visit>
void for_readable_frames(const Dataset& dataset, std::int64_t most, const Visit& visit) {
  for (std::int64_t frame = 0; frame < dataset.size(); frame += (dataset.size() - 1) / most + 1) {
    try {
      visit(frame);
    } catch (const Error&) {
      continue;
    }
  }
}

/// It sorts the values.
float quantile(std::span<float> values, double share) {
  if (values.empty()) return 0;
  std::ranges::sort(values);
  return values[std::llround(share * static_cast<double>(values.size() - 1))];
}

template <class Measure>
float quantile(const std::vector<Box>& boxes, double share, const Measure& measure) {
  std::vector<float> values;
  std::ranges::transform(boxes, std::back_inserter(values), measure);
  return quantile(values, share);
}

}  // namespace

std::vector<std::string> labelled_class_names(const Dataset& dataset) {
  std::map<std::string, std::pair<std::int64_t, std::string>> by_key;
  for_readable_frames(dataset, dataset.size(), [&](std::int64_t frame) {
    for (const LabelledObject& object : dataset.objects(frame))
      ++by_key.try_emplace(folded_name(object.class_name), 0, object.class_name).first->second.first;
  });
  by_key.erase("dontcare");
  std::vector<std::pair<std::int64_t, std::string>> counted;
  for (const auto& [key, entry] : by_key) counted.emplace_back(-entry.first, entry.second);
  std::ranges::sort(counted);
  std::vector<std::string> names;
  for (const auto& [count, name] : counted) names.push_back(name);
  return names;
}

LabelStatistics label_statistics(const Dataset& dataset, const ClassList& classes) {
  constexpr std::int64_t kFrames = 5000;
  // A slip of the mouse should not widen the range of every scan.
  constexpr double kStray = 0.01;
  std::vector<std::vector<Box>> by_class(classes.names.size());
  std::vector<Box> all;
  for_readable_frames(dataset, kFrames, [&](std::int64_t frame) {
    for (const LabelledObject& object : dataset.objects(frame)) {
      if (const std::optional<int> label = classes.label_of(object.class_name))
        by_class[*label].push_back(all.emplace_back(object.box));
    }
  });
  LabelStatistics statistics;
  for (const std::vector<Box>& boxes : by_class) {
    statistics.classes.push_back({std::ssize(boxes),
                                  {quantile(boxes, 0.5, &Box::length), quantile(boxes, 0.5, &Box::width),
                                   quantile(boxes, 0.5, &Box::height)},
                                  quantile(boxes, 0.5, bottom_of)});
  }
  const auto top_of = [](const Box& box) { return box.z + box.height / 2; };
  statistics.low = {quantile(all, kStray, &Box::x), quantile(all, kStray, &Box::y),
                    quantile(all, kStray, bottom_of)};
  statistics.high = {quantile(all, 1 - kStray, &Box::x), quantile(all, 1 - kStray, &Box::y),
                     quantile(all, 1 - kStray, top_of)};
  return statistics;
}

ScanStatistics scan_statistics(const Dataset& dataset) {
  constexpr std::int64_t kFrames = 32;
  constexpr std::int64_t kPointsInAFrame = 2000;
  constexpr float kAnotherScale = 20;
  std::array<std::vector<float>, 2> places;
  std::vector<float> intensities;
  std::multimap<float, std::string> by_brightest;
  bool is_lacking = false;
  for_readable_frames(dataset, kFrames, [&](std::int64_t frame) {
    const PointCloud points = dataset.points(frame);
    const std::optional<std::int64_t> column = points.column("intensity");
    is_lacking = is_lacking || !column;
    std::vector<float> own;
    for (std::int64_t row = 0; row < points.size(); row += points.size() / kPointsInAFrame + 1) {
      for (const std::size_t axis : {0, 1}) places[axis].push_back(points.row(row)[axis]);
      if (column) own.push_back(points.row(row)[*column]);
    }
    if (!own.empty()) by_brightest.emplace(quantile(own, 0.99), dataset.name(frame));
    intensities.insert(intensities.end(), own.begin(), own.end());
  });
  // Full labels show how far the objects lie. Without them, any that the scans could show must have room.
  bool lacks_labels = false;
  for_readable_frames(dataset, dataset.size(), [&](std::int64_t frame) {
    lacks_labels = lacks_labels || dataset.label_status(frame) != LabelStatus::full;
  });
  const double stray = lacks_labels ? 0.005 : 0.05;
  ScanStatistics statistics = {{quantile(places[0], stray), quantile(places[1], stray)},
                               {quantile(places[0], 1 - stray), quantile(places[1], 1 - stray)}};
  const float low = quantile(intensities, 0.01);
  const float high = quantile(intensities, 0.99);
  if (is_lacking || low == high) return statistics;
  statistics.brightest = std::max(-low, high);
  const auto& [dimmest, dim_frame] = *by_brightest.begin();
  const auto& [brightest, bright_frame] = *by_brightest.rbegin();
  if (dimmest >= 0 && brightest > kAnotherScale * dimmest) {
    warn(
        fmt::format("intensities reach {:g} in frame {}, but {:g} in frame {}. Bring the scans to one scale, "
                    "or do without: "
                    "--set 'data.fields=[x, y, z]'",
                    brightest, bright_frame, dimmest, dim_frame));
  }
  return statistics;
}

}  // namespace lode
