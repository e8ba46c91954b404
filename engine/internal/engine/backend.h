#pragma once

// All that a device must supply: memory, and the few kernels worth tuning. Everything else is a functor run
// by parallel_for. Operations check their arguments and record their derivatives before and after they call
// here, so tensors arrive on this device, with matching shapes, and contiguous unless stated. Any may be
// empty.

#include <lode/engine/tensor.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "engine/epilogue.h"
#include "engine/formula.h"

namespace lode {

/// A dense convolution from [batch, in_height, in_width] to [batch, out_height, out_width].
struct ConvGeometry {
  std::int64_t batch, in_height, in_width, out_height, out_width;
  std::int64_t kernel_height, kernel_width, stride, padding;

  bool operator==(const ConvGeometry&) const = default;
};

/// A convolution between maps that are kept as lists of rows. Each index is int32 [batch, height, width]: the
/// row that a cell reads or writes, or -1 for none. Many cells may read a row; just one writes it.
struct MappedGeometry {
  ConvGeometry cells;
  Tensor input_rows, output_rows;
};

/// How a product reads a weight [taps..., in, out].
enum class WeightUse : std::uint8_t {
  plain,
  transposed,           // From `out` channels to `in` channels.
  transposed_mirrored,  // The same, with the taps in reverse order.
};

struct SortedKeys {
  Tensor keys;   // int64, rising.
  Tensor order;  // int32: where each came from. Equal keys keep their order.
};

/// Batch norm's view of each channel: normalised = (x - mean) * inverse_deviation, and
/// result = normalised * weight + bias, followed by a ReLU if `relu`.
struct Normalization {
  Tensor mean, inverse_deviation, weight, bias;
  bool relu = false;
};

/// Two numbers for each channel.
struct Moments {
  Tensor mean, variance;  // The variance is biased.
};
struct NormGradients {
  Tensor weight, bias;
};

/// What a GPU has done since the program began.
struct GpuUsage {
  /// Passes of dense convolutions: those that cuDNN computed, and those left to the slower sparse kernels
  /// because it refused their shape or wanted too large a workspace.
  std::int64_t by_cudnn = 0, refused = 0, too_large = 0;
  /// Of `by_cudnn`, those in each Precision.
  std::array<std::int64_t, 3> by_cudnn_in{};
  /// Products and convolutions in another precision than float32.
  std::int64_t rounded = 0;

  std::string text() const;
};

class FusedNorm;

class Backend {
 public:
  virtual ~Backend() = default;

  /// The hardware and libraries, for a bug report.
  virtual std::string description() const = 0;
  /// How long the device takes over the work that a function gives it. The default reads the host's clock.
  virtual double seconds_for(const std::function<void()>& work);
  /// Whether it pays to plan on the host which cells of a map need no computing.
  virtual bool gains_from_planning() const { return false; }
  /// Whether the host only queues the work, so that reading a result stalls both.
  virtual bool is_asynchronous() const { return false; }
  /// Whether it can compute in tf32 and bf16.
  virtual bool has_tensor_cores() const { return false; }
  virtual GpuUsage usage() const { return {}; }

  // Memory. A block is aligned to 64 bytes, and `bytes` is positive. Host memory may be reused on return.
  virtual std::byte* allocate(std::int64_t bytes) = 0;
  virtual void release(std::byte* block) noexcept = 0;
  virtual void upload(const std::byte* host, std::byte* block, std::int64_t bytes) = 0;
  virtual void download(const std::byte* block, std::byte* host, std::int64_t bytes) = 0;
  virtual void synchronize() = 0;

  // Element-wise work on tensors with any strides. The defaults are functors.
  virtual void copy(const Tensor& source, const Tensor& target);
  /// Each source to its target. No two of all these overlap.
  virtual void copy_each(std::span<const Tensor> sources, std::span<const Tensor> targets);
  /// Overwrites a new matrix with the result of an epilogue, whose parts are contiguous.
  virtual void finish(const Tensor& product, const Epilogue& epilogue);
  /// The operands have the shape of `result`, which is contiguous.
  virtual void map(Formula formula, const MapOperands& operands, const Tensor& result);

