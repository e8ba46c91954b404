// Each product with a batch norm folded into it is compared with the plain product followed by a plain norm.

#include <lode/engine/ops.h>

#include <algorithm>

#include "cases/layer_references.h"
#include "cases/sparse_grids.h"
#include "engine/check.h"
#include "sparse/finished_convolution.h"
#include "sparse/map_operations.h"

namespace lode::selftest {
namespace {

constexpr double kEpsilon = 1e-3;

/// A case's inputs are the layer's input and weight, the five below, and then whatever else it needs.
std::vector<Input> layer_inputs(Suite& suite, const Dims& input, const Dims& weight,
                                const std::vector<Input>& more) {
  const Dims channels = {weight[weight.rank() - 1]};
  std::vector<Input> all = {suite.constant(input),           suite.constant(weight),
                            suite.constant(channels),        suite.constant(channels),
                            suite.constant(channels),        suite.constant(channels),
                            suite.constant(channels, 0.5, 2)};
  all.insert(all.end(), more.begin(), more.end());
  return all;
}

/// From the layer's bias, and the norm's weight, bias, running mean and running variance.
Epilogue folded(const Tensors& x, bool relu) {
  return folded_norm(x[2], {x[3], x[4], x[5], x[6]}, {.training = false, .relu = relu, .epsilon = kEpsilon});
}

Array normalised(const Array& product, const Arrays& x, bool relu) {
  return batch_norm_reference({with_bias(product, x[2]), x[3], x[4], x[5], x[6]},
                              {.training = false, .relu = relu, .epsilon = kEpsilon})
      .front();
}

void add_matmul_case(Suite& suite, std::int64_t rows, std::int64_t out, bool relu) {
  suite.add({"matmul", fmt::format("{} rows to {}, finished{}", rows, out, relu ? " with ReLU" : ""),
             layer_inputs(suite, {rows, 7}, {7, out}, {}),
             [=](const Tensors& x) {
               const NoGradScope inference;
               return matmul(x[0], x[1], folded(x, relu));
             },
             [=](const Arrays& x) { return normalised(matmul_reference(x[0], x[1]), x, relu); }});
}

void add_residual_case(Suite& suite, std::int64_t out) {
  const Dims cells = {2, 9, 11};
  const Input coordinates = random_cells(suite, cells, 0.4);
  const std::int64_t sites = coordinates.array.size(0);
  suite.add({"submanifold_conv", fmt::format("to {}, finished with a residual", out),
             layer_inputs(suite, {sites, 4}, {3, 3, 4, out}, {coordinates, suite.constant({sites, out})}),
             [=](const Tensors& x) {
               const NoGradScope inference;
               Epilogue epilogue = folded(x, true);
               epilogue.residual = x[8];
               return submanifold_conv(to_sparse(x[0], x[7], cells), x[1], epilogue).features;
             },
             [=](const Arrays& x) {
               const Array product = convolution_reference(densify(x[0], x[7], cells), x[1], {.padding = 1});
               Array result = sparsify(normalised(product, x, false), occupancy(x[7], cells)).front();
               for (std::int64_t i = 0; i < result.count(); ++i)
                 result[i] = std::max(result[i] + x[8][i], 0.0);
               return result;
             }});
}

void add_map_case(Suite& suite, std::int64_t out, RowSharing sharing, bool upsamples) {
  const Dims cells = {2, 9, 11};
  const Input coordinates = random_cells(suite, cells, 0.05);
  const ConvOptions options = upsamples ? ConvOptions{.stride = 3} : ConvOptions{.padding = 1};
  suite.add({upsamples ? "upsample" : "map_conv2d",
             fmt::format("to {}, finished{}", out, sharing == RowSharing::always ? "" : ", unshared"),
             layer_inputs(suite, {coordinates.array.size(0), 4}, {3, 3, 4, out}, {coordinates}),
             [=](const Tensors& x) {
               const NoGradScope inference;
               const FeatureMap map = seen_from_above(to_sparse(x[0], x[7], cells), sharing);
               return to_dense(upsamples ? upsample(map, x[1], folded(x, true))
                                         : conv2d(map, x[1], options, folded(x, true)));
             },
             [=](const Arrays& x) {
               return normalised(convolution_reference(densify(x[0], x[7], cells), x[1], options, upsamples),
                                 x, true);
             }});
}

}  // namespace

void add_epilogue_cases(Suite& suite) {
  add_matmul_case(suite, 0, 3, true);
  for (const bool relu : {true, false}) {
    for (const std::int64_t out : {19, 64}) add_matmul_case(suite, 29, out, relu);
  }
  for (const std::int64_t out : {19, 32}) add_residual_case(suite, out);
  for (const RowSharing sharing : {RowSharing::always, RowSharing::never}) {
    // The direct method, and Winograd's with whole and with padded channels.
    for (const std::int64_t out : {5, 32, 35}) add_map_case(suite, out, sharing, false);
    add_map_case(suite, 5, sharing, true);
  }
}

}  // namespace lode::selftest
