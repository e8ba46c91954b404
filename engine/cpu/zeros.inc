// Finding the zeros that a ReLU leaves. Included after "vectors.inc".

/// Rows are searched in whole groups of this many channels.
constexpr std::int64_t kZeroGroup = 32;

/// One bit for each of up to 64 values, in whole groups.
HWY_INLINE std::uint64_t nonzero_bits(const float* values, std::int64_t count) {
  const Tag<float> d;
  std::uint64_t mask = 0;
  for (std::int64_t k = 0; k < count; k += kLanes<float>) {
    std::array<std::uint8_t, 8> bytes{};
    hn::StoreMaskBits(d, hn::Not(hn::Eq(hn::LoadU(d, values + k), hn::Zero(d))), bytes.data());
    for (std::int64_t byte = 0; byte < divide_up(kLanes<float>, 8); ++byte)
      mask |= std::uint64_t{bytes[byte]} << static_cast<unsigned>(k + 8 * byte);
  }
  return mask;
}

/// Whether the channels come in whole groups, and a sample of them has enough zeros to be worth passing over.
inline bool has_enough_zeros(const Tensor& x) {
  constexpr std::int64_t kSamples = 127;
  constexpr double kMostDensity = 0.7;
  if (x.count() == 0 || x.size(-1) % kZeroGroup != 0) return false;
  const float* const values = x.data<float>();
  const std::int64_t groups = x.count() / kZeroGroup;
  std::size_t nonzeros = 0;
  for (std::int64_t sample = 0; sample < kSamples; ++sample)
    nonzeros += hwy::PopCount(nonzero_bits(values + sample * groups / kSamples * kZeroGroup, kZeroGroup));
  return static_cast<double>(nonzeros) <= kMostDensity * kSamples * kZeroGroup;
}
