#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "cases/suite.h"

namespace lode::selftest {
namespace {

using Line = std::vector<double>;

double line_sum(const Line& line) {
  return std::accumulate(line.begin(), line.end(), 0.0);
}
double line_mean(const Line& line) {
  return line.empty() ? 0 : line_sum(line) / static_cast<double>(line.size());
}
double line_max(const Line& line) {
  return std::ranges::max(line);
}
double line_log_sum_exp(const Line& line) {
  double total = 0;
  for (const double value : line) total += std::exp(value);
  return std::log(total);
}

Array reduce(const Array& x, int axis, double (*rule)(const Line&)) {
  Dims shape = x.shape;
  shape[axis] = 1;
  return tabulate(shape, [&](Dims i) {
    Line line;
    for (i[axis] = 0; i[axis] < x.shape[axis]; ++i[axis]) line.push_back(x.at(i));
    return rule(line);
  });
}

Array log_softmax_reference(const Array& x, int axis) {
  const Array totals = reduce(x, axis, line_log_sum_exp);
  return tabulate(x.shape, [&](const Dims& i) { return x.at(i) - totals.at(i); });
}

void add_axis_cases(Suite& suite, const Dims& shape, int axis) {
  const std::string variant = shape.text() + " on axis " + std::to_string(axis);
  suite.add({"sum",
             variant,
             {suite.variable(shape, -1, 2)},
             [=](const Tensors& x) { return sum(x[0], axis); },
             [=](const Arrays& x) { return reduce(x[0], axis, line_sum); }});
  suite.add({"mean",
             variant,
             {suite.variable(shape, -1, 2)},
             [=](const Tensors& x) { return mean(x[0], axis); },
             [=](const Arrays& x) { return reduce(x[0], axis, line_mean); }});
  if (shape[axis] == 0) return;
  suite.add({"max",
             variant,
             {suite.distinct(shape)},
             [=](const Tensors& x) { return max(x[0], axis); },
             [=](const Arrays& x) { return reduce(x[0], axis, line_max); }});
  suite.add({"log_softmax",
             variant,
             {suite.variable(shape, -4, 4)},
             [=](const Tensors& x) { return log_softmax(x[0], axis); },
             [=](const Arrays& x) { return log_softmax_reference(x[0], axis); }});
}

}  // namespace

void add_reduction_cases(Suite& suite) {
  for (const Dims& shape : {Dims{}, Dims{0, 3}, Dims{3, 5, 7}, Dims{70'001}}) {
    suite.add({"sum",
               "all of " + shape.text(),
               {suite.variable(shape, -1, 2)},
               [](const Tensors& x) { return sum(x[0]); },
               [](const Arrays& x) { return Array({}, {line_sum(x[0].values)}); }});
    suite.add({"mean",
               "all of " + shape.text(),
               {suite.variable(shape, -1, 2)},
               [](const Tensors& x) { return mean(x[0]); },
               [](const Arrays& x) { return Array({}, {line_mean(x[0].values)}); }});
  }
  for (const int axis : {0, 1, 2}) add_axis_cases(suite, {3, 5, 19}, axis);
  for (const int axis : {0, 1}) {
    add_axis_cases(suite, {0, 3}, axis);
    add_axis_cases(suite, {1, 7}, axis);
    add_axis_cases(suite, {2051, 3}, axis);
  }
  add_axis_cases(suite, {2, 4099}, 1);
  suite.add({"log_softmax",
             "logits that overflow a float's exponential",
             {suite.variable({5, 7}, -300, 300)},
             [](const Tensors& x) { return log_softmax(x[0], -1); },
             [](const Arrays& x) { return log_softmax_reference(x[0], 1); }});
  suite.add({"max",
             "three levels of chunks, with ties",
             {suite.integers({2, 16'500, 2}, -9000, 0, Input::Role::constant)},
             [](const Tensors& x) { return max(x[0], 1); },
             [](const Arrays& x) { return reduce(x[0], 1, line_max); }});
}

}  // namespace lode::selftest
