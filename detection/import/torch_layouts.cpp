// Lode's layers have the reference's names, and keep every weight as [kernel axes..., in, out]. So a tensor
// needs only its axes put in another order. A square layer fits in a wrong order too, which is why the order
// follows from the kind of layer, and never from the shape that happens to fit.

#include "import/torch_layouts.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

/// For each of Lode's axes, the checkpoint's axis that holds it.
using Axes = std::vector<int>;

constexpr int kSparseRank = 5;

struct SparseLayout {
  std::string_view name;
  std::array<int, kSparseRank> axes;
};

constexpr std::array<SparseLayout, 3> kSparseLayouts = {{
    {"spconv 1 (z, y, x, in, out)", {0, 1, 2, 3, 4}},
    {"spconv 2.0 or 2.1 (z, y, x, out, in)", {0, 1, 2, 4, 3}},
    {"spconv 2.1 or later (out, z, y, x, in)", {1, 2, 3, 4, 0}},
}};

/// For NRConv's sparse 2D layers.
Axes without_depth(const SparseLayout& sparse) {
  Axes axes;
  for (const int axis : std::span(sparse.axes).subspan(1))
    axes.push_back(axis > sparse.axes[0] ? axis - 1 : axis);
  return axes;
}

/// What a checkpoint's shapes do not tell.
struct Layouts {
  const SparseLayout& sparse;
  /// TransFusion's upsampling by 1 is an ordinary convolution, and all others' a transposed one.
  bool has_plain_upsampling;
};

bool is_transposed(const std::string& name, const Dims& shape, const Layouts& layouts) {
  if (name.starts_with("backbone_2d.deblocks.")) return !layouts.has_plain_upsampling || shape[0] != 1;
  // PENet's.
  return name.starts_with("backbone.rgb_decoder_") ||
         (name.starts_with("backbone.decoder_layer") && !name.starts_with("backbone.decoder_layer6"));
}

Axes axes_of(const std::string& name, const Dims& shape, const Layouts& layouts) {
  const SparseLayout& sparse = layouts.sparse;
  const int rank = shape.rank();
  if (rank == kSparseRank) return {sparse.axes.begin(), sparse.axes.end()};
  if (rank == 4 && name.find(".d2_conv") != std::string::npos) return without_depth(sparse);
  if (rank == 4) return is_transposed(name, shape, layouts) ? Axes{2, 3, 0, 1} : Axes{2, 3, 1, 0};
  if (rank == 2) return {1, 0};
  Axes unchanged(rank);
  std::iota(unchanged.begin(), unchanged.end(), 0);
  return unchanged;
}

Dims checkpoint_shape(const Dims& shape, std::span<const int> axes) {
  Dims moved = shape;
  for (int axis = 0; axis < shape.rank(); ++axis) moved[axes[axis]] = shape[axis];
  return moved;
}

/// A linear layer may be stored as a convolution whose kernel has one tap.
bool has_shape(const StoredTensor& tensor, Dims shape) {
  if (shape.rank() == 2) {
    while (shape.rank() < std::min(tensor.shape.rank(), 4)) shape.push_back(1);
  }
  return tensor.shape == shape;
}

Tensor load_as(StoredTensor tensor, const Dims& shape, const Axes& axes) {
  Dims strides;
  for (const int axis : axes) strides.push_back(tensor.strides[axis]);
  tensor.shape = shape;
  tensor.strides = strides;
  return tensor.load();
}

bool is_sparse(const NamedTensors::value_type& entry) {
  return entry.second.rank() == kSparseRank;
}

/// One for the whole file: that in which most layers fit.
const SparseLayout& find_sparse_layout(const StateDict& state, const NamedTensors& wanted,
                                       std::string_view origin) {
  std::vector<std::int64_t> fitting;
  for (const SparseLayout& layout : kSparseLayouts) {
    fitting.push_back(std::ranges::count_if(wanted, [&](const auto& entry) {
      const auto found = state.find(entry.first);
      return is_sparse(entry) && found != state.end() &&
             has_shape(found->second, checkpoint_shape(entry.second.shape(), layout.axes));
    }));
  }
  const auto best = std::ranges::max_element(fitting);
  const bool all_fit = *best > 0 && *best == std::ranges::count_if(wanted, is_sparse);
  require(
      !all_fit || std::ranges::count(fitting, *best) == 1,
      "{}: its sparse convolutions fit more than one of spconv's layouts, since each has as many inputs as "
      "outputs. Lode cannot tell which is meant",
      origin);
  return kSparseLayouts[best - fitting.begin()];
}

/// Counters, and the fixed frequencies of CasA's code for a round's number.
bool holds_nothing_learnt(const std::string& name) {
  return name == "global_step" || name.ends_with(".num_batches_tracked") ||
         name.ends_with(".pos_en.inv_freq");
}

void require_fit(const StateDict& state, const NamedTensors& wanted, const Layouts& layouts,
                 std::string_view origin) {
  std::vector<std::string> faults;
  for (const auto& [name, target] : wanted) {
    const Dims shape = checkpoint_shape(target.shape(), axes_of(name, target.shape(), layouts));
    const auto found = state.find(name);
    if (found == state.end()) {
      faults.push_back("missing: " + name);
    } else if (const StoredTensor& tensor = found->second; !has_shape(tensor, shape)) {
      faults.push_back(
          fmt::format("misshapen: {} is {}, and should be {}", name, tensor.shape.text(), shape.text()));
    } else if (tensor.type->to_float == nullptr) {
      faults.push_back(fmt::format("not real numbers: {} is a {}", name, tensor.type->storage));
    }
  }
  for (const auto& [name, tensor] : state) {
    if (!wanted.contains(name) && !holds_nothing_learnt(name)) faults.push_back("extra: " + name);
  }
  if (faults.empty()) return;
  fail(
      "{}: its tensors do not fit the model:\n  {}\nGive the --model that it was trained as, and with --set "
      "any size or class that was changed",
      origin, join(faults, "\n  "));
}

}  // namespace

ConvertedWeights convert_weights(const StateDict& state, const NamedTensors& wanted,
                                 std::string_view origin) {
  const SparseLayout& sparse = find_sparse_layout(state, wanted, origin);
  const Layouts layouts = {sparse, wanted.contains("dense_head.class_encoding.weight")};
  require_fit(state, wanted, layouts, origin);
  ConvertedWeights converted = {.sparse_layout = std::ranges::any_of(wanted, is_sparse) ? sparse.name : ""};
  for (const auto& [name, target] : wanted) {
    const Tensor tensor = load_as(state.at(name), target.shape(), axes_of(name, target.shape(), layouts));
    require(std::ranges::all_of(tensor.to_vector<float>(), [](float x) { return std::isfinite(x); }),
            "{}: the tensor '{}' holds NaN or infinity: the training diverged, or the file is damaged",
            origin, name);
    converted.tensors[name] = tensor;
  }
  return converted;
}

}  // namespace lode
