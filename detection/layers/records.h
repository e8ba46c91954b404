#pragma once

// Kernels pass structs of four-byte fields to one another as the rows of an int32 tensor.

#include <lode/engine/tensor.h>

#include <cstdint>
#include <span>
#include <vector>

namespace lode {

template <class Record>
Dims records_shape(std::int64_t count) {
  static_assert(sizeof(Record) % sizeof(std::int32_t) == 0);
  return {count, sizeof(Record) / sizeof(std::int32_t)};
}

template <class Record>
Tensor empty_records(std::int64_t count, Device device) {
  return Tensor::empty(records_shape<Record>(count), DType::int32, device);
}

template <class Record>
Tensor upload_records(const std::vector<Record>& list, Device device) {
  return Tensor::from_bytes(std::as_bytes(std::span(list)), records_shape<Record>(std::ssize(list)),
                            DType::int32, device);
}

/// For kernels only.
template <class Record>
Record* records(const Tensor& rows) {
  return reinterpret_cast<Record*>(rows.data<std::int32_t>());
}

}  // namespace lode
