#include <lode/detection/c_api.h>
#include <lode/detection/model.h>
#include <lode/detection/tracker.h>

#include <algorithm>
#include <new>

#include "engine/check.h"

// NOLINTBEGIN(readability-identifier-naming): the C API's names.
struct lode_error {
  std::string message;
};

struct lode_model {
  lode::Model model;
};

struct lode_tracker {
  lode::Tracker tracker;
};
// NOLINTEND(readability-identifier-naming)

namespace lode {
namespace {

constexpr std::size_t kMaxColumns = 1024;

/// Reporting it must not need any. The text fits within the string itself.
lode_error* out_of_memory() {
  static lode_error error = {"out of memory"};
  return &error;
}

/// No exception may reach a caller in C.
template <class Action>
lode_error* error_of(const Action& action) noexcept {
  try {
    try {
      action();
      return nullptr;
    } catch (const std::bad_alloc&) {
      return out_of_memory();
    } catch (const std::exception& error) {
      return new lode_error{error.what()};
    }
  } catch (...) {
    return out_of_memory();
  }
}

std::vector<std::string> field_names(const char* const* fields, std::size_t columns) {
  std::vector<std::string> names = PointCloud().fields;
  names.resize(columns, "unnamed");
  for (std::size_t column = 0; fields != nullptr && column < columns; ++column) {
    require(fields[column] != nullptr, "lode_detect: fields[{}] is NULL", column);
    require(column >= 3 || names[column] == fields[column],
            "lode_detect: fields[{}] must be \"{}\", not \"{}\"", column, names[column], fields[column]);
    names[column] = fields[column];
  }
  return names;
}

PointCloud point_cloud(const float* points, std::size_t count, std::size_t columns,
                       const char* const* fields) {
  require(columns >= 3 && columns <= kMaxColumns, "lode_detect: points need 3 to {} columns, not {}",
          kMaxColumns, columns);
  require(count <= kMaxScanPoints, "lode_detect: a scan may have {} points, not {}", kMaxScanPoints, count);
  require(points != nullptr || count == 0, "lode_detect: points is NULL, but count is {}", count);
  return {.fields = field_names(fields, columns), .values = {points, points + count * columns}};
}

lode_box c_box(const Detection& found) {
  const auto [x, y, z, length, width, height, yaw] = found.box;
  return {x, y, z, length, width, height, yaw, found.velocity.x, found.velocity.y, found.score, found.label};
}

Detection detection_of(const lode_box& box) {
  return {{box.x, box.y, box.z, box.length, box.width, box.height, box.yaw}, box.label, box.score};
}

}  // namespace
}  // namespace lode

const char* lode_error_message(const lode_error* error) {
  return error != nullptr ? error->message.c_str() : "";
}

void lode_error_free(lode_error* error) {
  if (error != lode::out_of_memory()) delete error;
}

lode_error* lode_set_thread_count(int32_t count) {
  return lode::error_of([&] { lode::set_thread_count(count); });
}

lode_error* lode_model_load(const char* file, const char* device, const char* const* overrides,
                            lode_model** model) {
  return lode::error_of([&] {
    lode::require(model != nullptr, "lode_model_load: model is NULL");
    *model = nullptr;
    lode::require(file != nullptr, "lode_model_load: file is NULL");
    lode::ModelOptions options = {.device = lode::Device::parse(device != nullptr ? device : "cpu")};
    for (; overrides != nullptr && *overrides != nullptr; ++overrides)
      options.overrides.emplace_back(*overrides);
    *model = new lode_model{lode::Model(file, options)};
  });
}

void lode_model_free(lode_model* model) {
  delete model;
}

const char* lode_class_name(const lode_model* model, int32_t label) {
  if (model == nullptr || label < 0 || label >= std::ssize(model->model.classes())) return nullptr;
  return model->model.classes()[label].c_str();
}

lode_error* lode_detect(const lode_model* model, const float* points, size_t count, size_t columns,
                        const char* const* fields, lode_box** boxes, size_t* box_count) {
  if (boxes != nullptr) *boxes = nullptr;
  if (box_count != nullptr) *box_count = 0;
  return lode::error_of([&] {
    lode::require(model != nullptr && boxes != nullptr && box_count != nullptr,
                  "lode_detect: model, boxes or box_count is NULL");
    const std::vector<lode::Detection> found =
        model->model.detect(lode::point_cloud(points, count, columns, fields));
    *boxes = new lode_box[found.size()];
    *box_count = found.size();
    std::ranges::transform(found, *boxes, lode::c_box);
  });
}

void lode_boxes_free(lode_box* boxes) {
  delete[] boxes;
}

lode_error* lode_tracker_create(float min_score, lode_tracker** tracker) {
  return lode::error_of([&] {
    lode::require(tracker != nullptr, "lode_tracker_create: tracker is NULL");
    *tracker = nullptr;
    *tracker = new lode_tracker{lode::Tracker({min_score})};
  });
}

void lode_tracker_free(lode_tracker* tracker) {
  delete tracker;
}

lode_error* lode_track(lode_tracker* tracker, lode_box* boxes, size_t count, double time, const double* pose,
                       int64_t* tracks) {
  return lode::error_of([&] {
    lode::require(tracker != nullptr && (count == 0 || (boxes != nullptr && tracks != nullptr)),
                  "lode_track: tracker, boxes or tracks is NULL");
    std::fill_n(tracks, count, -1);
    std::vector<lode::Detection> found(count);
    std::transform(boxes, boxes + count, found.begin(), lode::detection_of);
    std::optional<lode::Affine> to_world;
    if (pose != nullptr) std::copy_n(pose, lode::Affine().rows.size(), to_world.emplace().rows.begin());
    for (const lode::TrackedBox& each : tracker->tracker.update(found, time, to_world)) {
      boxes[each.detection] = lode::c_box(each);
      tracks[each.detection] = each.track;
    }
  });
}
