#include "review/cards.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "data/geometry.h"
#include "data/point_grid.h"
#include "engine/reporting.h"

namespace lode {
namespace {

/// Half of them for the object, and half for what stands around it.
std::vector<float> points_around(const PointGrid& scan, const Box& box) {
  constexpr std::size_t kMostOfEach = 300;
  const auto margin = static_cast<float>(surroundings_of(box));
  Box wider = widened(box, margin);
  wider.height += 2 * margin;
  std::array<std::vector<Vector3>, 2> groups;
  const BoxInterior interior(box, 0.1F);
  const Affine to_box = unit_cube_to({box.x, box.y, box.z, 1, 1, 1, box.yaw}).inverse();
  for (const std::int64_t index : scan.points_in(wider)) {
    const float* const point = scan.points().row(index);
    groups.at(interior.contains(point[0], point[1], point[2]) ? 0 : 1).push_back(to_box(position_of(point)));
  }
  std::vector<float> values;
  for (const std::vector<Vector3>& group : groups) {
    const std::size_t count = std::min(group.size(), kMostOfEach);
    for (std::size_t index = 0; index < count; ++index) {
      const auto [x, y, z] = group[index * group.size() / count];
      values.insert(values.end(), {static_cast<float>(x), static_cast<float>(y), static_cast<float>(z)});
    }
  }
  return values;
}

/// A decision matters if the box is likely to be wrong, stands for many, and is of a class that has few.
void sort_by_importance(std::vector<Card>& cards) {
  std::map<std::string, double> class_sizes;
  for (const Card& card : cards) ++class_sizes[card.decision.class_name];
  std::ranges::stable_sort(cards, std::greater(), [&](const Card& card) {
    return (1 - card.score) *
           std::sqrt(static_cast<double>(card.decision.boxes.size()) / class_sizes[card.decision.class_name]);
  });
}

std::vector<NamedBox> open_boxes(const std::vector<StoredBox>& boxes, const Vector3& origin,
                                 std::span<const NamedBox> written, std::span<const Box> decided) {
  std::vector<NamedBox> open;
  for (const StoredBox& stored : boxes) {
    const NamedBox box = stored.seen_from(origin);
    const auto is_it = [&](const NamedBox& each) { return is_unchanged(each, box.class_name, box.box); };
    const auto was_it = [&](const NamedBox& each) { return bev_iou(each.box, box.box) > 0.1F; };
    const bool is_models = std::ranges::any_of(written, is_it) ||
                           (stored.is_model_labelled && std::ranges::none_of(written, was_it));
    if (is_models &&
        std::ranges::none_of(decided, [&](const Box& each) { return bev_iou(each, box.box) > 0.1F; }))
      open.push_back(box);
  }
  return open;
}

}  // namespace

double surroundings_of(const Box& box) {
  return std::max(1.5, 0.25 * box.length);
}

std::vector<Card> cards_for(const Dataset& dataset, const BoxFolder& labels, const Ledger& ledger,
                            std::span<const Decision> earlier, const Reporter& reporter) {
  std::map<std::string, std::vector<Box>> decided;
  for (const Decision& decision : earlier) {
    for (const DecidedBox& each : decision.boxes) decided[each.frame].push_back(each.box);
  }
  std::vector<Card> cards;
  std::vector<std::size_t> most_points;
  std::map<std::pair<std::string, std::int64_t>, std::size_t> card_of_track;
  const auto show = report_frames(reporter, "Reading", dataset.size());
  for (std::int64_t frame = 0; frame < dataset.size(); show(++frame)) {
    const std::string name = dataset.name(frame);
    const std::vector<StoredBox> boxes =
        labels.read(name, dataset.calibration(frame)).value_or(std::vector<StoredBox>());
    if (boxes.empty()) continue;
    const PointCloud points = dataset.points(frame);
    const PointGrid grid(points);
    const std::int32_t digest = scan_digest(points);
    const auto written = ledger.find(name);
    for (const NamedBox& box :
         open_boxes(boxes, points.origin,
                    written == ledger.end() ? std::span<const NamedBox>() : written->second, decided[name])) {
      const std::size_t index =
          box.track == kNoTrack
              ? cards.size()
              : card_of_track.emplace(std::pair(dataset.sequence(frame), box.track), cards.size())
                    .first->second;
      if (index == cards.size()) {
        cards.push_back({{.class_name = box.class_name, .track = box.track}});
        most_points.push_back(0);
      }
      Card& card = cards[index];
      card.decision.boxes.push_back({name, digest, box.box});
      card.score = std::max(card.score, box.score);
      const std::size_t inside = grid.points_in(box.box).size() + 1;
      if (inside <= most_points[index]) continue;
      most_points[index] = inside;
      card.shown = card.decision.boxes.size() - 1;
      card.points = points_around(grid, box.box);
    }
  }
  sort_by_importance(cards);
  return cards;
}

}  // namespace lode
