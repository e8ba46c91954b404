// Included after "vectors.inc".

/// Writes a product to its matrix, through the epilogue if there is one. The tensors are contiguous.
template <class T>
struct Finisher {
  Finisher(const Epilogue& epilogue, const Tensor& matrix)
      : result(matrix.data<T>()),
        scale(epilogue.defined() ? epilogue.scale.data<T>() : nullptr),
        shift(epilogue.defined() ? epilogue.shift.data<T>() : nullptr),
        residual(epilogue.residual.defined() ? epilogue.residual.data<T>() : nullptr),
        channels(matrix.size(-1)),
        relu(epilogue.relu) {}

  template <class D>
  HWY_INLINE void store(D d, hn::Vec<D> value, std::int64_t row, std::int64_t channel) const {
    const std::int64_t index = row * channels + channel;
    if (scale != nullptr) {
      value = fused(value, hn::LoadU(d, scale + channel), hn::LoadU(d, shift + channel));
      if (residual != nullptr) value = value + hn::LoadU(d, residual + index);
      if (relu)
        value = hn::IfThenZeroElse(hn::Le(value, hn::Zero(d)), value);  // A NaN passes, to be noticed.
    }
    hn::StoreU(value, d, result + index);
  }

  T* result;
  const T *scale, *shift, *residual;
  std::int64_t channels;
  bool relu;
};
