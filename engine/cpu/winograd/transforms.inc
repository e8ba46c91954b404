// The transforms of Winograd's F(4x4, 3x3), on vectors of channels. Included after "vectors.inc".
//
// Along one axis, four outputs of a three-tap filter take six multiplications and not twelve: treat the data
// as a polynomial, evaluate at six points, multiply there, and interpolate. The points are 0, +-5/8, +-3/2
// and infinity. Pairs of opposite points share most of their arithmetic, and these round far less than the
// usual +-1 and +-2.
//
// Transformed tiles are kept as [36 points][slab of 16 channels][tile][16].

using Floats = hn::Vec<Tag<float>>;
constexpr std::int64_t kFloats = kLanes<float>;

constexpr float kNear = 0.625F;
constexpr float kFar = 1.5F;
constexpr float kNear2 = kNear * kNear;
constexpr float kFar2 = kFar * kFar;
// For each finite point, one over the product of its distances to the others.
constexpr float kZeroScale = 1 / (kNear2 * kFar2);
constexpr float kNearScale = 1 / (2 * kNear2 * (kNear2 - kFar2));
constexpr float kFarScale = 1 / (2 * kFar2 * (kFar2 - kNear2));

HWY_INLINE Floats times(float factor, Floats x) {
  return hn::Set(Tag<float>(), factor) * x;
}
/// x + factor * y.
HWY_INLINE Floats plus(Floats x, float factor, Floats y) {
  return fused(hn::Set(Tag<float>(), factor), y, x);
}
/// The values at a pair of opposite points, from a polynomial's even and odd parts.
HWY_INLINE void at_pair(Floats even, float point, Floats odd, Floats* pair) {
  pair[0] = plus(even, point, odd);
  pair[1] = plus(even, -point, odd);
}

struct FromPatch {
  static constexpr int kIn = 6, kOut = 6;
  HWY_INLINE static void apply(const Floats* x, Floats* y) {
    y[0] = plus(plus(x[4], -(kNear2 + kFar2), x[2]), kNear2 * kFar2, x[0]);
    at_pair(plus(x[4], -kFar2, x[2]), kNear, plus(x[3], -kFar2, x[1]), y + 1);
    at_pair(plus(x[4], -kNear2, x[2]), kFar, plus(x[3], -kNear2, x[1]), y + 3);
    y[5] = plus(plus(x[5], -(kNear2 + kFar2), x[3]), kNear2 * kFar2, x[1]);
  }
};

struct FromKernel {
  static constexpr int kIn = 3, kOut = 6;
  HWY_INLINE static void apply(const Floats* x, Floats* y) {
    y[0] = times(kZeroScale, x[0]);
    at_pair(times(kNearScale, plus(x[0], kNear2, x[2])), kNear * kNearScale, x[1], y + 1);
    at_pair(times(kFarScale, plus(x[0], kFar2, x[2])), kFar * kFarScale, x[1], y + 3);
    y[5] = x[2];
  }
};

struct ToTile {
  static constexpr int kIn = 6, kOut = 4;
  HWY_INLINE static void apply(const Floats* x, Floats* y) {
    const Floats near_sum = x[1] + x[2];
    const Floats far_sum = x[3] + x[4];
    const Floats near_gap = x[1] - x[2];
    const Floats far_gap = x[3] - x[4];
    y[0] = x[0] + near_sum + far_sum;
    y[1] = plus(times(kNear, near_gap), kFar, far_gap);
    y[2] = plus(times(kNear2, near_sum), kFar2, far_sum);
    y[3] = plus(plus(x[5], kNear * kNear2, near_gap), kFar * kFar2, far_gap);
  }
};

/// The transpose of ToTile, for gradients.
struct FromTile {
  static constexpr int kIn = 4, kOut = 6;
  HWY_INLINE static void apply(const Floats* x, Floats* y) {
    y[0] = x[0];
    at_pair(plus(x[0], kNear2, x[2]), kNear, plus(x[1], kNear2, x[3]), y + 1);
    at_pair(plus(x[0], kFar2, x[2]), kFar, plus(x[1], kFar2, x[3]), y + 3);
    y[5] = x[3];
  }
};

