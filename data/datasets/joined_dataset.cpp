#include "data/joined_dataset.h"

#include <fmt/core.h>
#include <lode/engine/detail/threads.h>

namespace lode {
namespace {

PointCloud with_fields(const PointCloud& points, const std::vector<std::string>& fields) {
  PointCloud result = {fields, std::vector<float>(points.size() * fields.size()), points.non_finite,
                       points.origin};
  for (std::int64_t field = 0; field < result.width(); ++field) {
    const std::optional<std::int64_t> column = points.column(fields[field]);
    for (std::int64_t row = 0, rows = column ? points.size() : 0; row < rows; ++row)
      result.row(row)[field] = points.row(row)[*column];
  }
  return result;
}

class JoinedDataset final : public Dataset {
 public:
  JoinedDataset(std::unique_ptr<Dataset> first, AddedFrames added)
      : first_(std::move(first)),
        added_(std::move(added)),
        taken_(divide_up(added_.frames->size(), added_.stride)) {}

  std::int64_t size() const override { return first_->size() + taken_ * added_.repeats; }
  std::string name(std::int64_t frame) const override { return prefix(frame) + ask(&Dataset::name, frame); }
  std::string sequence(std::int64_t frame) const override {
    return prefix(frame) + ask(&Dataset::sequence, frame);
  }
  PointCloud points(std::int64_t frame) const override {
    PointCloud points = ask(&Dataset::points, frame);
    return is_added(frame) && !added_.fields.empty() ? with_fields(points, added_.fields) : std::move(points);
  }
  LabelStatus label_status(std::int64_t frame) const override {
    return has_labels(frame) ? ask(&Dataset::label_status, frame) : LabelStatus::none;
  }
  std::vector<LabelledObject> objects(std::int64_t frame) const override {
    return has_labels(frame) ? ask(&Dataset::objects, frame) : std::vector<LabelledObject>();
  }
  std::string place_of(std::int64_t frame, std::int64_t object) const override {
    return ask(&Dataset::place_of, frame, object);
  }
  std::optional<Calibration> calibration(std::int64_t frame) const override {
    return ask(&Dataset::calibration, frame);
  }
  std::vector<Calibration> other_cameras(std::int64_t frame) const override {
    return ask(&Dataset::other_cameras, frame);
  }
  std::optional<GroundPlane> road_plane(std::int64_t frame) const override {
    return ask(&Dataset::road_plane, frame);
  }
  bool lacks_image(std::int64_t frame) const override { return ask(&Dataset::lacks_image, frame); }
  std::vector<std::string> file_errors(std::int64_t frame) const override {
    return has_labels(frame) ? ask(&Dataset::file_errors, frame) : std::vector<std::string>();
  }
  std::optional<double> time(std::int64_t frame) const override { return ask(&Dataset::time, frame); }
  std::optional<Pose> pose(std::int64_t frame) const override { return ask(&Dataset::pose, frame); }
  PointCloud recorded_points(std::int64_t frame) const override {
    return ask(&Dataset::recorded_points, frame);
  }
  std::vector<LabelledObject> rejected(std::int64_t frame) const override {
    return ask(&Dataset::rejected, frame);
  }

 private:
  bool is_added(std::int64_t frame) const { return frame >= first_->size(); }
  bool has_labels(std::int64_t frame) const { return !is_added(frame) || added_.keeps_labels; }

  std::string prefix(std::int64_t frame) const {
    if (!is_added(frame)) return "";
    const std::int64_t repeat = (frame - first_->size()) / taken_;
    return repeat == 0 ? added_.prefix : fmt::format("{}repeat {}/", added_.prefix, repeat);
  }

  template <class Answer, class... More>
  Answer ask(Answer (Dataset::*question)(std::int64_t, More...) const, std::int64_t frame,
             More... more) const {
    if (!is_added(frame)) return (*first_.*question)(frame, more...);
    return (*added_.frames.*question)((frame - first_->size()) % taken_ * added_.stride, more...);
  }

  std::unique_ptr<Dataset> first_;
  AddedFrames added_;
  std::int64_t taken_;
};

}  // namespace

std::unique_ptr<Dataset> joined(std::unique_ptr<Dataset> first, AddedFrames added) {
  return std::make_unique<JoinedDataset>(std::move(first), std::move(added));
}

}  // namespace lode
