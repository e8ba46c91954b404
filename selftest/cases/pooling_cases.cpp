// Pooling over neighbours, against plain loops over padded lists. The first three inputs of each case are the
// positions, their frames and the queries.

#include <algorithm>
#include <cmath>

#include "cases/padded_lists.h"
#include "engine/check.h"
#include "neighbours/pooling.h"

namespace lode::selftest {
namespace {

constexpr float kRadius = 0.625F;
constexpr std::int64_t kCapacity = 5;

Neighbours search(const Tensors& x) {
  return ball_query({x[0].to(DType::float32), x[1], 2}, x[2].to(DType::float32), kRadius, kCapacity);
}

PaddedLists scan(const Arrays& x) {
  return ball_scan(x[0], x[1], x[2], kRadius, kCapacity);
}

/// [queries, capacity]: the pair that fills each slot.
Array pairs_of(const PaddedLists& lists) {
  Array pairs(lists.rows.shape);
  std::int64_t first = 0;
  for (std::int64_t query = 0; query < pairs.size(0); ++query) {
    for (std::int64_t slot = 0; slot < kCapacity; ++slot)
      pairs.at({query, slot}) = static_cast<double>(first + (slot < lists.lengths[query] ? slot : 0));
    first += std::max<std::int64_t>(lists.lengths[query], 1);
  }
  return pairs;
}

std::int64_t pair_count(const Array& pairs) {
  return pairs.count() == 0 ? 0 : static_cast<std::int64_t>(std::ranges::max(pairs.values)) + 1;
}

/// [queries, capacity, channels]: the listed rows of x, or zeros.
Array gathered(const Array& x, const Array& rows) {
  return tabulate({rows.size(0), kCapacity, x.size(1)}, [&](const Dims& i) {
    const auto row = static_cast<std::int64_t>(rows.at({i[0], i[1]}));
    return row < 0 ? 0 : x.at({row, i[2]});
  });
}

Array linear(const Array& values, const Array& slopes, const PaddedLists& lists) {
  Array slots = gathered(values, lists.rows);
  for_each_index(slots.shape, [&](const Dims& i) {
    for (int axis = 0; axis < 3; ++axis)
      slots.at(i) += lists.offsets.at({i[0], i[1], axis}) * slopes.at({axis, i[2]});
  });
  return slots;
}

Array rectified(const Arrays& x) {
  const Array slots = linear(x[3], x[4], scan(x));
  return tabulate(slots.shape, [&](const Dims& i) { return std::max(slots.at(i) + x[5][i[2]], 0.0); });
}

Array extremes(const Array& slots, const Array& signs) {
  return tabulate({slots.size(0), slots.size(2)}, [&](const Dims& i) {
    std::vector<double> values;
    for (std::int64_t slot = 0; slot < kCapacity; ++slot) values.push_back(slots.at({i[0], slot, i[1]}));
    return signs.at({i[1]}) < 0 ? std::ranges::min(values) : std::ranges::max(values);
  });
}

Arrays moments(const Array& slots) {
  const auto count = static_cast<double>(slots.size(0) * kCapacity);
  Array mean({slots.size(2)});
  Array variance({slots.size(2)});
  for_each_index(slots.shape, [&](const Dims& i) { mean[i[2]] += slots.at(i) / count; });
  for_each_index(slots.shape,
                 [&](const Dims& i) { variance[i[2]] += std::pow(slots.at(i) - mean[i[2]], 2) / count; });
  return {mean, variance};
}

Tensors both(const SlotMoments& moments) {
  return {moments.mean, moments.variance};
}

void add_layer_cases(Suite& suite, std::vector<Input> inputs, std::int64_t channels,
                     const std::string& variant) {
  const std::int64_t points = inputs[0].array.size(0);
  inputs.push_back(suite.variable({points, channels}, -1, 2));
  inputs.push_back(suite.variable({3, channels}));
  suite.add({"slot_moments", "of a layer, " + variant, inputs,
             [](const Tensors& x) { return both(slot_moments(x[3], x[4], search(x))); },
             [](const Arrays& x) { return moments(linear(x[3], x[4], scan(x))); }});
  suite.add({"slot_moments",
             "of offsets, " + variant,
             {inputs[0], inputs[1], inputs[2], inputs[4]},
             [](const Tensors& x) { return both(slot_moments({}, x[3], search(x))); },
             [=](const Arrays& x) { return moments(linear(Array({points, channels}), x[3], scan(x))); }});

  inputs.push_back(suite.variable({channels}));
  suite.add({"pool_neighbours", variant, inputs,
             [](const Tensors& x) { return pool_neighbours({x[3], x[4], x[5]}, search(x)); },
             [=](const Arrays& x) { return extremes(rectified(x), Array({channels})); }});
  suite.add({"pair_features", variant, inputs,
             [](const Tensors& x) { return pair_features({x[3], x[4], x[5]}, search(x)); },
             [=](const Arrays& x) {
               const Array slots = rectified(x);
               const Array pairs = pairs_of(scan(x));
               Array result({pair_count(pairs), channels});
               for_each_index(slots.shape, [&](const Dims& i) {
                 result.at({static_cast<std::int64_t>(pairs.at({i[0], i[1]})), i[2]}) = slots.at(i);
               });
               return result;
             }});
}

void add_pair_cases(Suite& suite, std::vector<Input> inputs, std::int64_t channels,
                    const std::string& variant) {
  const Array pairs = pairs_of(scan({inputs[0].array, inputs[1].array, inputs[2].array}));
  inputs.push_back(suite.distinct({pair_count(pairs), channels}));
  suite.add({"slot_moments", "of pairs, " + variant, inputs,
             [](const Tensors& x) { return both(slot_moments(x[3], search(x))); },
             [=](const Arrays& x) { return moments(gathered(x[3], pairs)); }});
  inputs.push_back(suite.constant({channels}));
  suite.add({"pool_pairs", variant, inputs,
             [](const Tensors& x) { return pool_pairs(x[3], x[4], search(x)); },
             [=](const Arrays& x) { return extremes(gathered(x[3], pairs), x[4]); }});
}

}  // namespace

void add_pooling_cases(Suite& suite) {
  for (const auto& [points, queries, channels] :
       {std::array<std::int64_t, 3>{0, 3, 2}, {5, 0, 2}, {41, 7, 3}, {283, 141, 35}}) {
    const std::vector<Input> inputs{eighths(suite, {points, 3}, 1), suite.integers({points}, -1, 2),
                                    eighths(suite, {2, queries, 3}, 1.5)};
    const std::string variant = fmt::format("{} points, {} queries", points, queries);
    add_layer_cases(suite, inputs, channels, variant);
    add_pair_cases(suite, inputs, channels, variant);
  }
}

}  // namespace lode::selftest
