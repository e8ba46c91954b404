#include "pages/page.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/embedded_file.h"
#include "view/shown_frame.h"

namespace lode {

std::span<const EmbeddedFile> page_files();

namespace {

std::string_view page_file(std::string_view path) {
  return std::ranges::find(page_files(), path, &EmbeddedFile::path)->text;
}

/// JSON that cannot end the script element that holds it.
std::string in_script(const Json& content) {
  std::string safe;
  for (const char letter : json_text(content)) safe += letter == '<' ? "\\u003c" : std::string(1, letter);
  return safe;
}

}  // namespace

std::string interactive_page(const std::string& name, Json content) {
  for (std::size_t kind = 0; kind < kKindNames.size(); ++kind) {
    const auto [red, green, blue] = kKindColours[kind];
    content["kinds"].push_back(
        {{"name", kKindNames[kind]}, {"colour", fmt::format("#{:02x}{:02x}{:02x}", red, green, blue)}});
  }
  return fmt::format(R"({}<script id="content" type="application/json">{}</script>)"
                     "\n<script>\n{}</script>\n",
                     page_file(name + ".html"), in_script(content), page_file(name + ".js"));
}

Json box_numbers(const Box& box) {
  Json numbers;
  for (const double number : {box.x, box.y, box.z, box.length, box.width, box.height, box.yaw})
    numbers.push_back(std::round(1e3 * number) / 1e3);
  return numbers;
}

}  // namespace lode
