#include "cpu/tap_table.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <numeric>

namespace lode::cpu {
namespace {

/// The cells [begin, end) of one line of one map.
struct Segment {
  std::int64_t map, y, begin, end;
  std::int32_t* inputs;  // Of the cell `begin`.
};

/// A table over maps [batch, height, width]. `fill(i, j, segment)` writes the entries that are not -1.
template <class Fill>
TapTable map_taps(const ConvGeometry& geometry, std::int64_t height, std::int64_t width, Fill fill) {
  const std::int64_t kernel_width = geometry.kernel_width;
  return {geometry.kernel_height * kernel_width, geometry.batch * height * width,
          [=](std::int64_t tap, std::int64_t first, std::int64_t count, std::int32_t* inputs) {
            std::fill_n(inputs, count, -1);
            for (std::int64_t done = 0; done < count;) {
              const std::int64_t line = (first + done) / width;
              const std::int64_t begin = (first + done) % width;
              const std::int64_t end = std::min(width, begin + count - done);
              fill(tap / kernel_width, tap % kernel_width,
                   Segment{line / height, line % height, begin, end, inputs + done});
              done += end - begin;
            }
          }};
}

/// The first n >= 0 with n * stride >= least.
std::int64_t first_reaching(std::int64_t least, std::int64_t stride) {
  return divide_up(std::max<std::int64_t>(least, 0), stride);
}

}  // namespace

TapTable matrix_taps(std::int64_t rows) {
  return {1, rows, [](std::int64_t /*tap*/, std::int64_t first, std::int64_t count, std::int32_t* inputs) {
            std::iota(inputs, inputs + count, static_cast<std::int32_t>(first));
          }};
}

TapTable convolution_taps(const ConvGeometry& geometry) {
  return map_taps(geometry, geometry.out_height, geometry.out_width,
                  [g = geometry](std::int64_t i, std::int64_t j, const Segment& out) {
                    const std::int64_t y = out.y * g.stride - g.padding + i;
                    if (y < 0 || y >= g.in_height) return;
                    const std::int64_t shift = j - g.padding;
                    const std::int64_t line = (out.map * g.in_height + y) * g.in_width;
                    const std::int64_t end = std::min(out.end, first_reaching(g.in_width - shift, g.stride));
                    for (std::int64_t x = std::max(out.begin, first_reaching(-shift, g.stride)); x < end;
                         ++x) {
                      out.inputs[x - out.begin] = static_cast<std::int32_t>(line + x * g.stride + shift);
                    }
                  });
}

TapTable transposed_convolution_taps(const ConvGeometry& geometry) {
  return map_taps(geometry, geometry.in_height, geometry.in_width,
                  [g = geometry](std::int64_t i, std::int64_t j, const Segment& in) {
                    const std::int64_t scaled_y = in.y + g.padding - i;
                    if (scaled_y < 0 || scaled_y % g.stride != 0 || scaled_y / g.stride >= g.out_height)
                      return;
                    const std::int64_t shift = j - g.padding;
                    const std::int64_t line = (in.map * g.out_height + scaled_y / g.stride) * g.out_width;
                    const std::int64_t end = std::min(g.out_width, first_reaching(in.end - shift, g.stride));
                    for (std::int64_t x = first_reaching(in.begin - shift, g.stride); x < end; ++x) {
                      in.inputs[x * g.stride + shift - in.begin] = static_cast<std::int32_t>(line + x);
                    }
                  });
}

TapTable stored_taps(const Tensor& table) {
  return {.taps = table.size(0), .rows = table.size(1), .stored = table.data<std::int32_t>()};
}

}  // namespace lode::cpu
