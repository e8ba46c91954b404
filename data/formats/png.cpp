#include <png.h>

#include <algorithm>
#include <cmath>

#include "data/image.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

constexpr float kUnitsPerMetre = 256;

/// libpng would bend the values by a chunk that gives a gamma or a colour profile, and some writers add one
/// to depth maps too. A chunk is its length, its name, its content and a checksum.
std::string without_optional_chunks(std::string_view bytes) {
  constexpr std::size_t kSignature = 8;
  constexpr std::size_t kFrame = 12;
  std::string kept(bytes.substr(0, kSignature));
  bytes.remove_prefix(kept.size());
  while (bytes.size() >= kFrame) {
    std::size_t length = 0;
    for (const char byte : bytes.substr(0, 4)) length = length * 256 + static_cast<unsigned char>(byte);
    const std::string_view chunk = bytes.substr(0, length + kFrame);
    if (bytes[4] >= 'A' && bytes[4] <= 'Z') kept += chunk;
    bytes.remove_prefix(chunk.size());
  }
  return kept;
}

class PngReader {
 public:
  explicit PngReader(const std::filesystem::path& path)
      : name_(path.string()), bytes_(without_optional_chunks(read_file(path, 8 * kMaxImagePixels))) {
    if (png_image_begin_read_from_memory(&image_, bytes_.data(), bytes_.size()) == 0) fail_as_damaged();
  }
  ~PngReader() { png_image_free(&image_); }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;

  png_uint_32 format() const { return image_.format; }

  template <class Value>
  Raster<Value> read(png_uint_32 format) {
    // Deflate packs at most 1032 bytes into one, and a byte holds at most 8 pixels.
    const std::int64_t most = std::min<std::int64_t>(kMaxImagePixels, std::ssize(bytes_) * 1032 * 8);
    require(std::int64_t{image_.width} * image_.height <= most,
            "{}: it claims {} by {} pixels, which is more than it can hold or than the limit of {}", name_,
            image_.width, image_.height, kMaxImagePixels);
    Raster<Value> raster(static_cast<int>(image_.width), static_cast<int>(image_.height));
    image_.format = format;
    if ((format & PNG_FORMAT_FLAG_LINEAR) == 0) image_.flags |= PNG_IMAGE_FLAG_16BIT_sRGB;
    if (png_image_finish_read(&image_, nullptr, raster.pixels.data(), 0, nullptr) == 0) fail_as_damaged();
    return raster;
  }

 private:
  [[noreturn]] void fail_as_damaged() const {
    fail("{}: this is no readable PNG image ({}). Replace it, or delete it", name_,
         static_cast<const char*>(image_.message));
  }

  std::string name_;
  std::string bytes_;
  png_image image_ = {.version = PNG_IMAGE_VERSION};
};

template <class Value>
std::string encode(const Raster<Value>& raster, png_uint_32 format) {
  png_image image = {.version = PNG_IMAGE_VERSION,
                     .width = static_cast<png_uint_32>(raster.width),
                     .height = static_cast<png_uint_32>(raster.height),
                     .format = format,
                     .flags = PNG_IMAGE_FLAG_FAST};
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, raster.pixels.data(), 0, nullptr) == 0)
    fail("cannot encode a PNG image: {}", static_cast<const char*>(image.message));
  bytes.resize(size);
  return bytes;
}

}  // namespace

Image read_image(const std::filesystem::path& path) {
  return PngReader(path).read<Colour>(PNG_FORMAT_RGB);
}

std::string encode_image(const Image& image) {
  return encode(image, PNG_FORMAT_RGB);
}

DepthMap read_depth_map(const std::filesystem::path& path) {
  PngReader reader(path);
  require(reader.format() == PNG_FORMAT_LINEAR_Y,
          "{}: a depth map must be a 16-bit grey PNG in units of 1/256 m, but this one {}. Save the depths "
          "themselves, not a picture of them",
          path.string(),
          (reader.format() & PNG_FORMAT_FLAG_LINEAR) == 0 ? "has 8 bits or fewer" : "has several channels");
  const Raster<std::uint16_t> units = reader.read<std::uint16_t>(PNG_FORMAT_LINEAR_Y);
  DepthMap depth(units.width, units.height);
  std::ranges::transform(units.pixels, depth.pixels.begin(),
                         [](std::uint16_t value) { return static_cast<float>(value) / kUnitsPerMetre; });
  return depth;
}

std::string encode_depth_map(const DepthMap& depth) {
  Raster<std::uint16_t> units(depth.width, depth.height);
  std::ranges::transform(depth.pixels, units.pixels.begin(), [](float metres) {
    const float value = std::round(metres * kUnitsPerMetre);
    return static_cast<std::uint16_t>(value > 0 && value <= UINT16_MAX ? value : 0);
  });
  return encode(units, PNG_FORMAT_LINEAR_Y);
}

}  // namespace lode
