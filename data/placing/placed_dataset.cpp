#include <mutex>

#include "data/placing.h"
#include "datasets/forwarding_dataset.h"

namespace lode {
namespace {

class Placed final : public ForwardingDataset<PlacedDataset> {
 public:
  Placed(std::unique_ptr<Dataset> frames, const PlacingSettings& settings)
      : ForwardingDataset(std::move(frames)), settings_(settings), known_(inner().size()) {}

  const Dataset& original() const override { return inner(); }
  PlacedScan placed(std::int64_t frame) const override { return placed(frame, nullptr); }

  PointCloud points(std::int64_t frame) const override {
    PointCloud points = inner().points(frame);
    placed(frame, &points).placement.apply(points);
    return points;
  }
  std::vector<LabelledObject> objects(std::int64_t frame) const override {
    return moved(inner().objects(frame), frame);
  }
  std::optional<Calibration> calibration(std::int64_t frame) const override {
    const std::optional<Calibration> camera = inner().calibration(frame);
    return camera ? placed(frame).placement.apply(*camera) : camera;
  }
  std::vector<Calibration> other_cameras(std::int64_t frame) const override {
    std::vector<Calibration> cameras = inner().other_cameras(frame);
    for (Calibration& camera : cameras) camera = placed(frame).placement.apply(camera);
    return cameras;
  }
  std::optional<GroundPlane> road_plane(std::int64_t frame) const override {
    const std::optional<GroundPlane> plane = inner().road_plane(frame);
    return plane ? placed(frame).placement.apply(*plane) : plane;
  }
  std::optional<Pose> pose(std::int64_t frame) const override {
    std::optional<Pose> pose = inner().pose(frame);
    if (!pose) return pose;
    // The world is converted to metres along with the scan.
    pose->to_world =
        ScanPlacement(settings_).map().after(pose->to_world).after(placed(frame).placement.map().inverse());
    return pose;
  }
  PointCloud recorded_points(std::int64_t frame) const override {
    PointCloud points = inner().recorded_points(frame);
    placed(frame).placement.apply(points);
    return points;
  }
  std::vector<LabelledObject> rejected(std::int64_t frame) const override {
    return moved(inner().rejected(frame), frame);
  }

 private:
  std::vector<LabelledObject> moved(std::vector<LabelledObject> objects, std::int64_t frame) const {
    for (LabelledObject& object : objects) object = placed(frame).placement.apply(object);
    return objects;
  }

  /// Each frame is judged once. `points` are its own, if the caller has read them.
  PlacedScan placed(std::int64_t frame, const PointCloud* points) const {
    if (!settings_.ground_height) return {ScanPlacement(settings_)};
    {
      const std::scoped_lock lock(mutex_);
      if (const std::optional<PlacedScan>& known = known_.at(frame)) return *known;
    }
    const PlacedScan found = place_scan(points != nullptr ? *points : inner().points(frame), settings_,
                                        inner().calibration(frame));
    const std::scoped_lock lock(mutex_);
    known_[frame] = found;
    return found;
  }

  PlacingSettings settings_;
  mutable std::mutex mutex_;
  mutable std::vector<std::optional<PlacedScan>> known_;
};

}  // namespace

std::unique_ptr<PlacedDataset> PlacedDataset::of(std::unique_ptr<Dataset> frames,
                                                 const PlacingSettings& settings) {
  require_upright_boxes(settings);
  return std::make_unique<Placed>(std::move(frames), settings);
}

}  // namespace lode
