#include <mutex>

#include "data/placing.h"

namespace lode {
namespace {

class Placed final : public PlacedDataset {
 public:
  Placed(std::unique_ptr<Dataset> frames, const PlacingSettings& settings)
      : frames_(std::move(frames)), settings_(settings), known_(frames_->size()) {}

  const Dataset& original() const override { return *frames_; }
  PlacedScan placed(std::int64_t frame) const override { return placed(frame, nullptr); }

  PointCloud points(std::int64_t frame) const override {
    PointCloud points = frames_->points(frame);
    placed(frame, &points).placement.apply(points);
    return points;
  }
  std::vector<LabelledObject> objects(std::int64_t frame) const override {
    std::vector<LabelledObject> objects = frames_->objects(frame);
    for (LabelledObject& object : objects) object = placed(frame).placement.apply(object);
    return objects;
  }
  std::optional<Calibration> calibration(std::int64_t frame) const override {
    const std::optional<Calibration> camera = frames_->calibration(frame);
    return camera ? placed(frame).placement.apply(*camera) : camera;
  }
  std::vector<Calibration> other_cameras(std::int64_t frame) const override {
    std::vector<Calibration> cameras = frames_->other_cameras(frame);
    for (Calibration& camera : cameras) camera = placed(frame).placement.apply(camera);
    return cameras;
  }
  std::optional<GroundPlane> road_plane(std::int64_t frame) const override {
    const std::optional<GroundPlane> plane = frames_->road_plane(frame);
    return plane ? placed(frame).placement.apply(*plane) : plane;
  }

  std::int64_t size() const override { return frames_->size(); }
  std::string name(std::int64_t frame) const override { return frames_->name(frame); }
  std::string sequence(std::int64_t frame) const override { return frames_->sequence(frame); }
  LabelStatus label_status(std::int64_t frame) const override { return frames_->label_status(frame); }
  std::string place_of(std::int64_t frame, std::int64_t object) const override {
    return frames_->place_of(frame, object);
  }
  bool lacks_image(std::int64_t frame) const override { return frames_->lacks_image(frame); }
  std::vector<std::string> file_errors(std::int64_t frame) const override {
    return frames_->file_errors(frame);
  }
  std::vector<std::string> remarks() const override { return frames_->remarks(); }

 private:
  /// Each frame is judged once. `points` are its own, if the caller has read them.
  PlacedScan placed(std::int64_t frame, const PointCloud* points) const {
    if (!settings_.ground_height) return {ScanPlacement(settings_)};
    {
      const std::scoped_lock lock(mutex_);
      if (const std::optional<PlacedScan>& known = known_.at(frame)) return *known;
    }
    const PlacedScan found = place_scan(points != nullptr ? *points : frames_->points(frame), settings_,
                                        frames_->calibration(frame));
    const std::scoped_lock lock(mutex_);
    known_[frame] = found;
    return found;
  }

  std::unique_ptr<Dataset> frames_;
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
