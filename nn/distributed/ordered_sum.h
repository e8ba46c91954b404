#pragma once

#include <lode/engine/tensor.h>

#include <cstdint>
#include <vector>

#include "nn/process_group.h"

namespace lode {

/// Adds up terms that a process group computes in turns: ((t0 + t1) + t2) + ..., where term i is that of the
/// process i % size in its turn i / size. So the bits do not depend on the size of the process group, as an
/// all-reduce's would.
///
/// A term is a list of float32 tensors. It is laid end to end and cut into buckets. Each process is sent one
/// part of every bucket by all others, and keeps the sum of that part; at the end the parts are gathered.
class OrderedSum {
 public:
  /// 16 MB: large enough to hide a message's latency, and small beside a GPU's memory.
  static constexpr std::int64_t kBucketValues = std::int64_t{1} << 22U;

  explicit OrderedSum(ProcessGroup group, std::int64_t bucket_values = kBucketValues);

  /// One turn. The tensors must have the same shapes in every turn and process. They are not kept.
  void add(const std::vector<Tensor>& term);
  /// The same in every process.
  std::vector<Tensor> total() const;

 private:
  ProcessGroup group_;
  /// A multiple of the process group's size.
  std::int64_t bucket_values_;
  std::vector<Dims> shapes_;
  /// This process's part of each bucket.
  std::vector<Tensor> sums_;
};

}  // namespace lode
