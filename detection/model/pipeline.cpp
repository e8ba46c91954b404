#include "detection/pipeline.h"

#include <lode/engine/autograd.h>

#include <algorithm>

#include "data/depth.h"
#include "data/scan_formats.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/independent_tasks.h"
#include "engine/profile.h"
#include "engine/spelling.h"

namespace lode {

namespace {

void require_whole_points(const PointCloud& scan, std::string_view scan_name) {
  require(scan.width() >= 3 && std::ssize(scan.values) % scan.width() == 0,
          "{}: {} values do not make whole points with the fields [{}]", scan_name, scan.values.size(),
          join(scan.fields));
}

void add_cameras(const Sample& sample, const GlobalTransform& transform, Batch& batch) {
  batch.cameras.push_back(image_map(*sample.calibration, transform));
  for (const Calibration& camera : sample.other_cameras)
    batch.cameras.push_back(image_map(camera, transform));
}

std::vector<Prediction> moved_back(std::vector<Prediction> list, const GlobalTransform& view) {
  for (Prediction& found : list) {
    found.box = view.undo(found.box);
    found.velocity = view.undo(found.velocity);
  }
  return list;
}

}  // namespace

Pipeline::Pipeline(const Section& recipe, Device device)
    : name_(recipe.get_or<std::string>("name", "custom")),
      data_(read_data_settings(recipe)),
      decoding_(read_decode_options(recipe)),
      scoring_(read_score_settings(recipe, data_)),
      device_(device),
      detector_(make_detector(recipe, data_.input)) {
  if (const Section decode = recipe.section("decode"); decode.has("views"))
    views_ = read_view_settings(decode.section("views"));
  detector_->to(device);
}

std::vector<float> Pipeline::prepare(const PointCloud& scan, std::string_view scan_name) const {
  require_whole_points(scan, scan_name);
  std::vector<std::pair<std::int64_t, float>> columns_and_scales;
  for (const std::string& field : data_.input.fields) {
    const std::optional<std::int64_t> column = scan.column(field);
    // A single scan is all of the present.
    if (!column && field == kTimeLagField) {
      columns_and_scales.emplace_back(0, 0);
      continue;
    }
    if (!column) {
      fail(
          "{}: the model needs the field '{}', but the scan has only {}. Add it, or train a model without it "
          "(data.fields)",
          scan_name, field, join(scan.fields));
    }
    const float other_scale = is_colour_field(field) ? data_.colour_scale : 1;
    columns_and_scales.emplace_back(*column, field == "intensity" ? data_.intensity_scale : other_scale);
  }

  const std::int64_t width = std::ssize(columns_and_scales);
  PointCloud chosen = {.fields = data_.input.fields, .values = std::vector<float>(scan.size() * width)};
  parallel_ranges(scan.size(), 8192, [&](std::int64_t begin, std::int64_t end) {
    const std::int64_t pitch = scan.width();
    for (std::int64_t field = 0; field < width; ++field) {
      const auto [column, scale] = columns_and_scales[field];
      for (std::int64_t row = begin; row < end; ++row)
        chosen.values[row * width + field] = scan.values[row * pitch + column] * scale;
    }
  });
  chosen.drop_non_finite();
  return std::move(chosen.values);
}

void Pipeline::apply_camera(PointCloud& scan, const Calibration& calibration,
                            const CameraFiles& files) const {
  require_whole_points(scan, "the scan");
  if (data_.dataset.camera_view_only)
    scan.keep_if([&](const float* point) { return calibration.sees({point[0], point[1], point[2]}); });
  if (data_.dataset.virtual_points)
    scan = with_virtual_points(std::move(scan), calibration, files, *data_.dataset.virtual_points);
}

void Pipeline::require_calibration(bool is_given, std::string_view scan_name) const {
  require(is_given || !needs_calibration(),
          "{}: the model {} works in the camera's image, so it needs the scan's calibration (--calib DIR)",
          scan_name, name_);
}

bool Pipeline::has_point_in_range(const PointCloud& scan) const {
  const DetectorInput& input = data_.input;
  for (std::int64_t row = 0; row < scan.size(); ++row) {
    const auto within = [&, point = scan.row(row)](int axis) {
      return point[axis] >= input.range_min[axis] && point[axis] < input.range_max[axis];
    };
    if (within(0) && within(1) && within(2)) return true;
  }
  return false;
}

Tensor Pipeline::upload(const std::vector<float>& values) const {
  const std::int64_t fields = std::ssize(data_.input.fields);
  return Tensor::from(values, {std::ssize(values) / fields, fields}, device_);
}

Batch Pipeline::make_batch(std::span<const Sample> samples, RandomKey key) const {
  Batch batch = {.key = key};
  for (const Sample& sample : samples) {
    require_calibration(sample.calibration || !detector_->uses_camera(), sample.name);
    batch.clouds.push_back(upload(prepare(sample.points, sample.name)));
    if (detector_->uses_camera()) {
      require(sample.other_cameras.size() == samples.front().other_cameras.size(),
              "{} and {} have different numbers of cameras, and so cannot share a batch",
              samples.front().name, sample.name);
      add_cameras(sample, sample.transform, batch);
    }
    batch.boxes.push_back(sample.boxes);
  }
  return batch;
}

std::vector<Detection> Pipeline::detect(const PointCloud& scan, std::string_view scan_name,
                                        const std::optional<Calibration>& calibration,
                                        const std::vector<Calibration>& other_cameras) {
  require_calibration(calibration.has_value(), scan_name);
  require_whole_points(scan, scan_name);
  bool has_seen_points = false;
  const auto detect_part = [&](const Sample& part) {
    if (!has_point_in_range(part.points)) {
      prepare(part.points, scan_name);  // A missing field is an error even so.
      return std::vector<Detection>();
    }
    has_seen_points = true;
    return detect_as_placed(part);
  };
  std::vector<Detection> found = placer_.detect({.name = std::string(scan_name),
                                                 .points = scan,
                                                 .calibration = calibration,
                                                 .other_cameras = other_cameras},
                                                data_, needs_calibration(), detect_part, warn_);
  if (!has_seen_points) {
    warn_(fmt::format("{}: none of its {} points lies in the model's range (data.range), so it has no boxes",
                      scan_name, scan.size()));
  }
  return found;
}

std::vector<Detection> Pipeline::detect_as_placed(const Sample& scene) {
  if (!views_) {
    const std::vector<Prediction> found = predict(scene, {&decoding_, 1}).front();
    return {found.begin(), found.end()};
  }
  std::vector<FusedBox> fused = predict_in_views(scene, decoding_, *views_);
  std::erase_if(fused, [&](const FusedBox& each) { return each.score < decoding_.min_score; });
  if (decoding_.max_kept > 0) fused.resize(std::min(std::ssize(fused), decoding_.max_kept));
  return {fused.begin(), fused.end()};
}

std::vector<std::vector<Prediction>> Pipeline::predict(const Sample& scene,
                                                       std::span<const DecodeOptions> options,
                                                       const std::optional<GlobalTransform>& view) {
  detector_->set_training(false);
  std::vector<std::vector<Prediction>> lists = predict_as_seen(scene, options, view);
  for (std::size_t index = 0; view && index < lists.size(); ++index)
    lists[index] = moved_back(std::move(lists[index]), *view);
  return lists;
}

std::vector<std::vector<Prediction>> Pipeline::predict_as_seen(
    const Sample& scene, std::span<const DecodeOptions> options,
    const std::optional<GlobalTransform>& view) const {
  require_calibration(scene.calibration.has_value(), scene.name);
  PointCloud kept;
  if (data_.dataset.virtual_points) {
    kept = scene.points;
    discard_virtual_points(kept, data_.discard, RandomKey(digest(bytes_of(kept.values))));
  }
  PointCloud points = {.fields = data_.input.fields,
                       .values = prepare(data_.dataset.virtual_points ? kept : scene.points, scene.name)};
  if (view) view->apply(points);
  Batch batch = {.clouds = {upload(points.values)}};
  if (detector_->draws_in_inference()) batch.key = RandomKey(digest(bytes_of(points.values)));
  points = {};
  if (detector_->uses_camera()) add_cameras(scene, view.value_or(GlobalTransform()), batch);
  const NoGradScope no_gradients;
  const Outputs outputs = detector_->forward(batch);
  std::vector<std::vector<Prediction>> lists;
  for (const DecodeOptions& each : options) lists.push_back(detector_->decode(outputs, each).front());
  return lists;
}

std::vector<FusedBox> Pipeline::predict_in_views(const Sample& scene, const DecodeOptions& options,
                                                 const ViewSettings& views) {
  std::vector<ViewedBoxes> seen;
  for (const GlobalTransform& view : views.transforms())
    seen.push_back({view, predict(scene, {&options, 1}, view).front()});
  return fuse_views(seen, views.overlaps, data_.input, options.nms ? options.nms_overlap : 1);
}

ViewsAndPlain Pipeline::predict_in_views_at_once(const Sample& scene, const DecodeOptions& options,
                                                 const ViewSettings& views,
                                                 const std::optional<DecodeOptions>& plain_options) {
  std::vector<ViewedBoxes> seen;
  for (const GlobalTransform& view : views.transforms()) seen.push_back({view});
  // The view that moves nothing serves as the plain one too. It may change the sign of a zero, though, and
  // with that the random numbers.
  const auto is_plain = [&](const ViewedBoxes& each) {
    return !each.view.flip_y && each.view.rotation == 0 && !detector_->draws_in_inference();
  };
  const std::int64_t plain = plain_options ? std::ranges::find_if(seen, is_plain) - seen.begin() : -1;

  detector_->set_training(false);
  ViewsAndPlain result;
  const ProfileScope profile("views", device_);
  independent_tasks(device_, std::max(std::ssize(seen), plain + 1), [&](std::int64_t index) {
    if (index == std::ssize(seen)) {
      result.plain = predict_as_seen(scene, {&*plain_options, 1}, std::nullopt).front();
      return;
    }
    std::vector<DecodeOptions> wanted = {options};
    if (index == plain) wanted.push_back(*plain_options);
    const std::vector<std::vector<Prediction>> lists = predict_as_seen(scene, wanted, seen[index].view);
    seen[index].found = moved_back(lists.front(), seen[index].view);
    if (index == plain) result.plain = lists.back();
  });
  result.fused = fuse_views(seen, views.overlaps, data_.input, options.nms ? options.nms_overlap : 1);
  return result;
}

PerFrame<Detection> Pipeline::detect(const Dataset& dataset, const FrameProgress& progress,
                                     const ProcessGroup& group) {
  require_upright_boxes(data_.placing);
  PerFrame<Detection> found(dataset.size());
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    if (group.owns(frame)) {
      found[frame] = detect(dataset.points(frame), "frame " + dataset.name(frame), dataset.calibration(frame),
                            dataset.other_cameras(frame));
    }
    if (progress) progress(frame + 1);
  }
  group.share(found);
  return found;
}

}  // namespace lode
