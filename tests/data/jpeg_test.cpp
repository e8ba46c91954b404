#include <doctest/doctest.h>

#include <cstdlib>

#include "data/image.h"
#include "engine/files.h"
#include "support/errors.h"
#include "support/paths.h"

namespace lode::test {
namespace {

/// Written by Pillow. Red is 2 u + 20, and green 3 v + 10.
std::filesystem::path sample_folder() {
  return source_folder() / "tests/detection/depth/frame/image_2";
}

TEST_CASE("a JPEG is found and read, and a PNG of the same name comes first") {
  const std::filesystem::path path = find_image(sample_folder(), "000000");
  CHECK(read_image_size(path).width == 100);
  const Image image = read_image(path);
  REQUIRE(image.height == 70);
  for (const auto& [u, v] : {std::pair{3, 60}, std::pair{90, 5}}) {
    CHECK(std::abs(image.at(u, v)[0] - (2 * u + 20)) <= 3);
    CHECK(std::abs(image.at(u, v)[1] - (3 * v + 10)) <= 3);
  }
  const TemporaryFolder folder;
  std::filesystem::copy_file(path, folder / "a.JPEG");
  CHECK(read_image(find_image(folder.path(), "a")).pixels == image.pixels);
  write_file(folder / "a.png", encode_image(Image(2, 2)));
  CHECK(find_image(folder.path(), "a") == folder / "a.png");
}

TEST_CASE("a JPEG that is cut short, empty or claims too much is refused") {
  const TemporaryFolder folder;
  std::string bytes = read_file(sample_folder() / "000000.jpg", 1 << 20);
  for (const std::size_t length : {bytes.size() - 200, std::size_t{30}, std::size_t{0}}) {
    write_file(folder / "a.jpg", bytes.substr(0, length));
    check_error([&] { read_image(folder / "a.jpg"); }, {"a.jpg", "no readable JPEG"});
  }
  // The frame's header has its length and precision, and then the height and width.
  bytes.replace(bytes.find("\xFF\xC0") + 5, 4, "\x1F\x01\x1F\x01");
  write_file(folder / "a.jpg", bytes);
  check_error([&] { read_image(folder / "a.jpg"); }, {"a.jpg", "7937 by 7937"});
}

}  // namespace
}  // namespace lode::test
