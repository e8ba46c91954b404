#include "data/zip_archive.h"

#include <minizip/unzip.h>
#include <minizip/zip.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "engine/check.h"
#include "engine/digest.h"

namespace lode {

ZipArchive::ZipArchive(const std::filesystem::path& path, std::int64_t budget)
    : file_(unzOpen64(path.c_str()), unzClose), budget_(budget) {
  require(file_ != nullptr, "it begins as a zip archive, but its directory is cut off or damaged");
  int status = unzGoToFirstFile(file_.get());
  for (std::int64_t count = 0; status == UNZ_OK; ++count) {
    require(count < kMaxEntries, "its archive has more than {} entries, which is the limit", kMaxEntries);
    std::array<char, 1024> buffer{};
    unz_file_info64 info{};
    status =
        unzGetCurrentFileInfo64(file_.get(), &info, buffer.data(), buffer.size() - 1, nullptr, 0, nullptr, 0);
    if (status != UNZ_OK) break;
    const std::string name = buffer.data();
    fingerprint_ = digest(fmt::format("{} {} {}", name, info.uncompressed_size, info.crc), fingerprint_);
    if (count == 0) folder_ = name.substr(0, name.find('/') + 1);
    offsets_[name] = unzGetOffset64(file_.get());
    status = unzGoToNextFile(file_.get());
  }
  require(status == UNZ_END_OF_LIST_OF_FILE, "its archive's directory is damaged");
}

std::string ZipArchive::read(const std::string& name) {
  require(contains(name), "its archive lacks the entry '{}'", name);
  return read_entry(folder_ + name);
}

std::string ZipArchive::read_entry(const std::string& name) {
  const auto require_intact = [&](bool condition) {
    require(condition, "its archive's entry '{}' is damaged", name);
  };
  unz_file_info64 info{};
  require_intact(unzSetOffset64(file_.get(), offsets_.at(name)) == UNZ_OK &&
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

void ZipArchive::unpack(const std::filesystem::path& folder) {
  const auto path_of = [](std::string name) {
    std::ranges::replace(name, '\\', '/');
    return std::filesystem::path(name);
  };
  for (const auto& [name, offset] : offsets_) {
    const std::filesystem::path path = path_of(name);
    require(!name.empty() && path.is_relative() && std::ranges::count(path, "..") == 0,
            "its entry '{:.200}' names a place outside the archive", name);
  }
  for (const auto& [name, offset] : offsets_) {
    const std::filesystem::path path = folder / path_of(name);
    std::filesystem::create_directories(path.parent_path());
    if (!path.has_filename()) continue;
    std::ofstream file(path, std::ios::binary);
    require(static_cast<bool>(file << read_entry(name) << std::flush), "cannot write {}", path.string());
  }
}

bool write_zip(const std::filesystem::path& path, std::span<const FileToWrite> files,
               const std::function<bool(std::int64_t)>& goes_on) {
  constexpr unsigned kUtf8Names = 1U << 11U;
  const auto close = [](void* archive) { return zipClose(archive, nullptr); };
  std::unique_ptr<void, decltype(close)> archive(zipOpen64(path.c_str(), APPEND_STATUS_CREATE));
  const auto expect = [&](bool holds) { require(holds, "{}: cannot write the archive", path.string()); };
  expect(archive != nullptr);
  // The format's first day, so that the same files give the same bytes.
  const zip_fileinfo date = {.tmz_date = {.tm_mday = 1, .tm_year = 1980}};
  for (std::int64_t index = 0; index < std::ssize(files); ++index) {
    const std::string bytes = files[index].bytes();
    expect(zipOpenNewFileInZip4(archive.get(), files[index].name.c_str(), &date, nullptr, 0, nullptr, 0,
                                nullptr, Z_DEFLATED, Z_BEST_SPEED, 0, -MAX_WBITS, DEF_MEM_LEVEL,
                                Z_DEFAULT_STRATEGY, nullptr, 0, 0, kUtf8Names) == ZIP_OK &&
           zipWriteInFileInZip(archive.get(), bytes.data(), static_cast<unsigned>(bytes.size())) == ZIP_OK &&
           zipCloseFileInZip(archive.get()) == ZIP_OK);
    if (!goes_on(index + 1)) return false;
  }
  expect(close(archive.release()) == ZIP_OK);
  return true;
}

}  // namespace lode