/// The transpose of FromKernel.
struct ToKernel {
  static constexpr int kIn = 6, kOut = 3;
  HWY_INLINE static void apply(const Floats* x, Floats* y) {
    const Floats near_sum = times(kNearScale, x[1] + x[2]);
    const Floats far_sum = times(kFarScale, x[3] + x[4]);
    y[0] = plus(near_sum + far_sum, kZeroScale, x[0]);
    y[1] = plus(times(kNear * kNearScale, x[1] - x[2]), kFar * kFarScale, x[3] - x[4]);
    y[2] = plus(plus(x[5], kNear2, near_sum), kFar2, far_sum);
  }
};

/// Applies a transform down the columns of a square, and then along its lines. Cells count line by line.
template <class Transform, class Load, class Store>
HWY_INLINE void transform(const Load& load, const Store& store) {
  constexpr int kIn = Transform::kIn;
  constexpr int kOut = Transform::kOut;
  Floats halfway[kOut][kIn];
  Floats in[kIn];
  Floats out[kOut];
#pragma GCC unroll 6
  for (int j = 0; j < kIn; ++j) {
#pragma GCC unroll 6
    for (int i = 0; i < kIn; ++i) in[i] = load(i * kIn + j);
    Transform::apply(in, out);
#pragma GCC unroll 6
    for (int i = 0; i < kOut; ++i) halfway[i][j] = out[i];
  }
#pragma GCC unroll 6
  for (int i = 0; i < kOut; ++i) {
    Transform::apply(halfway[i], out);
#pragma GCC unroll 6
    for (int j = 0; j < kOut; ++j) store(i * kOut + j, out[j]);
  }
}

/// Where transformed tiles lie.
struct Points {
  /// Odd numbers of cache lines, so that the slabs and the points fall in different sets of the cache.
  static std::int64_t slab_pitch_for(std::int64_t tiles) { return (tiles / 2 * 2 + 1) * kSlab; }
  static std::int64_t point_pitch_for(std::int64_t tiles, std::int64_t channels) {
    return (channels / kSlab / 2 * 2 + 1) * slab_pitch_for(tiles);
  }

  float* at(std::int64_t point, std::int64_t tile, std::int64_t channel) const {
    return first + point * point_pitch + channel / kSlab * slab_pitch + tile * kSlab + channel % kSlab;
  }

  float* first;
  std::int64_t point_pitch, slab_pitch;
};

/// A matrix in which the row -1 holds zeros.
struct RowsOrZeros {
  template <std::size_t kCount>
  std::array<const float*, kCount> find(const std::array<std::int32_t, kCount>& rows) const {
    std::array<const float*, kCount> found;
    for (std::size_t cell = 0; cell < kCount; ++cell)
      found[cell] = rows[cell] < 0 ? zeros : first + rows[cell] * channels;
    return found;
  }

  const float* first;
  const float* zeros;
  std::int64_t channels;
};

/// Transforms `count` tiles, whose rows are rows_of(tile). It fetches each tile's rows while it works on the
/// one before.
template <class Transform, class RowsOf>
HWY_NOINLINE void transform_tiles(RowsOrZeros x, std::int64_t count, const RowsOf& rows_of, Points target) {
  const Tag<float> d;
  auto next = x.find(rows_of(0));
  for (std::int64_t tile = 0; tile < count; ++tile) {
    const auto rows = next;
    if (tile + 1 < count) next = x.find(rows_of(tile + 1));
    for (std::int64_t channel = 0; channel < x.channels; channel += kFloats) {
      float* const first = target.at(0, tile, channel);
      transform<Transform>(
          [&](int cell) HWY_ATTR {
            fetch_soon(next[cell] + channel);
            return hn::LoadU(d, rows[cell] + channel);
          },
          [&](int point, Floats value) HWY_ATTR { hn::Store(value, d, first + point * target.point_pitch); });
    }
  }
}
