#include "formats/image_formats.h"

#include <algorithm>

#include "data/folders.h"
#include "engine/check.h"

namespace lode {
namespace {

bool is_jpeg(const std::filesystem::path& path) {
  return has_extension(path, ".jpg") || has_extension(path, ".jpeg");
}

}  // namespace

std::filesystem::path find_image(const std::filesystem::path& folder, const std::string& stem) {
  for (const char* extension : {".png", ".jpg", ".jpeg"}) {
    std::filesystem::path path = in_any_case(folder / (stem + extension));
    if (is_present(path)) return path;
  }
  return folder / (stem + ".png");
}

Image read_image(const std::filesystem::path& path) {
  return is_jpeg(path) ? read_jpeg(path) : read_png(path);
}

ImageSize read_image_size(const std::filesystem::path& path) {
  return is_jpeg(path) ? read_jpeg_size(path) : read_png_size(path);
}

void require_image_size(std::string_view name, ImageSize size, std::int64_t room) {
  require(std::int64_t{size.width} * size.height <= std::min(kMaxImagePixels, room),
          "{}: it claims {} by {} pixels, which is more than it can hold or than the limit of {}", name,
          size.width, size.height, kMaxImagePixels);
}

void fail_as_damaged_image(std::string_view name, std::string_view format, std::string_view cause) {
  fail("{}: this is no readable {} image ({}). Replace it, or delete it: images are optional", name, format,
       cause);
}

}  // namespace lode
