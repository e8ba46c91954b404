#pragma once

// How one line of text falls into fields.

#include "data/text_table.h"

namespace lode {

bool begins_comment(std::string_view text);

/// With the empty fields at its end, and without a comment there.
std::vector<std::string> split(std::string_view line, Separator separator);

std::vector<std::string> without_empty_end(std::vector<std::string> fields);

/// The one among `marks` that sets most numbers apart, or else blanks.
Separator separator_of(std::string_view line, std::string_view marks = ";,\t");

/// For a line that is no row of a table: split at blanks, and at its own commas or semicolons.
std::vector<std::string> words_of(std::string_view line);

}  // namespace lode
