// Vector helpers. A kernel file includes this inside its namespace for each instruction set.

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::ScalableTag<T>;
template <class T>
constexpr std::int64_t kLanes = hn::MaxLanes(Tag<T>());

/// a * b + c, rounded once on every instruction set.
template <class V>
HWY_INLINE V fused(V a, V b, V c) {
#if HWY_NATIVE_FMA
  return hn::MulAdd(a, b, c);
#else
  const hn::DFromV<V> d;
  hn::TFromV<V> lanes[3][hn::MaxLanes(d)];
  hn::StoreU(a, d, lanes[0]);
  hn::StoreU(b, d, lanes[1]);
  hn::StoreU(c, d, lanes[2]);
  for (std::size_t lane = 0; lane < hn::MaxLanes(d); ++lane)
    lanes[2][lane] = std::fma(lanes[0][lane], lanes[1][lane], lanes[2][lane]);
  return hn::LoadU(d, lanes[2]);
#endif
}

/// Asks for a cache line that is needed within the next hundred cycles or so.
HWY_INLINE void fetch_now(const void* address) {
  __builtin_prefetch(address, 0, 3);
}
/// The same for one needed later, which should not yet take room in the first-level cache.
HWY_INLINE void fetch_soon(const void* address) {
  __builtin_prefetch(address, 0, 2);
}

/// Calls body(d, index) over [0, count): with whole vectors, then with single lanes.
template <class T, class Body>
HWY_INLINE void for_each_vector(std::int64_t count, const Body& body) {
  std::int64_t index = 0;
  for (; index + kLanes<T> <= count; index += kLanes<T>) body(Tag<T>(), index);
  for (; index < count; ++index) body(hn::CappedTag<T, 1>(), index);
}
