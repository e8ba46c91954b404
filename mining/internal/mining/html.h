#pragma once

#include <string>
#include <string_view>

namespace lode {

/// Text that stays text, between tags or within a quoted attribute.
std::string escaped(std::string_view text);

/// A heading, a paragraph and a grid of cards, all given as HTML. Empty if there are no cards.
std::string section(std::string_view title, std::string_view introduction, std::string_view cards,
                    std::string_view style = "");

/// HTML that shows only its title until it is clicked. Empty if there is nothing to fold.
std::string folded(std::string_view title, std::string_view html);

/// A whole page in the style of the reports. The title is text, and the body HTML.
std::string page_html(std::string_view title, bool is_simulated, std::string_view body);

std::string base64(std::string_view bytes);

}  // namespace lode
