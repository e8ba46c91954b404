#include "backbones/nrconv.h"

#include <fmt/core.h>
#include <lode/engine/indexing.h>
#include <lode/engine/views.h>

namespace lode {

NrConv::NrConv(std::int64_t in, std::int64_t out, int depth, const NormOptions& norm) {
  const std::int64_t half = out / 2;
  const auto add = [&](const std::string& name, std::int64_t from, const Dims& kernel) {
    return &add_child(name, std::make_unique<Normed<SubmanifoldConv>>(LayerNames(), norm, from, half, kernel,
                                                                      WeightOptions{.bias = false}));
  };
  for (int layer = 1; layer <= depth; ++layer) {
    in_space_.push_back(add(fmt::format("d3_conv{}", layer), layer == 1 ? in : half, {3, 3, 3}));
    in_image_.push_back(add(fmt::format("d2_conv{}", layer), half, {3, 3}));
  }
}

SparseTensor NrConv::forward(const SparseTensor& x, const CellGroups& cells) const {
  SparseTensor shape = x;
  for (const auto* layer : in_space_) shape = layer->forward(shape);
  SparseTensor outline = max_over_cells(shape.features, cells);
  for (const auto* layer : in_image_) outline = layer->forward(outline);
  return {x.sites, concatenate({shape.features, gather_rows(outline.features, cells.of_row)}, 1)};
}

}  // namespace lode