  /// Between a call with true and one with false, no kernel changes a weight in place. So a device may keep
  /// the forms into which it brings weights for its products.
  virtual void hold_weights(bool /*are_fixed*/) {}

  // Products. Each weight gradient has the weight's layout, [taps..., in, out].
  virtual Tensor matmul(const Tensor& x, const Tensor& weight, WeightUse use) = 0;
  virtual Tensor matmul_weight_gradient(const Tensor& x, const Tensor& gradient) = 0;
  virtual Tensor conv2d(const Tensor& x, const Tensor& weight, const ConvGeometry& geometry) = 0;
  virtual Tensor conv2d_input_gradient(const Tensor& gradient, const Tensor& weight,
                                       const ConvGeometry& geometry) = 0;
  virtual Tensor conv2d_weight_gradient(const Tensor& x, const Tensor& gradient,
                                        const ConvGeometry& geometry) = 0;
  /// Sparse convolution: result[row] = sum over taps of x[table[tap, row]] times weight[tap]. The table is
  /// int32 [taps, rows], with -1 where a row has no input at a tap. The weight is [taps, in, out]. A
  /// device may keep what it learns of a table, so a table never changes once used.
  virtual Tensor gathered_matmul(const Tensor& x, const Tensor& weight, const Tensor& table,
                                 WeightUse use) = 0;
  virtual Tensor gathered_weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table) = 0;
  /// A plain product and its epilogue. Without a table, each row reads itself at the weight's one tap.
  virtual Tensor finished_matmul(const Tensor& x, const Tensor& weight, const Tensor& table,
                                 const Epilogue& epilogue);

  // Convolution of mapped rows, with a result of `rows` rows. The defaults make a table for the above.
  virtual Tensor mapped_conv(const Tensor& x, const Tensor& weight, const MappedGeometry& geometry,
                             std::int64_t rows, const Epilogue& epilogue);
  /// Here `output_rows` is read and `input_rows` written.
  virtual Tensor mapped_conv_input_gradient(const Tensor& gradient, const Tensor& weight,
                                            const MappedGeometry& geometry, std::int64_t rows);
  virtual Tensor mapped_conv_weight_gradient(const Tensor& x, const Tensor& gradient,
                                             const MappedGeometry& geometry);

  // Batch norm, on matrices [rows, channels]. `moments` gets at least one row.
  virtual Moments moments(const Tensor& x) = 0;
  virtual Tensor normalize(const Tensor& x, const Normalization& norm) = 0;
  /// With g the gradient after the ReLU's mask: the sums over rows of g * normalised, and of g.
  virtual NormGradients norm_parameter_gradients(const Tensor& x, const Tensor& gradient,
                                                 const Normalization& norm) = 0;
  /// (g - (sums.bias + normalised * sums.weight) * share) * weight * inverse_deviation. The share is 1 / rows
  /// if the statistics were those of x, and else 0.
  virtual Tensor norm_input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                                     const NormGradients& sums, double share) = 0;
  /// Null if the device gains nothing from doing all of these at once.
  virtual FusedNorm* fused_norm() { return nullptr; }

  /// The operations `gather_rows` and `top_k` on a matrix, with k at most its columns. The defaults are
  /// functors.
  virtual Tensor gather_rows(const Tensor& x, const Tensor& indices);
  virtual Tensor largest_columns(const Tensor& x, std::int64_t k);
  /// Sorts int64 keys that lie in [0, 2^bits).
  virtual SortedKeys sort(const Tensor& keys, int bits) = 0;
  /// For int32 values: result[i] = values[0] + ... + values[i].
  virtual Tensor running_sum(const Tensor& values) = 0;
};

/// Fails, saying what is missing, if the device is not available.
Backend& backend(Device device);

}  // namespace lode
