#include "sparse/voxel_pooling.h"

#include <lode/engine/ops.h>
#include <lode/nn/layers.h>

#include <string>

#include "engine/check.h"
#include "neighbours/slot_norm.h"

namespace lode {
namespace {

WeightOptions kaiming() {
  return {.bias = false, .weight_init = Init::kaiming_normal()};
}

}  // namespace

class VoxelPooling::Branch : public Module {
 public:
  Branch(std::int64_t in, const Scale& scale, const std::string& number)
      : scale_(scale),
        in_(in, scale.width, kaiming()),
        in_norm_(scale.width),
        position_(3, scale.width, kaiming()),
        position_norm_(scale.width),
        out_(scale.width, scale.width, kaiming()),
        out_norm_(scale.width, {.relu = true}) {
    add_child("mlps_in." + number + ".0", in_);
    add_child("mlps_in." + number + ".1", in_norm_);
    add_child("mlps_pos." + number + ".0", position_);
    add_child("mlps_pos." + number + ".1", position_norm_);
    add_child("mlps_out." + number + ".0", out_);
    add_child("mlps_out." + number + ".1", out_norm_);
  }

  const Scale& scale() const { return scale_; }
  Tensor values(const Tensor& features) const { return in_norm_.forward(in_.forward(features)); }

  Tensor pool(const Tensor& values, const Neighbours& neighbours) const {
    const Tensor& slopes = position_.weight();
    const auto [scale, shift] =
        position_norm_.fold(neighbours, [&] { return slot_moments({}, slopes, neighbours); });
    return out_norm_.forward(out_.forward(pool_neighbours({values, slopes * scale, shift}, neighbours)));
  }

 private:
  Scale scale_;
  Linear in_;
  BatchNorm in_norm_;
  Linear position_;
  SlotNorm position_norm_;
  Linear out_;
  BatchNorm out_norm_;
};

VoxelPooling::VoxelPooling(std::int64_t in, const VoxelGrid& grid, int stride,
                           const std::vector<Scale>& scales)
    : grid_(grid), stride_(stride) {
  require(!scales.empty(), "VoxelPooling: needs at least one scale");
  for (const Scale& scale : scales) {
    branches_.push_back(
        &add_child("", std::make_unique<Branch>(in, scale, std::to_string(branches_.size()))));
    out_width_ += scale.width;
  }
}

VoxelPooling::Prepared VoxelPooling::prepare(const SparseTensor& level) const {
  Prepared prepared = {voxel_centres(level.sites, grid_, stride_)};
  for (const Branch* branch : branches_) prepared.values.push_back(branch->values(level.features));
  return prepared;
}

Tensor VoxelPooling::pool(const Prepared& level, const Tensor& points, const Tensor& headings) const {
  std::vector<Tensor> parts;
  for (const Branch* branch : branches_) {
    const Scale& scale = branch->scale();
    const Neighbours neighbours =
        voxel_query(level.centres, points, {grid_, stride_, scale.reach}, scale.radius, scale.neighbours);
    parts.push_back(branch->pool(level.values.at(parts.size()), turned(neighbours, headings)));
  }
  return concatenate(parts, 1);
}

}  // namespace lode
