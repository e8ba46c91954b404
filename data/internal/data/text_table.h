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
/// In Unicode's form NFC, so that a letter and its accent are one. What is not UTF-8 stays as it is.
std::string composed(std::string_view text);
/// Without the blanks around it.
std::string_view trimmed(std::string_view text);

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

/// Whether two names are equal as fields, whatever their letter case and Unicode form.
bool same_name(std::string_view a, std::string_view b);

/// What stands between the fields of a table.
struct Separator {
  /// A comma, a semicolon, a tab, or a blank for none of these.
  char mark = ' ';
  bool at_blanks = true;
};

/// A table has one separator, which its first row of numbers shows. Lines of words, such as a key with its
/// values, are split at blanks, commas and semicolons alike.
enum class TextKind : std::uint8_t { table, words };

/// Both are folded, and may be empty.
struct TableColumn {
  std::string name;
  std::string unit;
};

struct TableHeader {
  /// Empty if there is no header. Lode need not know the names.
  std::vector<TableColumn> columns;
  /// A line of units may follow that of the names.
  std::int64_t line = 0, last_line = 0;
  /// A line that is taken for a title, though it has a word for each column.
  std::int64_t doubtful_line = 0;
};

/// The lines of a text, split into fields. Lines may end in LF, CRLF or CR. Blank lines and comments, which
/// start with #, are left out, and so are empty fields at a row's end that no header names.
class TextTable {
 public:
  struct Row {
    std::int64_t line;
    std::vector<std::string> fields;
    /// Whether it is a title or a part of the header.
    bool is_heading = false;
  };

  /// `source` names the text in errors.
  TextTable(std::string_view text, std::string source, TextKind kind = TextKind::table);
  explicit TextTable(const std::filesystem::path& path, TextKind kind = TextKind::table)
      : TextTable(read_text(path), path.string(), kind) {}

  const std::string& source() const { return source_; }
  const std::vector<Row>& rows() const { return rows_; }
  const TableHeader& header() const { return header_; }
  Separator separator() const { return separator_; }
  /// Drops the rows above the first that has content, if there is one.
  void drop_rows_before(const std::function<bool(const Row&)>& has_content);

  /// Fails unless the field is a number. `meaning` names it in the error.
  double number(const Row& row, std::size_t field, std::string_view meaning) const;
  [[noreturn]] void fail_at(const Row& row, std::string_view problem) const;

 private:
  std::string source_;
  std::vector<Row> rows_;
  TableHeader header_;
  Separator separator_;
};

/// The rows of a TextTable one at a time, for a text too long to keep them all.
class RowReader {
 public:
  explicit RowReader(std::string_view text, std::int64_t first_line = 1, TextKind kind = TextKind::table);

  const TableHeader& header() const { return header_; }
  Separator separator() const { return separator_; }
  std::optional<TextTable::Row> next();

 private:
  void survey();

  std::string text_;
  std::size_t position_ = 0;
  std::int64_t line_;
  TextKind kind_;
  Separator separator_;
  TableHeader header_;
  /// The first row of numbers: its line, and how many of its fields are not empty.
  std::int64_t first_row_ = 0;
  std::size_t filled_ = 0;
};

}  // namespace lode
