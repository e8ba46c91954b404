#include "cuda/factors.h"

#include <lode/engine/views.h>

#include "cuda/aligned.h"
#include "cuda/kernels.h"
#include "engine/full_precision.h"

namespace lode::cuda {
namespace {

constexpr std::int64_t kBf16Group = 8;  // The channels in one access of 16 bytes.
constexpr std::int64_t kLeastBf16Inputs = 16;

Tensor flat(const Tensor& x) {
  return reshape(x.detach(), {x.count()});
}

}  // namespace

Factors::Factors(const Gpu& gpu) : device_(gpu.device()), has_tensor_cores_(cuda::has_tensor_cores(gpu)) {}

Precision Factors::precision_for(DType type, std::int64_t in, std::int64_t out) {
  Precision chosen = type == DType::float32 ? precision() : Precision::float32;
  if (chosen == Precision::bf16) {
    if (!has_tensor_cores_) fail_for_precision(device_, chosen);
    // The narrowest layers read coordinates, which bf16 would round to a quarter of a metre.
    if (in < kLeastBf16Inputs) {
      chosen = Precision::float32;
    } else if (in % kBf16Group != 0 || out % kBf16Group != 0) {
      chosen = Precision::tf32;
    }
  }
  if (chosen != Precision::float32) ++rounded_products_;
  return chosen;
}

Tensor Factors::features(const Tensor& x, Precision precision) {
  if (precision != Precision::bf16) return aligned(x);
  const Tensor copy = bf16_copies_.find(flat(x));
  return copy.defined() ? reshape(copy, bf16_shape(x.shape())) : round_to_bf16(x);
}

Tensor Factors::weight(const Tensor& view, Precision precision) {
  const int form = precision == Precision::bf16 ? 1 : 0;
  Tensor ready = weights_.find(view, form);
  if (ready.defined()) return ready;
  ready = precision == Precision::bf16 ? round_to_bf16(view) : aligned(view.detach().contiguous());
  if (holders_ > 0) weights_.keep(view, ready, form);
  return ready;
}

void Factors::hold_weights(bool are_fixed) {
  holders_ += are_fixed ? 1 : -1;
  if (!are_fixed) weights_.clear();
}

Tensor Factors::room_for_bf16(const Tensor& fresh) {
  if (precision() != Precision::bf16 || fresh.dtype() != DType::float32 || fresh.size(-1) % kBf16Group != 0)
    return {};
  Tensor room = Tensor::empty(bf16_shape(fresh.shape()), DType::int32, device_);
  bf16_copies_.keep(flat(fresh), room);
  return room;
}

void Factors::forget(const Tensor& changed) {
  bf16_copies_.forget(changed);
  weights_.forget(changed);
}

}  // namespace lode::cuda
