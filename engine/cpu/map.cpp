// Vectorised element-wise work. Each task takes a block of the result, brings each operand's elements side by
// side (which costs nothing for a contiguous one), and evaluates the formula a vector at a time.

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/map.cpp"
#include <lode/engine/detail/threads.h>

#include <array>
#include <cmath>

#include "cpu/kernels.h"
#include "cpu/runs.h"
#include "tensor/access.h"

// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#undef LODE_FORMULA
#define LODE_FORMULA HWY_INLINE

HWY_BEFORE_NAMESPACE();
namespace lode::cpu::HWY_NAMESPACE {
namespace {

#include "cpu/vectors.inc"

using Floats = hn::Vec<Tag<float>>;
using Mask = hn::Mask<Tag<float>>;
constexpr Tag<float> kFloats;
constexpr Tag<std::int32_t> kIntegers;

// clang-format off
HWY_INLINE Floats like(Floats /*type*/, double number) { return hn::Set(kFloats, static_cast<float>(number)); }
HWY_INLINE Floats pick(Mask mask, Floats a, Floats b) { return hn::IfThenElse(mask, a, b); }
HWY_INLINE Mask is_less(Floats a, Floats b) { return hn::Lt(a, b); }
HWY_INLINE Mask is_equal(Floats a, Floats b) { return hn::Eq(a, b); }
HWY_INLINE Floats plus(Floats a, Floats b) { return a + b; }
HWY_INLINE Floats minus(Floats a, Floats b) { return a - b; }
HWY_INLINE Floats times(Floats a, Floats b) { return a * b; }
HWY_INLINE Floats magnitude(Floats x) { return hn::AndNot(hn::SignBit(kFloats), x); }
HWY_INLINE Floats root(Floats x) { return hn::Sqrt(x); }
HWY_INLINE Floats round_down(Floats x) { return hn::Floor(x); }
// clang-format on
HWY_INLINE Floats power_of_two(Floats whole) {
  return hn::BitCast(kFloats, hn::ShiftLeft<23>(hn::ConvertTo(kIntegers, whole + like(whole, 127))));
}
HWY_INLINE Floats exponent_of(Floats x) {
  return hn::ConvertTo(kFloats, hn::ShiftRight<23>(hn::BitCast(kIntegers, x))) - like(x, 127);
}
HWY_INLINE Floats mantissa_of(Floats x) {
  return hn::Or(hn::And(x, hn::BitCast(kFloats, hn::Set(kIntegers, 0x7fffff))), like(x, 1));
}

#include "ops/formulas.inc"

constexpr std::int64_t kBlock = 2048;
using Buffer = std::array<float, kBlock>;

/// An operand's elements for one block, in whole vectors. A step of 0 repeats one vector.
struct Stream {
  const float* values;
  std::int64_t step;
};

Stream open(const Operand& operand, std::int64_t first, std::int64_t count, Buffer& buffer) {
  if (operand.is_number) {
    hn::StoreU(hn::Set(kFloats, static_cast<float>(operand.number)), kFloats, buffer.data());
    return {buffer.data(), 0};
  }
  const float* const values = read_elements(detail::TensorAccess::first<float>(operand.tensor),
                                            Strided(operand.tensor), first, count, buffer.data());
  if (count % kLanes<float> == 0) return {values, 1};
  if (values != buffer.data()) std::copy_n(values, count, buffer.data());
  std::fill(buffer.data() + count, buffer.data() + round_up(count, kLanes<float>), 1.0F);
  return {buffer.data(), 1};
}

void map_block(Formula formula, const MapOperands& operands, std::int64_t first, std::int64_t count,
               float* result) {
  std::array<Buffer, 4> buffers;
  const Stream a = open(operands[0], first, count, buffers[0]);
  const Stream b = open(operands[1], first, count, buffers[1]);
  const Stream c = open(operands[2], first, count, buffers[2]);
  float* const out = count % kLanes<float> == 0 ? result : buffers[3].data();
  for (std::int64_t index = 0; index < count; index += kLanes<float>) {
    const Floats value = evaluate_real(formula, hn::LoadU(kFloats, a.values + index * a.step),
                                       hn::LoadU(kFloats, b.values + index * b.step),
                                       hn::LoadU(kFloats, c.values + index * c.step));
    hn::StoreU(value, kFloats, out + index);
  }
  if (out != result) std::copy_n(out, count, result);
}

}  // namespace

void map_range(Formula formula, const MapOperands& operands, std::int64_t begin, std::int64_t end,
               float* result) {
  for (std::int64_t first = begin; first < end; first += kBlock) {
    map_block(formula, operands, first, std::min(kBlock, end - first), result + first);
  }
}

}  // namespace lode::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lode::cpu {

HWY_EXPORT(map_range);

void map(Formula formula, const MapOperands& operands, const Tensor& result) {
  auto* const values = result.data<float>();
  parallel_ranges(result.count(), 16384, [&](std::int64_t begin, std::int64_t end) {
    HWY_DYNAMIC_DISPATCH(map_range)(formula, operands, begin, end, values);
  });
}

}  // namespace lode::cpu
#endif
