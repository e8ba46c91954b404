// Included after "vectors.inc".

/// The (input row, output row) pairs of one tap, for up to kRows output rows.
template <std::int64_t kRows>
struct Pairs {
  static constexpr std::int64_t kCapacity = kRows + 16;  // Whole vectors are stored past the last pair.

  /// Output rows count from `first`.
  void read(const TapTable& table, std::int64_t tap, std::int64_t first, std::int64_t rows) {
    const Tag<std::int32_t> d;
    std::array<std::int32_t, kCapacity> entries;
    table.read(tap, first, rows, entries.data());
    hn::StoreU(hn::Set(d, -1), d, entries.data() + rows);
    std::int64_t found = 0;
    auto numbers = hn::Iota(d, 0);
    for (std::int64_t row = 0; row < rows; row += kLanes<std::int32_t>) {
      const auto sources = hn::LoadU(d, entries.data() + row);
      const auto present = hn::Gt(sources, hn::Set(d, -1));
      hn::StoreU(hn::Compress(sources, present), d, inputs.data() + found);
      hn::StoreU(hn::Compress(numbers, present), d, outputs.data() + found);
      found += static_cast<std::int64_t>(hn::CountTrue(d, present));
      numbers = numbers + hn::Set(d, kLanes<std::int32_t>);
    }
    count = found;
  }

  std::array<std::int32_t, kCapacity> inputs;
  std::array<std::int32_t, kCapacity> outputs;
  std::int64_t count;
};
