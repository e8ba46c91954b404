// The layers of a bird's-eye network, on feature maps.

#include <lode/engine/ops.h>

#include <algorithm>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/conv_geometry.h"
#include "engine/profile.h"
#include "maps/map_layout.h"
#include "sparse/map_operations.h"

namespace lode {
namespace {

Tensor input_gradient(const Tensor& gradient, const Tensor& weight, const ConvGeometry& geometry,
                      const MapLayout& input) {
  const GradientRows& plan = input.gradient_rows(geometry);
  const std::int64_t rows = input.rows();
  const Tensor all =
      backend(gradient.device())
          .mapped_conv_input_gradient(gradient, weight,
                                      {geometry, plan.row_of_cell, input.convolved(geometry)->row_of_owner()},
                                      rows + plan.shared_row.count());
  const Tensor shared = slice(all, 0, input.own_rows(), rows);
  shared.copy_from(shared + scatter_rows(slice(all, 0, rows, all.size(0)), plan.shared_row, shared.size(0)));
  return slice(all, 0, 0, rows);
}

FeatureMap finished(const Tensor& dense, const Epilogue& epilogue) {
  const FeatureMap map = FeatureMap::of(dense);
  require_epilogue("conv2d", epilogue, map.rows, map.rows.shape());
  return map.with_rows(finish(map.rows, epilogue));
}

}  // namespace

FeatureMap conv2d(const FeatureMap& map, const Tensor& weight, ConvOptions options,
                  const Epilogue& epilogue) {
  if (map.layout->is_dense()) return finished(conv2d(to_dense(map), weight, options), epilogue);
  require_alike("conv2d", map.rows, weight);
  const ConvGeometry geometry =
      conv_geometry({map.frames(), map.height(), map.width(), map.channels()}, weight, options);
  const ProfileScope profile("map_conv2d", weight.device());
  const MapLayout::Pointer output = map.layout->convolved(geometry);
  require_epilogue("conv2d", epilogue, weight, {output->rows(), weight.size(3)});
  const Tensor x = map.rows.contiguous();
  const Tensor w = weight.contiguous();
  const MappedGeometry mapped = {geometry, map.layout->row_of_cell(), output->row_of_owner()};
  const Tensor result = backend(x.device()).mapped_conv(x, w, mapped, output->rows(), epilogue);
  return {output,
          record("map_conv2d", result, {x, w}, [x, w, mapped, input = map.layout](const Tensor& gradient) {
            return std::vector{
                x.requires_grad() ? input_gradient(gradient, w, mapped.cells, *input) : Tensor(),
                w.requires_grad() ? backend(x.device()).mapped_conv_weight_gradient(x, gradient, mapped)
                                  : Tensor()};
          })};
}

FeatureMap upsample(const FeatureMap& map, const Tensor& weight, const Epilogue& epilogue) {
  require_shape("upsample", "the weight", weight, {-1, -1, map.channels(), -1});
  const std::int64_t factor = weight.size(0);
  if (factor < 1 || weight.size(1) != factor)
    fail("upsample: the kernel of the weight {} is not square", weight.shape().text());
  require(!epilogue.residual.defined(), "upsample: takes no residual");
  if (map.layout->is_dense())
    return finished(conv_transpose2d(to_dense(map), weight, {.stride = static_cast<int>(factor)}), epilogue);

  // No two taps write the same cell, so one product makes all the new rows of an old one.
  const ProfileScope profile("upsample", weight.device());
  const std::int64_t taps = factor * factor;
  const std::int64_t out = weight.size(3);
  Epilogue for_all_taps = epilogue;
  if (epilogue.defined()) {
    for (Tensor* part : {&for_all_taps.scale, &for_all_taps.shift})
      *part = reshape(broadcast_to(*part, {taps, out}), {taps * out});
  }
  const Tensor wide = reshape(permute(weight, {2, 0, 1, 3}), {map.channels(), taps * out});
  return {factor == 1 ? map.layout : map.layout->upsampled(factor),
          reshape(matmul(map.rows, wide, for_all_taps), {map.rows.size(0) * taps, out})};
}

FeatureMap concatenate(const std::vector<FeatureMap>& maps) {
  require(!maps.empty(), "concatenate: needs at least one map");
  if (maps.size() == 1) return maps.front();
  std::vector<MapLayout::Pointer> layouts;
  for (const FeatureMap& map : maps) {
    if (map.layout->size() != maps.front().layout->size()) {
      fail("concatenate: maps of {} and {} cells", maps.front().layout->size().dims().text(),
           map.layout->size().dims().text());
    }
    layouts.push_back(map.layout);
  }
  std::vector<Tensor> parts;
  if (std::ranges::any_of(layouts, &MapLayout::is_dense)) {
    for (const FeatureMap& map : maps) parts.push_back(to_dense(map));
    return FeatureMap::of(concatenate(parts, -1));
  }
  const ProfileScope profile("concatenate", maps.front().rows.device());
  const MapLayout::Pointer joined = MapLayout::joined(layouts);
  for (const FeatureMap& map : maps) parts.push_back(gather_rows(map.rows, map.layout->rows_for(*joined)));
  return {joined, concatenate(parts, -1)};
}

}  // namespace lode
