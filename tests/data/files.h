#pragma once

#include <string>
#include <vector>

#include "engine/digest.h"
#include "engine/files.h"
#include "support/paths.h"

namespace lode::test {

class Files {
 public:
  std::filesystem::path with(const std::string& name, std::string_view bytes) const {
    write_file(folder_ / name, bytes);
    return folder_ / name;
  }
  const std::filesystem::path& root() const { return folder_.path(); }

 private:
  TemporaryFolder folder_;
};

inline std::string replaced(std::string_view original, std::string_view from, std::string_view to) {
  std::string text(original);
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

inline std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes(bytes_of(text));
  for (std::size_t i = 0; big_endian && i < bytes.size(); i += 2) std::swap(bytes[i], bytes[i + 1]);
  return bytes;
}

/// A table of blanks and decimal points, as editors and spreadsheets save it.
inline std::vector<std::string> saved_variants(const std::string& plain) {
  const std::u16string wide(plain.begin(), plain.end());
  return {plain,
          "\xef\xbb\xbf" + plain,
          utf16(u"\ufeff" + wide, false),
          utf16(u"\ufeff" + wide, true),
          replaced(plain, "\n", "\r\n"),
          replaced(plain, "\n", "\n\n"),
          replaced(plain, " ", "\t"),
          replaced(plain, " ", ","),
          replaced(replaced(plain, ".", ","), " ", ";"),
          "Exported on 3 March\n\n" + plain};
}

inline std::filesystem::path sample_file(std::string_view name) {
  return source_folder() / "tests/data/samples" / name;
}

}  // namespace lode::test
