#include "mining/html.h"

#include <fmt/core.h>

#include <cstdint>

#include "report/style.h"

namespace lode {

std::string escaped(std::string_view text) {
  constexpr std::string_view kMarkup = "&<>\"'";
  std::string safe;
  for (const char letter : text) {
    if (kMarkup.find(letter) != std::string_view::npos) {
      safe += fmt::format("&#{};", static_cast<int>(letter));
    } else {
      const bool is_control = static_cast<unsigned char>(letter) < ' ' && letter != '\n' && letter != '\t';
      safe += is_control ? ' ' : letter;
    }
  }
  return safe;
}

std::string section(std::string_view title, std::string_view introduction, std::string_view cards,
                    std::string_view style) {
  if (cards.empty()) return "";
  return fmt::format("<h2>{}</h2><p>{}</p>\n<div class=\"grid {}\">\n{}</div>\n", title, introduction, style,
                     cards);
}

std::string folded(std::string_view title, std::string_view html) {
  return html.empty() ? "" : fmt::format("<details><summary>{}</summary>{}</details>\n", title, html);
}

std::string page_html(std::string_view title, bool is_simulated, std::string_view body) {
  constexpr std::string_view kNotice =
      "<p class=\"notice\"><b>This data is simulated.</b> The scores do not tell how the model does on "
      "real scans.</p>\n";
  return fmt::format(
      "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src "
      "'unsafe-inline'\">\n"
      "<title>{0}</title>\n<style>{1}</style></head>\n<body>\n<h1>{0}</h1>\n{2}{3}</body></html>\n",
      escaped(title), kReportStyle, is_simulated ? kNotice : "", body);
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t start = 0; start < bytes.size(); start += 3) {
    const std::string_view group = bytes.substr(start, 3);
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < 3; ++i)
      bits = bits << 8U | (i < group.size() ? static_cast<unsigned char>(group[i]) : 0U);
    for (std::size_t i = 0; i < 4; ++i)
      text += i <= group.size() ? kDigits[(bits >> (18 - 6 * i)) & 63U] : '=';
  }
  return text;
}

}  // namespace lode
