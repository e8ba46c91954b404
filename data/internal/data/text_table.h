#pragma once

// The one way in for text files of words and numbers, however an editor or a spreadsheet saved them.

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

inline constexpr std::int64_t kMaxTextBytes = std::int64_t{64} << 20;

/// A text file as UTF-8. It may be UTF-16, and may start with a byte-order mark.
std::string read_text(const std::filesystem::path& path, std::int64_t max_bytes = kMaxTextBytes);
/// The same for bytes that `source` names in errors.
std::string decode_text(std::string bytes, std::string_view source);

bool is_utf8(std::string_view text);
bool has_digit(std::string_view text);

/// Counted as TextTable counts them, without their ends.
std::vector<std::string_view> lines_of(std::string_view text);

/// The finite number, within float's range, that is all of `text`. The decimal mark may be a comma.
std::optional<double> parse_number(std::string_view text);

/// As parse_number, but a missing or infinite reading is a NaN.
std::optional<double> parse_reading(std::string_view text);

/// A name as one field of a text file. Blanks, separators, quotes and # become underscores, as does a first
/// letter with which a spreadsheet's formula begins.
std::string as_field(std::string_view name);
/// A name as one field that reads back unchanged.
std::string quoted_field(std::string_view name);
/// The same for all names that same_name takes for equal.
std::string folded_name(std::string_view name);

/// Whether two names are equal as fields, whatever their letter case.
bool same_name(std::string_view a, std::string_view b);

/// The lines of a text, split into fields by blanks, commas or semicolons. Lines may end in LF, CRLF or CR.
/// Blank lines and comments, which start with #, are left out.
class TextTable {
 public:
  struct Row {
    std::int64_t line;
    std::vector<std::string> fields;
    /// NumPy writes a header as a comment. One above the data that names an x is given as a row.
    bool is_comment = false;
  };

  /// `source` names the text in errors.
  TextTable(std::string_view text, std::string source);
  explicit TextTable(const std::filesystem::path& path) : TextTable(read_text(path), path.string()) {}

  const std::string& source() const { return source_; }
  const std::vector<Row>& rows() const { return rows_; }
  /// Drops the title and header rows above the first row of numbers, and returns the names in the header.
  std::vector<std::string> drop_heading();
  /// Drops the rows above the first that has content, if there is one.
  void drop_rows_before(const std::function<bool(const Row&)>& has_content);

  /// Fails unless the field is a number. `meaning` names it in the error.
  double number(const Row& row, std::size_t field, std::string_view meaning) const;
  [[noreturn]] void fail_at(const Row& row, std::string_view problem) const;

 private:
  std::string source_;
  std::vector<Row> rows_;
};

/// The rows of a TextTable one at a time, for a text too long to keep them all.
class RowReader {
 public:
  explicit RowReader(std::string_view text, std::int64_t first_line = 1);

  std::optional<TextTable::Row> next();

 private:
  std::string text_;
  std::size_t position_ = 0;
  std::int64_t line_;
  bool is_above_data_ = true;
};

/// Whether a row is mostly words, as a title or a header is.
bool is_heading(const TextTable::Row& row);

/// The columns' names, folded and without their units, from the last of these rows that names an x.
std::vector<std::string> header_among(std::span<const TextTable::Row> heading,
                                      const TextTable::Row* first_data);

}  // namespace lode
