// A map whose empty cells share rows is compared with plain loops over all its cells. Each case starts with a
// layer that has a bias, so that the shared rows are not zero, and differ along the borders from the second
// layer on.

#include <lode/engine/ops.h>

#include "cases/layer_references.h"
#include "cases/sparse_grids.h"
#include "engine/check.h"
#include "sparse/map_operations.h"

namespace lode::selftest {
namespace {

constexpr ConvOptions kSameSize = {.stride = 1, .padding = 1};
constexpr ConvOptions kHalving = {.stride = 2, .padding = 1};

/// A scan and its first layer, which are a case's inputs 0 to 3.
struct Scene {
  Dims cells;  // Frames, height and width.
  double occupancy;
  std::int64_t channels;
  RowSharing sharing = RowSharing::always;

  std::string text() const {
    return fmt::format("{:.0f}% of {} x {}{}", 100 * occupancy, cells.text(), channels,
                       sharing == RowSharing::always ? "" : ", unshared");
  }
  std::vector<Input> inputs(Suite& suite, const std::vector<Input>& more) const {
    const Input coordinates = random_cells(suite, cells, occupancy);
    std::vector<Input> all = {suite.variable({coordinates.array.size(0), 2}), coordinates,
                              suite.variable({3, 3, 2, channels}), suite.variable({channels})};
    all.insert(all.end(), more.begin(), more.end());
    return all;
  }
  FeatureMap map(const Tensors& x) const {
    const FeatureMap first = conv2d(seen_from_above(to_sparse(x[0], x[1], cells), sharing), x[2], kSameSize);
    return first.with_rows(first.rows + x[3]);
  }
  Array dense(const Arrays& x) const {
    return with_bias(convolution_reference(densify(x[0], x[1], cells), x[2], kSameSize), x[3]);
  }
  /// Some are -1, and some come twice.
  Input some_cells(Suite& suite) const { return suite.integers({23}, -1, cells.count()); }
};

void add_from_above_case(Suite& suite, const Dims& cells, double occupancy, RowSharing sharing) {
  const Input coordinates = random_cells(suite, cells, occupancy);
  suite.add(
      {"seen_from_above",
       Scene{cells, occupancy, 3, sharing}.text(),
       {suite.variable({coordinates.array.size(0), 3}), coordinates},
       [=](const Tensors& x) { return to_dense(seen_from_above(to_sparse(x[0], x[1], cells), sharing)); },
       [=](const Arrays& x) { return from_above(x[0], x[1], cells); }});
}

/// Two more layers, of which the first has the given form.
void add_convolution_case(Suite& suite, const Scene& scene, const Dims& kernel, ConvOptions options,
                          std::int64_t out) {
  suite.add({"map_conv2d",
             fmt::format("{} to {}, kernel {}, stride {}, padding {}", scene.text(), out, kernel.text(),
                         options.stride, options.padding),
             scene.inputs(suite, {suite.variable(followed_by(kernel, {scene.channels, out})),
                                  suite.variable({3, 3, out, 2})}),
             [=](const Tensors& x) {
               return to_dense(conv2d(conv2d(scene.map(x), x[4], options), x[5], kSameSize));
             },
             [=](const Arrays& x) {
               return convolution_reference(convolution_reference(scene.dense(x), x[4], options), x[5],
                                            kSameSize);
             }});
}

void add_upsample_case(Suite& suite, const Scene& scene, int factor) {
  suite.add(
      {"upsample", fmt::format("{}, by {}", scene.text(), factor),
       scene.inputs(suite,
                    {suite.variable({factor, factor, scene.channels, 5}), suite.variable({3, 3, 5, 2})}),
       [=](const Tensors& x) { return to_dense(conv2d(upsample(scene.map(x), x[4]), x[5], kSameSize)); },
       [=](const Arrays& x) {
         return convolution_reference(convolution_reference(scene.dense(x), x[4], {.stride = factor}, true),
                                      x[5], kSameSize);
       }});
}

/// As in a backbone of two levels: a map is joined with one that went down and up again.
void add_concatenate_case(Suite& suite, const Scene& scene) {
  const std::int64_t channels = scene.channels;
  suite.add({"concatenate", scene.text(),
             scene.inputs(suite, {suite.variable({3, 3, channels, 3}), suite.variable({2, 2, 3, 2}),
                                  suite.variable({3, 3, channels + 2, 2})}),
             [=](const Tensors& x) {
               const FeatureMap fine = scene.map(x);
               const FeatureMap back = upsample(conv2d(fine, x[4], kHalving), x[5]);
               return to_dense(conv2d(concatenate(std::vector{fine, back}), x[6], kSameSize));
             },
             [=](const Arrays& x) {
               const Array fine = scene.dense(x);
               const Array back = convolution_reference(convolution_reference(fine, x[4], kHalving), x[5],
                                                        {.stride = 2}, true);
               const Array joined = tabulate(followed_by(scene.cells, {channels + 2}), [&](const Dims& i) {
                 return i[3] < channels ? fine.at(i) : back.at({i[0], i[1], i[2], i[3] - channels});
               });
               return convolution_reference(joined, x[6], kSameSize);
             }});
}

/// The statistics must count each cell, and not each row.
void add_norm_case(Suite& suite, const Scene& scene, const BatchNormOptions& options) {
  const Dims channels = {4};
  suite.add({"batch_norm", fmt::format("{}, {}", scene.text(), options.training ? "training" : "inference"),
             scene.inputs(suite, {suite.variable({3, 3, scene.channels, 4}), suite.variable(channels),
                                  suite.variable(channels, -2, 2), suite.variable(channels),
                                  suite.constant(channels), suite.constant(channels, 0.5, 2)}),
             [=](const Tensors& x) {
               const FeatureMap map = conv2d(scene.map(x), x[4], kSameSize);
               const BatchNormState state{x[6], x[7], x[8].clone(), x[9].clone()};
               const Tensor rows = batch_norm({map.rows, x[5], repeats_of(map)}, state, options);
               return Tensors{to_dense(map.with_rows(rows)), state.running_mean, state.running_variance};
             },
             [=](const Arrays& x) {
               const Array map = with_bias(convolution_reference(scene.dense(x), x[4], kSameSize), x[5]);
               return batch_norm_reference({map, x[6], x[7], x[8], x[9]}, options);
             }});
}

Array rows_of_cells(const Array& map, const Array& cells) {
  return tabulate({cells.count(), map.size(3)}, [&](const Dims& i) {
    const auto cell = static_cast<std::int64_t>(cells[i[0]]);
    return cell < 0 ? 0 : map[cell * map.size(3) + i[1]];
  });
}

void add_reading_cases(Suite& suite, const Scene& scene) {
  suite.add({"rows_at", scene.text(), scene.inputs(suite, {scene.some_cells(suite)}),
             [=](const Tensors& x) { return rows_at(scene.map(x), x[4]); },
             [=](const Arrays& x) { return rows_of_cells(scene.dense(x), x[4]); }});
  suite.add(
      {"focus_on", scene.text(),
       scene.inputs(suite, {scene.some_cells(suite), suite.variable({3, 3, scene.channels, 3})}),
       [=](const Tensors& x) { return rows_at(conv2d(focus_on(scene.map(x), x[4]), x[5], kSameSize), x[4]); },
       [=](const Arrays& x) {
         return rows_of_cells(convolution_reference(scene.dense(x), x[5], kSameSize), x[4]);
       }});
}

void add_cells_around_case(Suite& suite) {
  suite.add({"cells_around",
             "a corner, a middle, an edge of the second frame, and none",
             {suite.constant({2, 3, 4, 1}), given({4}, {0, 5, 15, -1}, Input::Role::int32)},
             [](const Tensors& x) { return cells_around(FeatureMap::of(x[0]), x[1]); },
             [](const Arrays& /*x*/) {
               return Array({36}, {-1, -1, -1, -1, 0,  1,  -1, 4,  5,   //
                                   0,  1,  2,  4,  5,  6,  8,  9,  10,  //
                                   -1, -1, -1, 14, 15, -1, 18, 19, -1,  //
                                   -1, -1, -1, -1, -1, -1, -1, -1, -1});
             }});
}

}  // namespace

void add_feature_map_cases(Suite& suite) {
  for (const RowSharing sharing : {RowSharing::always, RowSharing::never}) {
    add_from_above_case(suite, {2, 3, 5, 7}, 0.1, sharing);
    add_from_above_case(suite, {2, 5, 7}, 0.3, sharing);
    add_from_above_case(suite, {1, 2, 3, 3}, 0, sharing);

    const Scene scene = {{2, 14, 18}, 0.01, 3, sharing};
    add_convolution_case(suite, scene, {3, 3}, kHalving, 5);
    for (const int factor : {1, 2}) add_upsample_case(suite, scene, factor);
    add_concatenate_case(suite, scene);
    add_norm_case(suite, scene, {.training = true, .relu = true, .momentum = 0.25});
    add_norm_case(suite, scene, {.training = false});
    add_reading_cases(suite, scene);
  }

  const Scene odd = {{2, 15, 19}, 0.01, 3};
  add_convolution_case(suite, odd, {3, 3}, kSameSize, 5);
  add_convolution_case(suite, odd, {3, 3}, kHalving, 5);
  add_convolution_case(suite, odd, {1, 1}, {}, 17);
  add_convolution_case(suite, odd, {2, 5}, {.stride = 3, .padding = 2}, 2);
  add_upsample_case(suite, {{1, 7, 9}, 0.03, 3}, 4);
  // With no cell reached, and with all.
  for (const double occupancy : {0.0, 1.0})
    add_convolution_case(suite, {{2, 7, 6}, occupancy, 3}, {3, 3}, kSameSize, 2);
  // Wide enough for Winograd's method.
  add_convolution_case(suite, {{1, 13, 17}, 0.02, 32}, {3, 3}, kSameSize, 16);
  add_convolution_case(suite, {{2, 15, 19}, 0.01, 5}, {3, 3}, kSameSize, 35);
  add_reading_cases(suite, {{2, 11, 13}, 0.02, 33});
  add_cells_around_case(suite);
}

}  // namespace lode::selftest
