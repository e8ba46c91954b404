#pragma once

#include <lode/data/dataset.h>

#include <memory>
#include <utility>

namespace lode {

/// Answers as another dataset does. A class that derives from it overrides what it changes.
template <class Base = Dataset>
class ForwardingDataset : public Base {
 public:
  explicit ForwardingDataset(std::unique_ptr<Dataset> frames) : frames_(std::move(frames)) {}

  std::int64_t size() const override { return frames_->size(); }
  std::string name(std::int64_t frame) const override { return frames_->name(frame); }
  std::string sequence(std::int64_t frame) const override { return frames_->sequence(frame); }
  PointCloud points(std::int64_t frame) const override { return frames_->points(frame); }
  LabelStatus label_status(std::int64_t frame) const override { return frames_->label_status(frame); }
  std::vector<LabelledObject> objects(std::int64_t frame) const override { return frames_->objects(frame); }
  std::string place_of(std::int64_t frame, std::int64_t object) const override {
    return frames_->place_of(frame, object);
  }
  std::optional<Calibration> calibration(std::int64_t frame) const override {
    return frames_->calibration(frame);
  }
  std::vector<Calibration> other_cameras(std::int64_t frame) const override {
    return frames_->other_cameras(frame);
  }
  std::optional<GroundPlane> road_plane(std::int64_t frame) const override {
    return frames_->road_plane(frame);
  }
  bool lacks_image(std::int64_t frame) const override { return frames_->lacks_image(frame); }
  std::vector<std::string> file_errors(std::int64_t frame) const override {
    return frames_->file_errors(frame);
  }
  std::vector<std::string> remarks() const override { return frames_->remarks(); }
  std::optional<double> time(std::int64_t frame) const override { return frames_->time(frame); }
  std::optional<Pose> pose(std::int64_t frame) const override { return frames_->pose(frame); }
  PointCloud recorded_points(std::int64_t frame) const override { return frames_->recorded_points(frame); }
  std::vector<LabelledObject> rejected(std::int64_t frame) const override { return frames_->rejected(frame); }

 protected:
  const Dataset& inner() const { return *frames_; }

 private:
  std::unique_ptr<Dataset> frames_;
};

}  // namespace lode
