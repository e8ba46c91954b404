#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>

namespace lode {

/// `contains` and `read` take names within the folder of the first entry, as PyTorch has them.
class ZipArchive {
 public:
  static constexpr std::int64_t kMaxEntries = 100'000;

  /// All reads together may unpack `budget` bytes.
  ZipArchive(const std::filesystem::path& path, std::int64_t budget);

  bool contains(const std::string& name) const { return offsets_.contains(folder_ + name); }
  /// Memory grows with what is unpacked, whatever size the archive claims. Checks the entry's CRC.
  std::string read(const std::string& name);

  /// Of the names, sizes and checksums of all entries.
  std::uint64_t fingerprint() const { return fingerprint_; }
  /// Writes plain files only. Fails, before it writes any, if a name would lead out of the folder.
  void unpack(const std::filesystem::path& folder);

 private:
  std::string read_entry(const std::string& name);

  std::unique_ptr<void, int (*)(void*)> file_;
  std::int64_t budget_;
  std::int64_t unpacked_ = 0;
  std::uint64_t fingerprint_ = 0;
  std::string folder_;
  /// Of each entry's record in the archive's directory.
  std::map<std::string, std::uint64_t> offsets_;
};

/// Of an entry, or of a file in a folder. The bytes are made only when they are written.
struct FileToWrite {
  std::string name;
  std::function<std::string()> bytes;
};

/// `goes_on` is told how many are written. If it says no, the file is not whole.
bool write_zip(const std::filesystem::path& path, std::span<const FileToWrite> files,
               const std::function<bool(std::int64_t done)>& goes_on);

}  // namespace lode
