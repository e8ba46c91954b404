#include <lode/engine/ops.h>

#include <algorithm>

#include "cases/layer_references.h"
#include "cases/suite.h"
#include "engine/check.h"

namespace lode::selftest {
namespace {

void add_matmul_case(Suite& suite, const Dims& rows, std::int64_t in, std::int64_t out) {
  Dims input = rows;
  input.push_back(in);
  suite.add({"matmul",
             fmt::format("{} to {}", input.text(), out),
             {suite.variable(input), suite.variable({in, out})},
             [](const Tensors& x) { return matmul(x[0], x[1]); },
             [](const Arrays& x) { return matmul_reference(x[0], x[1]); }});
}

/// The CPU passes over the zeros that a ReLU leaves, if the channels fill its registers.
void add_zeros_case(Suite& suite, std::int64_t in, std::int64_t out) {
  Input x = suite.variable({13, in});
  // The first row has no zero, and the second nothing else.
  for (std::int64_t i = in; i < x.array.count(); ++i) x.array[i] = i < 2 * in ? 0 : std::max(x.array[i], 0.0);
  suite.add({"matmul",
             fmt::format("{} to {}, half zeros", in, out),
             {x, suite.variable({in, out})},
             [](const Tensors& inputs) { return matmul(inputs[0], inputs[1]); },
             [](const Arrays& inputs) { return matmul_reference(inputs[0], inputs[1]); }});
}

struct ConvShape {
  Dims input;
  std::int64_t out;
  std::int64_t kernel_height, kernel_width;
  ConvOptions options;
};

void add_conv_case(Suite& suite, const ConvShape& shape, bool transposed) {
  const ConvOptions options = shape.options;
  suite.add({transposed ? "conv_transpose2d" : "conv2d",
             fmt::format("{} to {}, kernel {}x{}, stride {}, padding {}", shape.input.text(), shape.out,
                         shape.kernel_height, shape.kernel_width, options.stride, options.padding),
             {suite.variable(shape.input),
              suite.variable({shape.kernel_height, shape.kernel_width, shape.input[3], shape.out})},
             [=](const Tensors& x) { return (transposed ? conv_transpose2d : conv2d)(x[0], x[1], options); },
             [=](const Arrays& x) { return convolution_reference(x[0], x[1], options, transposed); }});
}

}  // namespace

void add_product_cases(Suite& suite) {
  add_matmul_case(suite, {}, 3, 2);
  add_matmul_case(suite, {0}, 5, 3);
  add_matmul_case(suite, {4}, 0, 3);
  add_matmul_case(suite, {4}, 3, 0);
  add_matmul_case(suite, {1}, 1, 1);
  add_matmul_case(suite, {2, 3, 5}, 7, 19);
  // Widths that end in a full, a partial or a single lane of each of the register tiles.
  for (const std::int64_t width : {8, 16, 17, 32, 33, 48, 63, 64, 65, 97})
    add_matmul_case(suite, {29}, width + 2, width);
  add_matmul_case(suite, {13}, 531, 131);
  // Rows for several chunks of the weight gradient, and for more than it will make.
  add_matmul_case(suite, {4201}, 5, 6);
  add_matmul_case(suite, {66'001}, 1, 1);

  add_zeros_case(suite, 32, 64);
  add_zeros_case(suite, 96, 128);
  add_zeros_case(suite, 128, 125);

  const ConvShape convolutions[] = {
      {{2, 7, 9, 5}, 19, 3, 3, {1, 1}},   {{1, 5, 31, 32}, 48, 3, 3, {1, 1}},
      {{1, 3, 4, 131}, 67, 3, 3, {1, 1}}, {{2, 47, 49, 3}, 2, 3, 3, {1, 1}},
      {{1, 1, 1, 4}, 32, 3, 3, {1, 1}},   {{0, 4, 4, 3}, 2, 3, 3, {1, 1}},
      {{2, 8, 11, 17}, 6, 3, 3, {2, 1}},  {{1, 8, 9, 3}, 4, 3, 3, {2, 0}},
      {{2, 5, 6, 18}, 3, 1, 1, {1, 0}},   {{1, 7, 6, 3}, 5, 1, 1, {2, 0}},
      {{1, 6, 9, 2}, 3, 2, 5, {3, 2}},    {{1, 4, 6, 3}, 2, 3, 1, {1, 3}},
      {{2, 6, 8, 7}, 9, 2, 2, {2, 0}},    {{1, 6, 5, 2}, 3, 3, 3, {1, 0}},
  };
  for (const ConvShape& shape : convolutions) add_conv_case(suite, shape, false);
  // For Winograd's method: tiles cut by both borders, and enough of them for several blocks and rounds.
  add_conv_case(suite, {{3, 21, 27, 33}, 2, 3, 3, {1, 1}}, false);
  add_conv_case(suite, {{1, 10, 7, 3}, 81, 3, 3, {1, 1}}, false);
  add_conv_case(suite, {{0, 4, 4, 32}, 32, 3, 3, {1, 1}}, false);

  const ConvShape transposes[] = {
      {{2, 5, 7, 19}, 33, 2, 2, {2, 0}}, {{1, 3, 2, 5}, 3, 4, 4, {4, 0}},   {{2, 3, 4, 6}, 5, 1, 1, {1, 0}},
      {{1, 4, 5, 3}, 4, 3, 3, {2, 1}},   {{1, 3, 4, 2}, 3, 1, 2, {3, 0}},   {{1, 4, 3, 2}, 17, 3, 3, {1, 1}},
      {{0, 2, 2, 3}, 2, 2, 2, {2, 0}},   {{2, 33, 35, 2}, 3, 2, 2, {2, 0}},
  };
  for (const ConvShape& shape : transposes) add_conv_case(suite, shape, true);

  // Widths that a GPU takes in bf16.
  add_matmul_case(suite, {37}, 24, 40);
  add_conv_case(suite, {{2, 6, 7, 16}, 24, 3, 3, {2, 1}}, false);
  add_conv_case(suite, {{2, 3, 4, 24}, 16, 2, 2, {2, 0}}, true);
}

}  // namespace lode::selftest
