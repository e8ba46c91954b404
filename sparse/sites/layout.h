#pragma once

#include <lode/engine/dims.h>
#include <lode/engine/host_device.h>

#include <cstdint>

namespace lode {

/// One number for each axis. A 2D grid is a 3D one with a single layer.
struct Triple {
  std::int64_t z, y, x;

  static Triple of(const Dims& dims, std::int64_t missing_z) {
    return dims.rank() == 2 ? Triple{missing_z, dims[0], dims[1]} : Triple{dims[0], dims[1], dims[2]};
  }
  LODE_HOST_DEVICE std::int64_t volume() const { return z * y * x; }
  bool operator==(const Triple&) const = default;
};

struct Cell {
  std::int32_t batch, z, y, x;
};

/// Numbers the cells of a batch in the canonical order. z runs fastest, so the sites of a vertical column are
/// neighbours in memory, and a bird's-eye map is the dense tensor itself.
struct Layout {
  std::int64_t batch_size;
  Triple size;

  LODE_HOST_DEVICE std::int64_t column(std::int64_t batch, std::int64_t y, std::int64_t x) const {
    return (batch * size.y + y) * size.x + x;
  }
  LODE_HOST_DEVICE std::int64_t key(std::int64_t batch, std::int64_t z, std::int64_t y,
                                    std::int64_t x) const {
    return column(batch, y, x) * size.z + z;
  }
  /// A key past all cells, which stands for "none" and sorts last.
  LODE_HOST_DEVICE std::int64_t no_key() const { return batch_size * size.volume(); }

  /// A division is several times faster in 32 bits.
  LODE_HOST_DEVICE Cell cell(std::int64_t key) const {
    return key <= UINT32_MAX ? cell_in<std::uint32_t>(key) : cell_in<std::int64_t>(key);
  }

  template <class Integer>
  LODE_HOST_DEVICE Cell cell_in(std::int64_t key) const {
    const auto depth = static_cast<Integer>(size.z);
    const auto height = static_cast<Integer>(size.y);
    const auto width = static_cast<Integer>(size.x);
    const Integer column = static_cast<Integer>(key) / depth;
    const Integer line = column / width;
    return {static_cast<std::int32_t>(line / height),
            static_cast<std::int32_t>(static_cast<Integer>(key) % depth),
            static_cast<std::int32_t>(line % height), static_cast<std::int32_t>(column % width)};
  }
};

/// Where a convolution reads: output o, at tap k, reads input o * stride - padding + k.
struct Window {
  Triple size, stride, padding;

  static Window centred(Triple size) { return {size, {1, 1, 1}, {size.z / 2, size.y / 2, size.x / 2}}; }
  bool is_centred() const { return size.volume() % 2 == 1 && *this == centred(size); }
  bool operator==(const Window&) const = default;
};

}  // namespace lode
