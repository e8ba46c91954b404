#include "distributed/ordered_sum.h"

#include <lode/engine/detail/threads.h>
#include <lode/engine/elementwise.h>
#include <lode/engine/views.h>

#include <algorithm>

#include "engine/check.h"

namespace lode {
namespace {

/// Zeros fill it up to a multiple of `unit`.
Tensor end_to_end(const std::vector<Tensor>& tensors, std::int64_t unit) {
  std::vector<Tensor> vectors;
  std::int64_t count = 0;
  for (const Tensor& tensor : tensors) {
    vectors.push_back(reshape(tensor.detach(), {tensor.count()}));
    count += tensor.count();
  }
  vectors.push_back(Tensor::zeros({round_up(count, unit) - count}, DType::float32, tensors.front().device()));
  return concatenate(vectors, 0);
}

}  // namespace

OrderedSum::OrderedSum(ProcessGroup group, std::int64_t bucket_values)
    : group_(std::move(group)), bucket_values_(round_up(bucket_values, group_.size())) {}

void OrderedSum::add(const std::vector<Tensor>& term) {
  std::vector<Dims> shapes(term.size());
  std::ranges::transform(term, shapes.begin(), &Tensor::shape);
  require(!shapes.empty() && (shapes_.empty() || shapes == shapes_),
          "an ordered sum needs the same shapes in every term");
  shapes_ = std::move(shapes);

  const Tensor values = end_to_end(term, group_.size());
  sums_.resize(divide_up(values.count(), bucket_values_));
  std::int64_t begin = 0;
  for (Tensor& sum : sums_) {
    const std::int64_t end = std::min(values.count(), begin + bucket_values_);
    const Tensor parts = group_.all_to_all(slice(values, 0, begin, end));
    const std::int64_t length = parts.count() / group_.size();
    for (int rank = 0; rank < group_.size(); ++rank) {
      const Tensor part = slice(parts, 0, rank * length, (rank + 1) * length);
      sum = sum.defined() ? sum + part : part;
    }
    begin = end;
  }
}

std::vector<Tensor> OrderedSum::total() const {
  std::vector<Tensor> buckets;
  for (const Tensor& sum : sums_) buckets.push_back(group_.all_gather(sum));
  const Tensor values = concatenate(buckets, 0);
  std::vector<Tensor> tensors;
  std::int64_t begin = 0;
  for (const Dims& shape : shapes_) {
    tensors.push_back(reshape(slice(values, 0, begin, begin + shape.count()), shape));
    begin += shape.count();
  }
  return tensors;
}

}  // namespace lode
