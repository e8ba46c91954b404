#include <bit>

#include "data/text_table.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

void append_utf8(std::string& text, std::uint32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned trailing = 1 + static_cast<unsigned>(code >= 0x800) + static_cast<unsigned>(code >= 0x10000);
  text += static_cast<char>((0xff80U >> trailing) | (code >> (6 * trailing)));
  for (unsigned i = trailing; i-- > 0;) text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3fU));
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t at) {
    const std::uint32_t first = static_cast<unsigned char>(bytes[at]);
    const std::uint32_t second = static_cast<unsigned char>(bytes[at + 1]);
    return big_endian ? first << 8U | second : second << 8U | first;
  };
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    std::uint32_t code = unit(at);
    if ((code & 0xfc00U) == 0xd800U && at + 3 < bytes.size() && (unit(at + 2) & 0xfc00U) == 0xdc00U) {
      at += 2;
      code = 0x10000 + ((code & 0x3ffU) << 10U | (unit(at) & 0x3ffU));
    }
    append_utf8(text, code);
  }
  return text;
}

}  // namespace

bool is_utf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size();) {
    const auto lead = static_cast<unsigned char>(text[i++]);
    const int length = std::countl_one(lead);
    if (length == 0) continue;
    if (length == 1 || length > 4) return false;
    unsigned code = lead & (0x7fU >> length);
    for (int part = 1; part < length; ++part, ++i) {
      if (i == text.size() || std::countl_one(static_cast<unsigned char>(text[i])) != 1) return false;
      code = code << 6U | (static_cast<unsigned char>(text[i]) & 0x3fU);
    }
    const unsigned least = length == 2 ? 0x80 : 1U << (5 * length - 4);
    if (code < least || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) return false;
  }
  return true;
}

std::string read_text(const std::filesystem::path& path, std::int64_t max_bytes) {
  return decode_text(read_file(path, max_bytes), path.string());
}

std::string decode_text(std::string bytes, std::string_view source) {
  std::string text = std::move(bytes);
  // Without a byte-order mark, UTF-16 shows in the zero byte of its first letter.
  if (text.size() >= 2 && text.size() % 2 == 0) {
    const bool big_endian = text.starts_with("\xfe\xff") || text[0] == '\0';
    if (big_endian || text.starts_with("\xff\xfe") || text[1] == '\0') text = from_utf16(text, big_endian);
  }
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  std::string_view unmarked = text;
  while (unmarked.starts_with(kByteOrderMark)) unmarked.remove_prefix(kByteOrderMark.size());
  text.erase(0, text.size() - unmarked.size());
  if (text.ends_with('\x1a')) text.pop_back();  // DOS's end-of-file mark
  require(text.find('\0') == std::string::npos, "{}: this is not text in UTF-8 or UTF-16. Save it as UTF-8",
          source);
  return text;
}

}  // namespace lode
