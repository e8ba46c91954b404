// Included after "vectors.inc".

/// A matrix whose rows are chosen by a list.
template <class T>
struct ListedRows {
  T* first;
  std::int64_t stride;
  const std::int32_t* list;

  T* operator[](std::int64_t index) const { return first + list[index] * stride; }
  ListedRows from(std::int64_t column) const { return {first + column, stride, list}; }
};

/// The numbers of the lanes that are true, moved to the front.
HWY_INLINE hn::Vec<Tag<std::int32_t>> lanes_of(hn::Mask<Tag<std::int32_t>> mask) {
  const Tag<std::int32_t> d;
#if HWY_TARGET == HWY_AVX2
  // Here the Compress of Highway 1.0.3 copies its table to the stack at each call.
  static constexpr auto kTable = [] {
    std::array<std::array<std::uint8_t, 8>, 256> table{};
    for (unsigned bits = 0; bits < 256; ++bits) {
      for (std::uint8_t lane = 0, found = 0; lane < 8; ++lane) {
        if ((bits >> lane & 1U) != 0) table[bits][found++] = lane;
      }
    }
    return table;
  }();
  std::array<std::uint8_t, 8> bits{};
  hn::StoreMaskBits(d, mask, bits.data());
  return hn::PromoteTo(d, hn::LoadU(hn::Rebind<std::uint8_t, Tag<std::int32_t>>(), kTable[bits[0]].data()));
#else
  return hn::Compress(hn::Iota(d, 0), mask);
#endif
}

/// The (input row, output row) pairs of one tap, for up to kRows output rows.
template <std::int64_t kRows>
struct Pairs {
  static constexpr std::int64_t kSpare =
      16;  // Whole vectors are stored, and blocks are read, past the last pair.
  static constexpr std::int64_t kCapacity = kRows + kSpare;

  /// Output rows count from `first`.
  void read(const TapTable& table, std::int64_t tap, std::int64_t first, std::int64_t rows) {
    const Tag<std::int32_t> d;
    std::array<std::int32_t, kCapacity> buffer;
    const std::int32_t* entries = buffer.data();
    const std::int32_t* upcoming = entries;
    if (table.stored == nullptr) {
      table.read(tap, first, rows, buffer.data());
    } else {
      entries = table.stored + tap * table.rows + first;
      // A table outgrows the cache, so the next tap's entries are fetched during this one's products.
      upcoming = tap + 1 < table.taps ? entries + table.rows : entries;
    }
    std::int64_t found = 0;
    const auto list = [&](const std::int32_t* vector, std::int64_t row) HWY_ATTR {
      const auto sources = hn::LoadU(d, vector);
      const auto present = hn::Gt(sources, hn::Set(d, -1));
      const auto lanes = lanes_of(present);
      hn::StoreU(hn::TableLookupLanes(sources, hn::IndicesFromVec(d, lanes)), d, inputs.data() + found);
      hn::StoreU(lanes + hn::Set(d, static_cast<std::int32_t>(row)), d, outputs.data() + found);
      found += static_cast<std::int64_t>(hn::CountTrue(d, present));
    };
    std::int64_t row = 0;
    for (; row + kLanes<std::int32_t> <= rows; row += kLanes<std::int32_t>) {
      fetch_soon(upcoming + row);
      list(entries + row, row);
    }
    if (row < rows) {
      std::array<std::int32_t, kLanes<std::int32_t>> last;
      last.fill(-1);
      std::copy(entries + row, entries + rows, last.begin());
      list(last.data(), row);
    }
    count = found;
  }

  /// Follows the pairs, of which there must be one, with some that write to a spare row.
  void pad(std::int32_t spare_row) {
    std::fill_n(inputs.data() + count, kSpare, inputs[0]);
    std::fill_n(outputs.data() + count, kSpare, spare_row);
  }

  std::array<std::int32_t, kCapacity> inputs;
  std::array<std::int32_t, kCapacity> outputs;
  std::int64_t count;
};
