#pragma once

#include <cstdint>
#include <vector>

#include "layers/normed.h"

namespace lode {

/// Linear layers, each with a batch norm and a ReLU, and perhaps a last one with a bias alone. As in the
/// published lists, layer i is named 3i and its norm 3i + 1.
class Mlp : public Module {
 public:
  using Widths = std::vector<std::int64_t>;

  /// With an `out` of 0 there is no last layer.
  Mlp(std::int64_t in, const Widths& widths, std::int64_t out = 0, const WeightOptions& last = {});

  std::int64_t out_width() const { return out_width_; }
  Tensor forward(const Tensor& rows) const;

 private:
  std::vector<const Normed<Linear>*> layers_;
  const Linear* last_ = nullptr;
  std::int64_t out_width_;
};

/// A list of from `least` to 8 widths.
Mlp::Widths read_widths(const Section& section, std::string_view key, const Mlp::Widths& fallback,
                        std::size_t least = 1);

}  // namespace lode
