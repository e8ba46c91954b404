#include "import/zip_archive.h"

#include <minizip/unzip.h>

#include <array>

#include "engine/check.h"

namespace lode {

ZipArchive::ZipArchive(const std::filesystem::path& path, std::int64_t budget)
    : file_(unzOpen64(path.c_str()), unzClose), budget_(budget) {
  require(file_ != nullptr, "it begins as a zip archive, but its directory is cut off or damaged");
  int status = unzGoToFirstFile(file_.get());
  for (std::int64_t count = 0; status == UNZ_OK; ++count) {
    require(count < kMaxEntries, "its archive has more than {} entries, which is the limit", kMaxEntries);
    std::array<char, 1024> buffer{};
    status = unzGetCurrentFileInfo64(file_.get(), nullptr, buffer.data(), buffer.size() - 1, nullptr, 0,
                                     nullptr, 0);
    if (status != UNZ_OK) break;
    const std::string name = buffer.data();
    if (count == 0) folder_ = name.substr(0, name.find('/') + 1);
    offsets_[name] = unzGetOffset64(file_.get());
    status = unzGoToNextFile(file_.get());
  }
  require(status == UNZ_END_OF_LIST_OF_FILE, "its archive's directory is damaged");
}

std::string ZipArchive::read(const std::string& name) {
  require(contains(name), "its archive lacks the entry '{}'", name);
  const auto require_intact = [&](bool condition) {
    require(condition, "its archive's entry '{}' is damaged", name);
  };
  unz_file_info64 info{};
  require_intact(unzSetOffset64(file_.get(), offsets_.at(folder_ + name)) == UNZ_OK &&
                 unzGetCurrentFileInfo64(file_.get(), &info, nullptr, 0, nullptr, 0, nullptr, 0) == UNZ_OK);
  require_intact(info.compression_method == 0 || info.compression_method == Z_DEFLATED);
  require_intact(unzOpenCurrentFile(file_.get()) == UNZ_OK);

  std::string bytes;
  std::array<char, 16384> chunk{};
  while (const int count = unzReadCurrentFile(file_.get(), chunk.data(), chunk.size())) {
    require_intact(count > 0);
    unpacked_ += count;
    require(unpacked_ <= budget_, "its archive unpacks to more than {} bytes, the limit for its size",
            budget_);
    bytes.append(chunk.data(), count);
  }
  // PyTorch can be told to leave the checksums at zero.
  const bool passes_check = unzCloseCurrentFile(file_.get()) == UNZ_OK || info.crc == 0;
  require_intact(passes_check && bytes.size() == info.uncompressed_size);
  return bytes;
}

}  // namespace lode
