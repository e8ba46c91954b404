#include <lode/engine/ops.h>

#include <algorithm>
#include <numeric>

#include "cases/suite.h"

namespace lode::selftest {
namespace {

Dims with_rows(Dims shape, std::int64_t rows) {
  shape[0] = rows;
  return shape;
}

/// `picks` indices into the rows of `shape`. They repeat, and some lie outside at either end.
void add_row_cases(Suite& suite, const Dims& shape, std::int64_t picks) {
  const std::int64_t rows = shape[0];
  const Dims picked = with_rows(shape, picks);
  const std::string variant = std::to_string(picks) + " rows of " + shape.text();
  suite.add({"gather_rows",
             variant,
             {suite.variable(shape), suite.integers({picks}, -2, rows + 2)},
             [](const Tensors& x) { return gather_rows(x[0], x[1]); },
             [=](const Arrays& x) {
               return tabulate(picked, [&](const Dims& i) {
                 const auto row = static_cast<std::int64_t>(x[1][i[0]]);
                 return row >= 0 && row < rows ? x[0].at(with_rows(i, row)) : 0;
               });
             }});
  suite.add({"scatter_rows",
             variant,
             {suite.variable(picked), suite.integers({picks}, -2, rows + 2)},
             [=](const Tensors& x) { return scatter_rows(x[0], x[1], rows); },
             [=](const Arrays& x) {
               Array result(shape);
               for_each_index(picked, [&](const Dims& i) {
                 const auto row = static_cast<std::int64_t>(x[1][i[0]]);
                 if (row >= 0 && row < rows) result.at(with_rows(i, row)) += x[0].at(i);
               });
               return result;
             }});
}

Arrays top_k_reference(const Array& x, std::int64_t k) {
  Array values({x.size(0), std::min(k, x.size(1))});
  Array indices = values;
  for (std::int64_t row = 0; row < x.size(0); ++row) {
    std::vector<std::int64_t> columns(x.size(1));
    std::iota(columns.begin(), columns.end(), 0);
    std::ranges::stable_sort(columns, {}, [&](std::int64_t column) { return -x.at({row, column}); });
    for (std::int64_t place = 0; place < values.size(1); ++place) {
      values.at({row, place}) = x.at({row, columns[place]});
      indices.at({row, place}) = static_cast<double>(columns[place]);
    }
  }
  return {values, indices};
}

void add_top_k_case(Suite& suite, const std::string& kind, const Input& input, std::int64_t k) {
  suite.add({"top_k",
             std::to_string(k) + " of " + input.array.shape.text() + kind,
             {input},
             [=](const Tensors& x) {
               const TopK top = top_k(x[0], k);
               return Tensors{top.values, top.indices};
             },
             [=](const Arrays& x) { return top_k_reference(x[0], k); }});
}

}  // namespace

void add_indexing_cases(Suite& suite) {
  add_row_cases(suite, {7, 5}, 23);
  add_row_cases(suite, {9}, 4);
  add_row_cases(suite, {1, 2, 3}, 11);
  add_row_cases(suite, {0, 3}, 4);
  add_row_cases(suite, {4, 3}, 0);
  add_row_cases(suite, {701, 9}, 2503);
  add_top_k_case(suite, "", suite.distinct({3, 41}), 7);
  add_top_k_case(suite, "", suite.distinct({2, 5}), 9);
  add_top_k_case(suite, "", suite.distinct({2, 5003}), 100);
  add_top_k_case(suite, "", suite.distinct({0, 5}), 2);
  add_top_k_case(suite, "", suite.distinct({2, 0}), 2);
  add_top_k_case(suite, " with ties", suite.integers({3, 41}, -2, 3, Input::Role::constant), 30);
  // A GPU selects from chunks of 8192 columns. Here the last has fewer than k, and then ties span them all.
  add_top_k_case(suite, "", suite.constant({2, 17'000}), 700);
  add_top_k_case(suite, " with ties", suite.integers({2, 20'011}, -20, 20, Input::Role::constant), 1300);
  add_top_k_case(suite, " with ties", suite.integers({2, 1100}, -20, 20, Input::Role::constant), 1100);
}

}  // namespace lode::selftest
