#include <lode/engine/ops.h>
#include <lode/nn/layers.h>

#include <algorithm>
#include <cmath>

#include "cases/layer_references.h"
#include "cases/suite.h"
#include "engine/check.h"
#include "engine/norm_input.h"

namespace lode::selftest {
namespace {

void add_batch_norm_case(Suite& suite, const Input& x, const BatchNormOptions& options) {
  const Dims channels{x.array.size(-1)};
  suite.add({"batch_norm",
             fmt::format("{}, {}{}", x.array.shape.text(), options.training ? "training" : "inference",
                         options.relu ? ", with ReLU" : ""),
             {x, suite.variable(channels, -2, 2), suite.variable(channels), suite.constant(channels),
              suite.constant(channels, 0.5, 2)},
             [=](const Tensors& in) {
               const BatchNormState state{in[1], in[2], in[3].clone(), in[4].clone()};
               return Tensors{batch_norm(in[0], state, options), state.running_mean, state.running_variance};
             },
             [=](const Arrays& in) { return batch_norm_reference(in, options); }});
}

/// ReLU(batch_norm(x + offset) + residual).
void add_residual_case(Suite& suite, const Dims& shape, bool training) {
  const Dims channels{shape[1]};
  const BatchNormOptions options = {.training = training, .relu = true, .momentum = 0.25};
  suite.add({"batch_norm",
             fmt::format("{}, {}, with an offset and a residual", shape.text(),
                         training ? "training" : "inference"),
             {suite.variable(shape), suite.variable(channels, -2, 2), suite.variable(channels),
              suite.constant(channels), suite.constant(channels, 0.5, 2), suite.variable(channels),
              suite.variable(shape)},
             [=](const Tensors& in) {
               const BatchNormState state{in[1], in[2], in[3].clone(), in[4].clone()};
               return Tensors{batch_norm({.x = in[0], .offset = in[5], .residual = in[6]}, state, options),
                              state.running_mean, state.running_variance};
             },
             [=](const Arrays& in) {
               Arrays results = batch_norm_reference({with_bias(in[0], in[5]), in[1], in[2], in[3], in[4]},
                                                     {.training = training, .momentum = options.momentum});
               for (std::int64_t i = 0; i < results[0].count(); ++i)
                 results[0][i] = std::max(results[0][i] + in[6][i], 0.0);
               return results;
             }});
}

void add_layer_norm_case(Suite& suite, const Dims& shape) {
  const std::int64_t channels = shape[shape.rank() - 1];
  suite.add({"layer_norm",
             shape.text(),
             {suite.variable(shape), suite.variable({channels}), suite.variable({channels})},
             [](const Tensors& x) { return layer_norm(x[0], x[1], x[2], 1e-3); },
             [=](const Arrays& x) {
               Array result(shape);
               for (std::int64_t i = 0; i < result.count(); ++i) {
                 const std::int64_t c = i % channels;
                 const Statistics row = statistics(x[0], i - c, 1, channels);
                 result[i] = (x[0][i] - row.mean) / std::sqrt(row.variance + 1e-3) * x[1][c] + x[2][c];
               }
               return result;
             }});
}

void add_dropout_case(Suite& suite, const Dims& shape) {
  const RandomKey key = suite.next_key();
  suite.add({"dropout",
             shape.text(),
             {suite.variable(shape)},
             [=](const Tensors& x) { return dropout(x[0], 0.3, key); },
             [=](const Arrays& x) {
               Array result(shape);
               for (std::int64_t i = 0; i < result.count(); ++i)
                 result[i] = key.uniform(i) < 0.3 ? 0 : x[0][i] / 0.7;
               return result;
             }});
}

}  // namespace

void add_norm_cases(Suite& suite) {
  for (const Dims& shape : {Dims{0, 5}, Dims{1, 5}, Dims{3, 1}, Dims{2, 3, 5, 19}, Dims{21, 131}}) {
    for (const bool training : {true, false}) {
      for (const bool relu : {true, false}) {
        add_batch_norm_case(suite, suite.variable(shape, -1, 2),
                            {.training = training, .relu = relu, .epsilon = 1e-3, .momentum = 0.25});
      }
    }
  }
  add_batch_norm_case(suite, suite.variable({4201, 17}), {.training = true, .relu = true});
  // In float32, the mean of squares less the squared mean would lose most digits of this variance.
  add_batch_norm_case(suite, suite.variable({1100, 3}, 19, 21), {.training = true});

  for (const Dims& shape : {Dims{0, 4}, Dims{1, 5}, Dims{2, 5, 19}}) add_layer_norm_case(suite, shape);
  for (const Dims& shape : {Dims{0, 4}, Dims{301, 19}}) add_dropout_case(suite, shape);

  // On a GPU: one and four channels to a thread, a last group of lanes cut short, and several parts of the
  // rows.
  for (const Dims& shape : {Dims{1, 8}, Dims{9, 5}, Dims{1100, 16}, Dims{530, 44}})
    add_residual_case(suite, shape, true);
  add_residual_case(suite, {7, 12}, false);
}

}  // namespace lode::selftest
