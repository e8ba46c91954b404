#include "augment/draws.h"
#include "augment/field_of_view.h"
#include "augment/ground.h"
#include "augment/shadows.h"
#include "augment/variation.h"
#include "data/augment.h"
#include "data/geometry.h"
#include "data/virtual_points.h"
#include "engine/check.h"

namespace lode {
namespace {

/// A scene that objects are being pasted into. The sample's points stay as they are until merged_points().
class Stage {
 public:
  Stage(const Sample& sample, const PasteSettings& settings, const PasteSite& site)
      : settings_(settings),
        site_(site),
        grid_(sample.points),
        view_(sample.points),
        taken_(all_boxes(sample)),
        covered_(sample.points.size()) {
    if (sample.points.column(kSourceField))
      measured_grid_.emplace(measured_ = measured_points(sample.points));
    if (settings.placement == Placement::ground) ground_.emplace(solid_grid());
    if (settings.shadows) shadows_.emplace(sample);
  }

  /// Pastes the object, and returns its new box, if the place drawn for it is good.
  std::optional<TargetBox> try_paste(const CutOut& object, int label, RandomKey key) {
    RandomStream random(key);
    Variation variation = draw_variation(object.box, settings_, random, key.fork("noise"));
    Box& box = variation.box;
    if (variation.push > 1 && planar_length(box.x, box.y) > site_.reach) return std::nullopt;
    const Box room = widened(box, settings_.clearance);
    if (!view_.contains(box.x, box.y) || overlaps_any(room, taken_) || !set_down(box)) return std::nullopt;
    if (settings_.avoid_obstacles && is_obstructed(box)) return std::nullopt;
    const Box standing = box;
    box.z += variation.lift;

    PointCloud points = varied_points(object, variation, grid_.points(), settings_, random);
    points.keep_if([&](const float* point) { return view_.contains(point[0], point[1]); });
    if (shadows_) shadows_->hide_behind_scene(points);
    if (measured_points(points).size() < std::max(settings_.min_points, 1)) return std::nullopt;
    if (shadows_ && !shadows_->add(points)) return std::nullopt;

    pasted_.insert(pasted_.end(), points.values.begin(), points.values.end());
    taken_.push_back(box);
    cover(standing);
    if (variation.lift != 0) cover(box);
    return TargetBox{box, label, 1, carried(object.velocity, object.box, box, variation.mirrored)};
  }

  std::vector<float> merged_points() const {
    const PointCloud& scene = grid_.points();
    const std::int64_t count = scene.size();
    const std::int64_t width = scene.width();
    const auto is_hidden = [&](std::int64_t index) { return shadows_ && shadows_->is_hidden(index); };
    std::vector<float> values;
    values.reserve(pasted_.size() + scene.values.size());
    for (std::int64_t i = 0; i * width < std::ssize(pasted_); ++i) {
      if (!is_hidden(count + i))
        values.insert(values.end(), pasted_.begin() + i * width, pasted_.begin() + (i + 1) * width);
    }
    for (std::int64_t i = 0; i < count; ++i) {
      if (!covered_[i] && !is_hidden(i)) values.insert(values.end(), scene.row(i), scene.row(i + 1));
    }
    return values;
  }

 private:
  /// Virtual points are too noisy to tell where the ground or an obstacle is.
  const PointGrid& solid_grid() const { return measured_grid_ ? *measured_grid_ : grid_; }

  bool set_down(Box& box) const {
    if (settings_.placement == Placement::original) return true;
    const std::optional<double> floor =
        ground_ ? ground_->height_at(box.x, box.y)
                : site_.road_plane.value_or(GroundPlane{}).height_at(box.x, box.y);
    if (floor) box.z = static_cast<float>(*floor) + box.height / 2;
    return floor.has_value();
  }

  bool is_obstructed(Box box) const {
    constexpr float kKerbHeight = 0.3F;
    constexpr std::size_t kStrayPoints = 2;
    box.z += kKerbHeight;
    return solid_grid().points_in(widened(box, settings_.clearance)).size() > kStrayPoints;
  }

  void cover(Box box) {
    // An object set on the scan's own ground hides that ground, half of which lies just below its box.
    const float depth = ground_ ? 0.3F : 0;
    box.z -= depth / 2;
    box.height += depth;
    for (const std::int64_t index : grid_.points_in(widened(box, settings_.clearance)))
      covered_[index] = true;
  }

  const PasteSettings& settings_;
  const PasteSite& site_;
  PointGrid grid_;
  PointCloud measured_;
  std::optional<PointGrid> measured_grid_;
  FieldOfView view_;
  std::optional<GroundMap> ground_;
  std::optional<Shadows> shadows_;
  std::vector<Box> taken_;
  std::vector<bool> covered_;
  std::vector<float> pasted_;
};

}  // namespace

void paste_objects(Sample& sample, const PasteDatabase& database, const PasteSettings& settings,
                   const PasteSite& site, RandomKey key) {
  require(settings.placement != Placement::road_plane || site.road_plane.has_value(),
          "frame {} has no road plane, which augment.paste.placement=road_plane needs", sample.name);
  Stage stage(sample, settings, site);
  for (int label = 0; label < std::ssize(settings.counts); ++label) {
    const std::span<const CutOut> objects = database.objects(label);
    if (objects.empty()) continue;
    require(database.width() == sample.points.width(),
            "frame {} has {} values a point, but the paste database has {}", sample.name,
            sample.points.width(), database.width());
    const std::int64_t present =
        settings.top_up ? std::ranges::count(sample.boxes, label, &TargetBox::label) : 0;
    for (std::int64_t number = present; number < settings.counts[label]; ++number) {
      for (int attempt = 0; attempt < settings.tries; ++attempt) {
        const RandomKey draw_key = key.fork(label).fork(number).fork(attempt);
        const CutOut& object = objects[draw_key.bits(0) % objects.size()];
        if (const std::optional<TargetBox> pasted = stage.try_paste(object, label, draw_key.fork(1))) {
          sample.boxes.push_back(*pasted);
          break;
        }
      }
    }
  }
  sample.points.values = stage.merged_points();
}

}  // namespace lode
