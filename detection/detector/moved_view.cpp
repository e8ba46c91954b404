#include "detector/moved_view.h"

#include <lode/engine/ops.h>

#include "detection/candidates.h"

namespace lode {
namespace {

Tensor row_like(const Tensor& rows, const std::vector<double>& values) {
  return Tensor::from(values, {std::ssize(values)}).to(rows.dtype()).to(rows.device());
}

/// The first three columns, moved. It is no matrix product, which a GPU may round more coarsely.
Tensor moved_positions(const Tensor& rows, const Affine& map) {
  const auto column = [&](int index) {
    return row_like(rows, {map.rows[index], map.rows[4 + index], map.rows[8 + index]});
  };
  Tensor moved = column(3);
  for (int axis = 0; axis < 3; ++axis) moved = moved + slice(rows, -1, axis, axis + 1) * column(axis);
  return moved;
}

std::vector<Tensor> moved_clouds(std::vector<Tensor> clouds, const Affine& map) {
  for (Tensor& cloud : clouds)
    cloud = concatenate({moved_positions(cloud, map), slice(cloud, 1, 3, cloud.size(1))}, 1);
  return clouds;
}

/// -1 if the view is a mirror image.
double handedness(const GlobalTransform& view) {
  return view.flip_x == view.flip_y ? 1 : -1;
}

/// A yaw of 0 becomes this.
double turn_of(const GlobalTransform& view) {
  return view.rotation + (view.flip_x ? math::kPi : 0);
}

Tensor moved_list(const Tensor& list, const Affine& map, double scale, double yaw_sign, double turn) {
  constexpr std::int64_t kVelocity = offsetof(ScoredBox, velocity) / sizeof(float);
  const Tensor velocities =
      slice(list, -1, kVelocity, kVelocity + 1) * row_like(list, {map.rows[0], map.rows[4]}) +
      slice(list, -1, kVelocity + 1, kVelocity + 2) * row_like(list, {map.rows[1], map.rows[5]});
  const Tensor rest =
      slice(list, -1, 3, kVelocity) * row_like(list, {scale, scale, scale, yaw_sign, 1, 1, 1}) +
      row_like(list, {0, 0, 0, turn, 0, 0, 0});
  return concatenate({moved_positions(list, map), rest, velocities}, -1);
}

}  // namespace

Batch moved_batch(const Batch& batch, const GlobalTransform& view) {
  const Affine map = view.affine();
  Batch moved = {.clouds = moved_clouds(batch.clouds, map),
                 .backbone_clouds = moved_clouds(batch.backbone_clouds, map),
                 .key = batch.key};
  // By reference, so that a hook with a state sees all views as one pass.
  if (batch.backbone_hook) moved.backbone_hook = std::cref(batch.backbone_hook);
  for (const Affine& camera : batch.cameras) moved.cameras.push_back(camera.after(map.inverse()));
  return moved;
}

Tensor move_list(const Tensor& list, const GlobalTransform& view) {
  return moved_list(list, view.affine(), view.scale, handedness(view), turn_of(view));
}

Tensor move_list_back(const Tensor& list, const GlobalTransform& view) {
  return moved_list(list, view.affine().inverse(), 1.0 / view.scale, handedness(view),
                    -handedness(view) * turn_of(view));
}

// Codes are in the RoI's own frame and relative to its size, so only a mirror changes them.
Tensor move_codes_back(const Tensor& codes, const GlobalTransform& view) {
  return codes * row_like(codes, {1, handedness(view), 1, 1, 1, 1, handedness(view)});
}

}  // namespace lode
