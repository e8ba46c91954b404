#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace lode {

/// Row by row from the top. The centre of a pixel has the whole coordinates (u, v).
template <class Value>
struct Raster {
  int width = 0;
  int height = 0;
  std::vector<Value> pixels;

  Raster() = default;
  Raster(int columns, int rows) : width(columns), height(rows), pixels(std::size_t{1} * columns * rows) {}

  bool empty() const { return pixels.empty(); }
  bool contains(int u, int v) const { return u >= 0 && u < width && v >= 0 && v < height; }
  Value& at(int u, int v) { return pixels[std::size_t{1} * v * width + u]; }
  const Value& at(int u, int v) const { return pixels[std::size_t{1} * v * width + u]; }

  /// What lies outside this raster is zero there.
  Raster window(int left, int top, int columns, int rows) const {
    Raster part(columns, rows);
    for (int v = 0; v < rows; ++v) {
      for (int u = 0; u < columns; ++u) {
        if (contains(left + u, top + v)) part.at(u, v) = at(left + u, top + v);
      }
    }
    return part;
  }
};

struct ImageSize {
  int width = 0;
  int height = 0;
};

/// Red, green and blue.
using Colour = std::array<std::uint8_t, 3>;
using Image = Raster<Colour>;
/// Metres along the camera's axis, and 0 where the depth is not known.
using DepthMap = Raster<float>;

inline constexpr std::int64_t kMaxImagePixels = 1 << 26;

/// The PNG or JPEG file of that name. If there is none, where the PNG would be.
std::filesystem::path find_image(const std::filesystem::path& folder, const std::string& stem);
/// A PNG or a JPEG, as its extension says.
Image read_image(const std::filesystem::path& path);
/// From its header alone.
ImageSize read_image_size(const std::filesystem::path& path);
std::string encode_image(const Image& image);

/// A 16-bit grey PNG in units of 1/256 m, as in KITTI's depth benchmark.
DepthMap read_depth_map(const std::filesystem::path& path);
/// A depth beyond the format's 256 m becomes unknown.
std::string encode_depth_map(const DepthMap& depth);

}  // namespace lode
