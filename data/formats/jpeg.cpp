#include <array>
#include <cstdio>

#include "engine/check.h"
#include "engine/files.h"
#include "formats/image_formats.h"

// It needs <cstdio> first.
#include <jpeglib.h>

namespace lode {
namespace {

/// Pixels come as they are stored, whatever turn the file asks of a viewer: the calibration is for those.
class JpegReader {
 public:
  explicit JpegReader(const std::filesystem::path& path)
      : name_(path.string()), bytes_(read_file(path, 4 * kMaxImagePixels)) {
    jpeg_mem_src(&state_.info, reinterpret_cast<const unsigned char*>(bytes_.data()), bytes_.size());
    jpeg_read_header(&state_.info, TRUE);
  }

  ImageSize size() const {
    return {static_cast<int>(state_.info.image_width), static_cast<int>(state_.info.image_height)};
  }

  Image colours() {
    const auto [width, height] = size();
    // Each block of 64 pixels takes at least a bit.
    require_image_size(name_, size(), std::ssize(bytes_) * 8 * 64);
    state_.info.out_color_space = JCS_RGB;
    jpeg_start_decompress(&state_.info);
    Image image(width, height);
    for (int v = 0; v < height; ++v) {
      JSAMPROW row = image.at(0, v).data();
      jpeg_read_scanlines(&state_.info, &row, 1);
    }
    return image;
  }

 private:
  struct State {
    explicit State(JpegReader* reader) {
      info.err = jpeg_std_error(&errors);
      info.client_data = reader;
      errors.error_exit = on_error;
      // After a warning, which has a negative level, the library would make up the rest of the image.
      errors.emit_message = [](j_common_ptr common, int level) {
        if (level < 0) on_error(common);
      };
      jpeg_create_decompress(&info);
    }
    ~State() { jpeg_destroy_decompress(&info); }
    State(const State&) = delete;
    State& operator=(const State&) = delete;

    jpeg_error_mgr errors{};
    jpeg_decompress_struct info{};
  };

  [[noreturn]] static void on_error(j_common_ptr common) {
    std::array<char, JMSG_LENGTH_MAX> cause{};
    common->err->format_message(common, cause.data());
    fail_as_damaged_image(static_cast<const JpegReader*>(common->client_data)->name_, "JPEG", cause.data());
  }

  std::string name_;
  std::string bytes_;
  State state_{this};
};

}  // namespace

Image read_jpeg(const std::filesystem::path& path) {
  return JpegReader(path).colours();
}

ImageSize read_jpeg_size(const std::filesystem::path& path) {
  return JpegReader(path).size();
}

}  // namespace lode
