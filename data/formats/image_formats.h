#pragma once

#include <string_view>

#include "data/image.h"

namespace lode {

Image read_png(const std::filesystem::path& path);
ImageSize read_png_size(const std::filesystem::path& path);
Image read_jpeg(const std::filesystem::path& path);
ImageSize read_jpeg_size(const std::filesystem::path& path);

/// `room` is the most pixels that a file of its length can hold.
void require_image_size(std::string_view name, ImageSize size, std::int64_t room);
[[noreturn]] void fail_as_damaged_image(std::string_view name, std::string_view format,
                                        std::string_view cause);

}  // namespace lode
