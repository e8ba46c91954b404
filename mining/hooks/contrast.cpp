#include "hooks/contrast.h"

#include <lode/engine/ops.h>

#include <algorithm>
#include <map>

#include "engine/full_precision.h"

namespace lode {
namespace {

/// [rows, columns] of `entry(row, column)`, with the type and on the device of `like`.
template <class Entry>
Tensor table(std::int64_t rows, std::int64_t columns, const Tensor& like, Entry entry) {
  std::vector<double> values;
  values.reserve(rows * columns);
  for (std::int64_t row = 0; row < rows; ++row) {
    for (std::int64_t column = 0; column < columns; ++column)
      values.push_back(static_cast<double>(entry(row, column)));
  }
  return Tensor::from(values, {rows, columns}).to(like.dtype()).to(like.device());
}

/// A loss stays in float32 in every precision.
Tensor exact_matmul(const Tensor& a, const Tensor& b) {
  const FullPrecisionScope full_precision;
  return matmul(a, b);
}

Tensor dot_products(const Tensor& a, const Tensor& b) {
  return exact_matmul(a, permute(b, {1, 0}).contiguous());
}

Tensor zero_like(const Tensor& like) {
  return Tensor::zeros({}, like.dtype(), like.device());
}

/// The mean of log(denominator) - logit over the places where `counts` is 1.
Tensor mean_surprise(const Tensor& logits, const Tensor& denominators, const Tensor& counts) {
  return sum((log(where(counts, denominators, 1)) - logits) * counts) / maximum(sum(counts), 1);
}

/// The rows of each class that has any.
std::vector<std::vector<std::int32_t>> rows_by_class(const std::vector<int>& labels) {
  std::map<int, std::vector<std::int32_t>> by_label;
  for (std::int32_t row = 0; row < std::ssize(labels); ++row) by_label[labels[row]].push_back(row);
  std::vector<std::vector<std::int32_t>> groups;
  groups.reserve(by_label.size());
  for (auto& [label, rows] : by_label) groups.push_back(std::move(rows));
  return groups;
}

}  // namespace

Tensor unit_rows(const Tensor& rows) {
  return rows / sqrt(sum(rows * rows, 1) + 1e-12);
}

Tensor multi_class_contrast(const Instances& instances, double temperature, EquationForm form) {
  const Tensor& features = instances.features;
  const std::vector<std::vector<std::int32_t>> groups = rows_by_class(instances.labels);
  const std::int64_t classes = std::ssize(groups);
  if (classes < 2) return zero_like(features);
  const auto count = [&](std::int64_t group) { return std::ssize(groups[group]); };
  const auto square = [&](auto entry) { return table(classes, classes, features, entry); };

  // The paper's reference matrix: a row of instances for each class, padded with zeros.
  const std::int64_t most =
      std::ssize(std::ranges::max(groups, {}, [](const auto& rows) { return rows.size(); }));
  std::vector<std::int32_t> places(classes * most, -1);
  for (std::int64_t group = 0; group < classes; ++group)
    std::ranges::copy(groups[group], places.begin() + group * most);
  const Tensor padded = gather_rows(features, Tensor::from(places, {classes * most}, features.device()));

  // Rolling it through all its shifts pairs each instance with each, except for the pairs of no shift. So no
  // rolling is needed: take the product of the sums, less those pairs.
  const Tensor sums = reshape(sum(reshape(padded, {classes, most, features.size(1)}), 1), {classes, -1});
  const Tensor lines = reshape(padded, {classes, -1});
  const Tensor all_pairs = dot_products(sums, sums);
  const Tensor unshifted = dot_products(lines, lines);
  const Tensor diagonal = square([](std::int64_t i, std::int64_t j) { return i == j; });
  const Tensor counts = square([&](std::int64_t i, std::int64_t j) { return i == j && count(i) > 1; });

  if (form == EquationForm::printed) {
    const Tensor logits = (all_pairs - unshifted) / (static_cast<double>(most * most) * temperature);
    return mean_surprise(logits, sum(exp(logits) * (1 - diagonal), 1), counts);
  }
  const Tensor pairs = square([&](std::int64_t i, std::int64_t j) {
    return std::max<std::int64_t>(1, count(i) * (i == j ? count(j) - 1 : count(j)));
  });
  const Tensor logits = (all_pairs - unshifted * diagonal) / (pairs * temperature);
  return mean_surprise(logits, sum(exp(logits), 1), counts);
}

Tensor prototypes_of(const Tensor& features, const Tensor& heat) {
  return unit_rows(exact_matmul(heat, features));
}

Tensor similarities(const Tensor& features, const Tensor& prototypes, EquationForm form) {
  Tensor cosines = dot_products(features, prototypes);
  if (form == EquationForm::bounded) return cosines;
  const Tensor distances = sqrt(relu(2 - 2 * cosines));
  return minimum(1 - minimum(distances, 1), (cosines + 1) / 2);
}

Tensor labelled_to_pseudo_contrast(const Instances& labelled, const Instances& keys, double temperature,
                                   EquationForm form) {
  const std::int64_t key_count = std::ssize(keys.labels);
  if (labelled.labels.empty() || key_count == 0) return zero_like(keys.features);
  const Tensor logits = dot_products(labelled.features, keys.features) / temperature;
  const Tensor same = table(logits.size(0), key_count, logits, [&](std::int64_t query, std::int64_t key) {
    return labelled.labels[query] == keys.labels[key];
  });
  const Tensor others = exp(logits) * (1 - same);
  if (form == EquationForm::bounded) return mean_surprise(logits, exp(logits) + sum(others, 1), same);

  std::vector<std::int64_t> ranks(key_count);
  for (const std::vector<std::int32_t>& rows : rows_by_class(keys.labels)) {
    for (std::int64_t rank = 0; rank < std::ssize(rows); ++rank) ranks[rows[rank]] = rank;
  }
  const Tensor same_rank = table(key_count, key_count, logits,
                                 [&](std::int64_t a, std::int64_t b) { return ranks[a] == ranks[b]; });
  return mean_surprise(logits, exact_matmul(others, same_rank),
                       same * less(0, exact_matmul(1 - same, same_rank)));
}

}  // namespace lode
