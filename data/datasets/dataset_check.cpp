#include "data/dataset_check.h"

#include <lode/engine/log.h>

#include <algorithm>

#include "data/text_table.h"
#include "data/virtual_points.h"
#include "datasets/label_mistakes.h"
#include "engine/check.h"
#include "engine/digest.h"

namespace lode {
namespace {

/// Gathers the frames that share an oddity into one warning.
class Oddity {
 public:
  void note(const std::string& frame) {
    if (++count_ <= kMostNamed) names_ += (count_ > 1 ? ", " : "") + frame;
  }
  void report(std::string_view what, std::vector<std::string>& warnings) const {
    if (count_ == 0) return;
    warnings.push_back(fmt::format("{} in {} frame{}: {}{}", what, count_, count_ == 1 ? "" : "s", names_,
                                   count_ > kMostNamed ? ", ..." : ""));
  }

 private:
  static constexpr int kMostNamed = 8;

  std::int64_t count_ = 0;
  std::string names_;
};

std::uint64_t frame_digest(const std::string& name, const PointCloud& points,
                           const std::vector<LabelledObject>& objects, std::uint64_t seed) {
  seed = digest(bytes_of(points.values), digest(name, seed));
  for (const LabelledObject& object : objects) {
    if (object.velocity != Velocity()) seed = digest(bytes_of(std::array{object.velocity}), seed);
    seed = digest(bytes_of(std::array{object.box}),
                  digest(object.class_name, seed + static_cast<std::uint64_t>(object.scored)));
  }
  return seed;
}

/// Without the virtual points, and without the fields that came with them.
PointCloud scan_of(const PointCloud& points) {
  const PointCloud measured = measured_points(points);
  const auto added = std::ranges::find_if(points.fields, [](const std::string& field) {
    return field == kSourceField || is_colour_field(field);
  });
  PointCloud scan = {.fields = {points.fields.begin(), added}};
  for (std::int64_t row = 0, count = measured.size(); row < count; ++row)
    scan.values.insert(scan.values.end(), measured.row(row), measured.row(row) + scan.width());
  return scan;
}

}  // namespace

std::vector<std::string> frame_names(const Dataset& dataset) {
  std::vector<std::string> names;
  names.reserve(dataset.size());
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) names.push_back(dataset.name(frame));
  return names;
}

DatasetCheck check_dataset(const Dataset& dataset, const FrameProgress& progress,
                           std::optional<std::int64_t> first_frames) {
  DatasetCheck check;
  LabelMistakes mistakes(dataset);
  Oddity empty;
  Oddity non_finite;
  std::int64_t dropped = 0;
  const std::int64_t frames = std::min(dataset.size(), first_frames.value_or(dataset.size()));
  check.fingerprint = check.scan_fingerprint = dataset.size() - frames;
  for (std::int64_t frame = 0; frame < frames; ++frame) {
    const std::string name = dataset.name(frame);
    try {
      const PointCloud points = dataset.points(frame);
      const std::vector<LabelledObject> objects = dataset.objects(frame);
      const LabelStatus status = dataset.label_status(frame);
      dataset.calibration(frame);
      dataset.road_plane(frame);

      mistakes.look_at(frame, points, objects);
      check.points += points.size();
      for (const LabelledObject& object : objects) ++check.objects_by_class[object.class_name];
      const std::vector<LabelledObject> rejected = dataset.rejected(frame);
      const auto extended = [&](std::uint64_t seed, const PointCloud& cloud) {
        seed = frame_digest(name, cloud, objects, seed + static_cast<std::uint64_t>(status));
        return rejected.empty() ? seed : frame_digest("rejected", {}, rejected, seed);
      };
      check.fingerprint = extended(check.fingerprint, points);
      check.scan_fingerprint = points.column(kSourceField) ? extended(check.scan_fingerprint, scan_of(points))
                                                           : extended(check.scan_fingerprint, points);
      ++check.frames_by_status[status];
      if (points.size() == 0) empty.note(name);
      if (points.non_finite > 0) non_finite.note(name);
      dropped += points.non_finite;
    } catch (const Error& error) {
      std::vector<std::string> errors = dataset.file_errors(frame);
      if (errors.empty())
        std::ranges::transform(lines_of(error.what()), std::back_inserter(errors),
                               [](std::string_view line) { return std::string(line); });
      check.errors.insert(check.errors.end(), errors.begin(), errors.end());
    }
    if (progress) progress(frame + 1);
  }
  empty.report("there are no points in view", check.warnings);
  non_finite.report(fmt::format("points that are not finite are dropped ({} in all)", dropped),
                    check.warnings);
  mistakes.report(check);
  return check;
}

void warn_of_missing_images(std::initializer_list<const Dataset*> datasets) {
  std::int64_t lacking = 0;
  std::int64_t frames = 0;
  for (const Dataset* dataset : datasets) {
    for (std::int64_t frame = 0; dataset != nullptr && frame < dataset->size(); ++frame, ++frames)
      lacking += dataset->lacks_image(frame) ? 1 : 0;
  }
  warn_of_missing_images(lacking, frames);
}

void warn_of_missing_images(std::int64_t lacking, std::int64_t frames) {
  if (lacking == 0) return;
  warn(
      fmt::format("{} of the {} frames have no image in image_2, so their virtual points are made without "
                  "one, and are black",
                  lacking, frames));
}

DatasetCheck require_sound_dataset(const Dataset& dataset, const FrameProgress& progress,
                                   std::optional<std::int64_t> first_frames) {
  DatasetCheck check = check_dataset(dataset, progress, first_frames);
  for (const std::string& warning : check.warnings) warn(warning);
  if (check.errors.empty()) return check;
  std::string list;
  for (const std::string& error : check.errors) list += "\n  " + error;
  fail("the dataset has {} problem{}:{}", check.errors.size(), check.errors.size() == 1 ? "" : "s", list);
}

}  // namespace lode
