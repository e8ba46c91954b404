#include "data/paste_database.h"

#include <numeric>

#include "data/geometry.h"
#include "data/point_grid.h"
#include "data/virtual_points.h"

namespace lode {

void CutOuts::add(const PointGrid& grid, const std::string& class_name, const Box& box,
                  const Velocity& velocity) {
  constexpr float kMargin = 0.01F;
  const PointCloud& points = grid.points();
  width = points.width();
  CutOut cut_out{class_name, box, {}, velocity};
  const std::optional<std::int64_t> source = points.column(kSourceField);
  for (const std::int64_t index : grid.points_in(widened(box, kMargin))) {
    cut_out.points.insert(cut_out.points.end(), points.row(index), points.row(index + 1));
    if (source && points.row(index)[*source] == kVirtualPoint) ++cut_out.virtual_points;
  }
  if (!cut_out.points.empty()) objects.push_back(std::move(cut_out));
}

CutOuts cut_out_objects(const Dataset& dataset) {
  std::vector<std::int64_t> frames(dataset.size());
  std::iota(frames.begin(), frames.end(), 0);
  return cut_out_objects(dataset, frames);
}

CutOuts cut_out_objects(const Dataset& dataset, std::span<const std::int64_t> frames) {
  CutOuts cut_outs;
  for (const std::int64_t frame : frames) {
    const std::vector<LabelledObject> objects = dataset.objects(frame);
    if (objects.empty()) continue;
    const PointCloud points = dataset.points(frame);
    const PointGrid grid(points);
    cut_outs.width = points.width();
    for (const LabelledObject& object : objects) {
      if (object.scored) cut_outs.add(grid, object.class_name, object.box, object.velocity);
    }
  }
  return cut_outs;
}

PasteDatabase::PasteDatabase(CutOuts cut_outs, const ClassList& classes, int min_points)
    : width_(cut_outs.width), by_label_(classes.names.size()) {
  for (CutOut& object : cut_outs.objects) {
    const std::optional<int> label = classes.label_of(object.class_name);
    if (label && std::ssize(object.points) >= (min_points + object.virtual_points) * width_)
      by_label_[*label].push_back(std::move(object));
  }
}

}  // namespace lode
