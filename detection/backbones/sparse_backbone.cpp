#include "backbones/sparse_backbone.h"

#include <algorithm>

#include "backbones/nrconv.h"
#include "backbones/residual_block.h"
#include "engine/check.h"
#include "sparse/ahead.h"
#include "sparse/discard.h"

namespace lode {
namespace {

constexpr Limits kDiscardRate = {0, 0.9};

Dims cube() {
  return {3, 3, 3};
}

template <class Layer, class... Arguments>
std::unique_ptr<Normed<Layer>> normed(const NormOptions& norm, const Arguments&... arguments) {
  return std::make_unique<Normed<Layer>>(LayerNames(), norm, arguments..., WeightOptions{.bias = false});
}

}  // namespace

template <class Part>
void SparseBackbone::add_step(std::string name, std::unique_ptr<Part> part) {
  stages_.back().emplace_back(
      [&added = add_child(std::move(name), std::move(part))](
          const SparseTensor& x, const Context& /*context*/) { return added.forward(x); });
}

SparseBackbone::SparseBackbone(const Section& settings, const NormOptions& norm, std::int64_t in)
    : widths_(settings.get<std::vector<std::int64_t>>("widths", kLayerWidth)),
      collapses_height_(settings.choice("height", {"halve", "collapse"}, "halve") == "collapse"),
      is_noise_resistant_(settings.get_or("nrconv", false)),
      norm_(norm) {
  if (widths_.size() < 2 || widths_.size() > 6)
    settings.reject("widths", "needs from 2 to 6 values, one for each stage");
  const auto depths = settings.get_matching<int>("depths", "widths", widths_.size(), kLayerCount);
  const bool is_residual = settings.get_or("residual", false);
  if (settings.has("bias")) settings.read("bias", has_bias_);
  SiteRule sites = SiteRule::reached;
  settings.read_enum("sites", sites, {"reached", "divided"});
  settings.read("discard_input", input_discard_, kDiscardRate);
  settings.read("discard", discard_, kDiscardRate);

  ImagePlane plane;
  if (is_noise_resistant_ || settings.has("image")) {
    settings.section("image").read("size", plane.size, {1, 1e5});
    settings.section("image").read("cell", plane.cell, {1, 1024});
  }
  if (is_noise_resistant_) {
    if (is_residual)
      settings.reject("residual", "NRConv blocks have no residual form; turn one of the two off");
    if (std::ranges::any_of(widths_, [](std::int64_t width) { return width % 2 != 0; }))
      settings.reject("widths", "must be even, since NRConv gives half of each to the image");
  }
  for (const int depth : depths) {
    stages_.emplace_back();
    if (is_noise_resistant_) {
      add_noise_resistant_stage(in, std::max(depth, stages_.size() == 1 ? 1 : 0), plane, sites);
    } else {
      add_plain_stage(in, depth, is_residual, sites);
    }
  }
}

void SparseBackbone::add_reduction(std::string name, SiteRule sites) {
  const std::size_t stage = stages_.size() - 1;
  // The published last stage has no padding along z, which takes 41 layers through 21 and 11 to 5.
  const bool trims_height = stage + 1 == widths_.size() && !collapses_height_;
  const SparseConvOptions geometry = {.stride = {2}, .padding = {trims_height ? 0 : 1, 1, 1}, .sites = sites};
  auto reduction = normed<StridedConv>(norm_, widths_[stage - 1], widths_[stage], cube(), geometry);
  reductions_.push_back(&reduction->layer());
  add_step(std::move(name), std::move(reduction));
}

void SparseBackbone::add_plain_stage(std::int64_t in, int depth, bool is_residual, SiteRule sites) {
  const std::int64_t width = widths_[stages_.size() - 1];
  int item = 0;
  const auto next_name = [&] { return fmt::format("conv{}.{}", stages_.size(), item++); };
  if (stages_.size() == 1) {
    add_step("conv_input", normed<SubmanifoldConv>(norm_, in, width, cube()));
  } else {
    add_reduction(next_name(), sites);
  }
  for (int layer = 0; layer < depth; ++layer) {
    if (is_residual) {
      add_step(next_name(), std::make_unique<ResidualBlock>(width, norm_, has_bias_));
    } else {
      add_step(next_name(), normed<SubmanifoldConv>(norm_, width, width, cube()));
    }
  }
}

void SparseBackbone::add_noise_resistant_stage(std::int64_t in, int depth, const ImagePlane& plane,
                                               SiteRule sites) {
  const std::size_t stage = stages_.size() - 1;
  const std::string name = fmt::format("vir_conv{}", stage + 1);
  if (stage > 0) add_reduction(name + ".down_layer", sites);
  if (depth == 0) return;
  const NrConv& block = add_child(
      name, std::make_unique<NrConv>(stage > 0 ? widths_[stage] : in, widths_[stage], depth, norm_));
  const int stride = 1 << stage;
  const ImagePlane coarser = {plane.size, plane.cell * stride};
  stages_.back().emplace_back([&block, stride, coarser](const SparseTensor& x, const Context& context) {
    return block.forward(x, project_voxels(x.sites, context.grid, stride, context.cameras, coarser));
  });
}

GridNeeds SparseBackbone::grid_needs() const {
  if (collapses_height_) return {.multiple = stride()};
  // Two unpadded kernels of 3 need 7 layers before the last stage.
  return {.multiple = stride(), .least_layers = std::int64_t{3} * stride(), .headroom = 1};
}

std::int64_t SparseBackbone::finish(const Section& settings, const VoxelGrid& grid) {
  const auto width = settings.get<std::int64_t>("out_width", kLayerWidth);
  Dims cells = grid.cells;
  cells[0] += grid.headroom;
  for (const StridedConv* reduction : reductions_) cells = reduction->output_grid(cells);
  const Dims kernel = {collapses_height_ ? cells[0] : 3, 1, 1};
  const SparseConvOptions geometry = {.stride = {collapses_height_ ? cells[0] : 2, 1, 1}};
  out_ = &add_child("conv_out", normed<StridedConv>(norm_, widths_.back(), width, kernel, geometry));
  return width * out_->layer().output_grid(cells)[0];
}

std::vector<LevelShape> SparseBackbone::levels() const {
  std::vector<LevelShape> shapes;
  for (const std::int64_t width : widths_) shapes.push_back({1 << shapes.size(), width});
  return shapes;
}

void SparseBackbone::prepare(std::vector<Sites> inputs) const {
  if (is_training() && (input_discard_ > 0 || discard_ > 0)) return;
  for (const StridedConv* reduction : reductions_) inputs = find_output_sites(*reduction, inputs);
  if (out_ != nullptr) find_output_sites(out_->layer(), inputs);
}

SparseTensor SparseBackbone::forward(const SparseTensor& voxels, const Context& context,
                                     std::vector<SparseTensor>* levels) const {
  const auto thinned = [&](const SparseTensor& x, double rate, std::size_t place) {
    return is_training() && rate > 0 ? discard_sites(x, rate, context.key.fork(place)) : x;
  };
  SparseTensor x = thinned(voxels, input_discard_, 0);
  for (std::size_t stage = 0; stage < stages_.size(); ++stage) {
    for (const Step& step : stages_[stage]) x = step(x, context);
    if (stage + 1 < stages_.size()) x = thinned(x, discard_, stage + 1);
    if (levels != nullptr) levels->push_back(x);
  }
  return x;
}

}  // namespace lode
