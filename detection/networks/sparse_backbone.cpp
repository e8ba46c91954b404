#include "networks/sparse_backbone.h"

#include "engine/check.h"

namespace lode {
namespace {

Dims cube() {
  return {3, 3, 3};
}

NormOptions without_relu(NormOptions norm) {
  norm.relu = false;
  return norm;
}

/// Its convolutions have a bias, though a batch norm follows, because the published ones do.
class ResidualBlock : public Module {
 public:
  ResidualBlock(std::int64_t width, const NormOptions& norm)
      : first_({"conv1", "bn1"}, norm, width, width, cube()),
        second_({"conv2", "bn2"}, without_relu(norm), width, width, cube()) {
    add_child("", first_);
    add_child("", second_);
  }

  SparseTensor forward(const SparseTensor& x) const {
    return second_.forward_residual(first_.forward(x), x.features);
  }

 private:
  Normed<SubmanifoldConv> first_;
  Normed<SubmanifoldConv> second_;
};

template <class Layer, class... Arguments>
std::unique_ptr<Normed<Layer>> normed(const NormOptions& norm, const Arguments&... arguments) {
  return std::make_unique<Normed<Layer>>(LayerNames(), norm, arguments..., WeightOptions{.bias = false});
}

}  // namespace

template <class Part>
void SparseBackbone::add_step(std::string name, std::unique_ptr<Part> part) {
  stages_.back().emplace_back([&added = add_child(std::move(name), std::move(part))](const SparseTensor& x) {
    return added.forward(x);
  });
}

SparseBackbone::SparseBackbone(const Section& model, std::int64_t in)
    : widths_(model.section("sparse").get<std::vector<std::int64_t>>("widths", kLayerWidth)),
      out_width_(model.section("sparse").get<std::int64_t>("out_width", kLayerWidth)),
      collapses_height_(model.section("sparse").choice("height", {"halve", "collapse"}, "halve") ==
                        "collapse"),
      norm_(backbone_norm(model)) {
  const Section settings = model.section("sparse");
  if (widths_.size() < 2 || widths_.size() > 6)
    settings.reject("widths", "needs from 2 to 6 values, one for each stage");
  const auto depths = settings.get<std::vector<int>>("depths", kLayerCount);
  if (depths.size() != widths_.size())
    settings.reject("depths", fmt::format("needs {} values, as `widths` has", widths_.size()));
  const bool is_residual = settings.get_or("residual", false);
  SiteRule sites = SiteRule::reached;
  settings.read_enum("sites", sites, {"reached", "divided"});

  for (std::size_t stage = 0; stage < widths_.size(); ++stage) {
    const std::int64_t width = widths_[stage];
    stages_.emplace_back();
    int item = 0;
    const auto next_name = [&] { return fmt::format("conv{}.{}", stage + 1, item++); };
    if (stage == 0) {
      add_step("conv_input", normed<SubmanifoldConv>(norm_, in, width, cube()));
    } else {
      // The published last stage has no padding along z, which takes 41 layers through 21 and 11 to 5.
      const bool trims_height = stage + 1 == widths_.size() && !collapses_height_;
      const SparseConvOptions geometry = {
          .stride = {2}, .padding = {trims_height ? 0 : 1, 1, 1}, .sites = sites};
      auto reduction = normed<StridedConv>(norm_, widths_[stage - 1], width, cube(), geometry);
      reductions_.push_back(&reduction->layer());
      add_step(next_name(), std::move(reduction));
    }
    for (int layer = 0; layer < depths[stage]; ++layer) {
      if (is_residual) {
        add_step(next_name(), std::make_unique<ResidualBlock>(width, norm_));
      } else {
        add_step(next_name(), normed<SubmanifoldConv>(norm_, width, width, cube()));
      }
    }
  }
}

GridNeeds SparseBackbone::grid_needs() const {
  if (collapses_height_) return {.multiple = stride()};
  // Two unpadded kernels of 3 need 7 layers before the last stage.
  return {.multiple = stride(), .least_layers = std::int64_t{3} * stride(), .headroom = 1};
}

std::int64_t SparseBackbone::finish(const VoxelGrid& grid) {
  Dims cells = grid.cells;
  cells[0] += grid.headroom;
  for (const StridedConv* reduction : reductions_) cells = reduction->output_grid(cells);
  const Dims kernel = {collapses_height_ ? cells[0] : 3, 1, 1};
  const SparseConvOptions geometry = {.stride = {collapses_height_ ? cells[0] : 2, 1, 1}};
  out_ = &add_child("conv_out", normed<StridedConv>(norm_, widths_.back(), out_width_, kernel, geometry));
  return out_width_ * out_->layer().output_grid(cells)[0];
}

std::vector<LevelShape> SparseBackbone::levels() const {
  std::vector<LevelShape> shapes;
  for (const std::int64_t width : widths_) shapes.push_back({1 << shapes.size(), width});
  return shapes;
}

SparseTensor SparseBackbone::forward(const SparseTensor& voxels, std::vector<SparseTensor>* levels) const {
  SparseTensor x = voxels;
  for (const std::vector<Step>& stage : stages_) {
    for (const Step& step : stage) x = step(x);
    if (levels != nullptr) levels->push_back(x);
  }
  return out_->forward(x);
}

}  // namespace lode
