#pragma once

#include <string_view>

#include "data/image.h"

namespace lode {

/// Writes with its top left corner at (u, v), and returns where the next letter would begin. It knows only
/// the signs of a picture's legend.
int write_text(Image& image, int u, int v, std::string_view text, Colour colour);

void fill(Image& image, int u, int v, int width, int height, Colour colour);

}  // namespace lode
