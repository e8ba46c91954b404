#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>

namespace lode {

/// An archive whose entries all lie in one folder, of any name. Names are relative to that folder.
class ZipArchive {
 public:
  static constexpr std::int64_t kMaxEntries = 100'000;

  /// All reads together may unpack `budget` bytes.
  ZipArchive(const std::filesystem::path& path, std::int64_t budget);

  bool contains(const std::string& name) const { return offsets_.contains(folder_ + name); }
  /// Memory grows with what is unpacked, whatever size the archive claims. Checks the entry's CRC.
  std::string read(const std::string& name);

 private:
  std::unique_ptr<void, int (*)(void*)> file_;
  std::int64_t budget_;
  std::int64_t unpacked_ = 0;
  std::string folder_;
  /// Of each entry's record in the archive's directory.
  std::map<std::string, std::uint64_t> offsets_;
};

}  // namespace lode
