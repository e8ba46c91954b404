#include <utf8cpp/utf8.h>
#include <utf8proc.h>

#include <cstdlib>
#include <memory>

#include "data/text_table.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {

bool is_utf8(std::string_view text) {
  return utf8::is_valid(text);
}

std::string composed(std::string_view text) {
  utf8proc_uint8_t* bytes = nullptr;
  const auto size = utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text),
                                 &bytes, UTF8PROC_COMPOSE);
  const std::unique_ptr<void, void (*)(void*)> owner(bytes, std::free);
  return size < 0 ? std::string(text) : std::string(bytes, bytes + size);
}

std::string read_text(const std::filesystem::path& path, std::int64_t max_bytes) {
  return decode_text(read_file(path, max_bytes), path.string());
}

std::string decode_text(std::string bytes, std::string_view source) {
  constexpr const char* kNoText = "{}: this is not text in UTF-8 or UTF-16. Save it as UTF-8";
  std::string text = std::move(bytes);
  // Without a byte-order mark, UTF-16 shows in the zero byte of its first letter.
  const bool is_even = !text.empty() && text.size() % 2 == 0;
  const bool big_endian = is_even && (text.starts_with("\xfe\xff") || text[0] == '\0');
  if (big_endian || (is_even && (text.starts_with("\xff\xfe") || text[1] == '\0'))) {
    for (std::size_t at = 0; big_endian && at < text.size(); at += 2) std::swap(text[at], text[at + 1]);
    std::u16string units(text.size() / 2, 0);
    text.copy(reinterpret_cast<char*>(units.data()), text.size());
    try {
      text = utf8::utf16to8(units);
    } catch (const utf8::exception&) {
      fail(kNoText, source);
    }
  }
  std::string_view unmarked = text;
  while (utf8::starts_with_bom(unmarked)) unmarked.remove_prefix(std::size(utf8::bom));
  text.erase(0, text.size() - unmarked.size());
  if (text.ends_with('\x1a')) text.pop_back();  // DOS's end-of-file mark
  require(text.find('\0') == std::string::npos, kNoText, source);
  return text;
}

}  // namespace lode
