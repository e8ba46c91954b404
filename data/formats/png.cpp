#include <png.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <fstream>

#include "engine/check.h"
#include "formats/image_formats.h"

namespace lode {
namespace {

constexpr float kUnitsPerMetre = 256;

/// With libpng's full interface, since the simplified one bends the values by any gamma that the file gives,
/// and some writers give one for depth maps too.
class PngReader {
 public:
  explicit PngReader(const std::filesystem::path& path) : name_(path.string()) {
    std::error_code problem;
    bytes_ = std::filesystem::file_size(path, problem);
    if (!problem) file_.open(path, std::ios::binary);
    if (!file_.is_open()) fail_as_damaged(problem ? problem.message() : "it cannot be opened");
    png_set_read_fn(state_.png, this, on_read);
    png_read_info(state_.png, state_.info);
  }

  ImageSize size() const {
    return {static_cast<int>(png_get_image_width(state_.png, state_.info)),
            static_cast<int>(png_get_image_height(state_.png, state_.info))};
  }
  bool has_16_bits() const { return png_get_bit_depth(state_.png, state_.info) == 16; }
  bool is_grey() const { return png_get_color_type(state_.png, state_.info) == PNG_COLOR_TYPE_GRAY; }

  Image colours() {
    png_set_expand(state_.png);
    png_set_scale_16(state_.png);
    png_set_strip_alpha(state_.png);
    png_set_gray_to_rgb(state_.png);
    return read<Colour>();
  }

  Raster<std::uint16_t> grey_levels() {
    if (std::endian::native == std::endian::little) png_set_swap(state_.png);
    return read<std::uint16_t>();
  }

 private:
  struct State {
    explicit State(PngReader* reader)
        : png(png_create_read_struct(PNG_LIBPNG_VER_STRING, reader, on_error,
                                     [](png_structp, png_const_charp) {})),
          info(png_create_info_struct(png)) {
      if (info == nullptr) throw std::bad_alloc();
    }
    ~State() { png_destroy_read_struct(&png, &info, nullptr); }
    State(const State&) = delete;
    State& operator=(const State&) = delete;

    png_structp png;
    png_infop info;
  };

  template <class Value>
  Raster<Value> read() {
    const auto [width, height] = size();
    // Deflate packs at most 1032 bytes into one, and a byte holds at most 8 pixels.
    require_image_size(name_, size(), static_cast<std::int64_t>(bytes_) * 1032 * 8);
    Raster<Value> raster(width, height);
    std::vector<png_bytep> rows;
    for (int row = 0; row < height; ++row) rows.push_back(reinterpret_cast<png_bytep>(&raster.at(0, row)));
    png_read_image(state_.png, rows.data());
    return raster;
  }

  static void on_read(png_structp png, png_bytep data, std::size_t count) {
    std::ifstream& file = static_cast<PngReader*>(png_get_io_ptr(png))->file_;
    if (!file.read(reinterpret_cast<char*>(data), static_cast<std::streamsize>(count)))
      png_error(png, "it ends too early");
  }

  // libpng asks only that this does not return.
  [[noreturn]] static void on_error(png_structp png, png_const_charp cause) {
    static_cast<const PngReader*>(png_get_error_ptr(png))->fail_as_damaged(cause);
  }

  [[noreturn]] void fail_as_damaged(std::string_view cause) const {
    fail_as_damaged_image(name_, "PNG", cause);
  }

  std::string name_;
  std::uintmax_t bytes_ = 0;
  std::ifstream file_;
  State state_{this};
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

Image read_png(const std::filesystem::path& path) {
  return PngReader(path).colours();
}

ImageSize read_png_size(const std::filesystem::path& path) {
  return PngReader(path).size();
}

std::string encode_image(const Image& image) {
  return encode(image, PNG_FORMAT_RGB);
}

DepthMap read_depth_map(const std::filesystem::path& path) {
  PngReader reader(path);
  require(reader.has_16_bits() && reader.is_grey(),
          "{}: a depth map must be a 16-bit grey PNG in units of 1/256 m, but this one {}. Save the depths "
          "themselves, not a picture of them",
          path.string(), reader.has_16_bits() ? "has several channels" : "has 8 bits or fewer");
  const Raster<std::uint16_t> units = reader.grey_levels();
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
