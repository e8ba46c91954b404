// Stanford's format. The header lists elements, each with a count and properties, and their data follow in
// that order. The points are the element `vertex`.

#include <algorithm>

#include "data/byte_reader.h"
#include "data/scan_formats.h"
#include "formats/problems.h"
#include "scans/scan_builder.h"

namespace lode {
namespace {

struct Property {
  std::string name;
  NumberType type;
  /// Set for a list, whose length precedes its values.
  std::optional<NumberType> length;
};

struct Element {
  std::string name;
  std::uint64_t count;
  std::vector<Property> properties;
};

struct Header {
  std::string format;
  std::vector<Element> elements;
  std::int64_t lines = 0;
};

NumberType type_at(const TextTable::Row& row, std::size_t field, const Header& header) {
  struct Name {
    std::string_view old, sized;
    NumberType type;
  };
  constexpr Name kNames[] = {{"char", "int8", {'i', 1}},     {"uchar", "uint8", {'u', 1}},
                             {"short", "int16", {'i', 2}},   {"ushort", "uint16", {'u', 2}},
                             {"int", "int32", {'i', 4}},     {"uint", "uint32", {'u', 4}},
                             {"long", "int64", {'i', 8}},    {"ulong", "uint64", {'u', 8}},
                             {"float", "float32", {'f', 4}}, {"double", "float64", {'f', 8}}};
  for (const auto& [old, sized, type] : kNames) {
    if (same_name(row.fields[field], old) || same_name(row.fields[field], sized))
      return {type.kind, type.bytes, header.format == "binary_big_endian"};
  }
  fail("line {}: there is no type '{:.40}'", row.line, row.fields[field]);
}

void add_property(const TextTable::Row& row, Header& header) {
  const bool is_list = row.fields.size() == 5 && same_name(row.fields[1], "list");
  require(!header.elements.empty() && (is_list || row.fields.size() == 3),
          "line {}: expected `property TYPE NAME` below an element", row.line);
  header.elements.back().properties.push_back(
      {row.fields.back(), type_at(row, is_list ? 3 : 1, header),
       is_list ? std::optional(type_at(row, 2, header)) : std::nullopt});
}

Header read_header(ByteReader& reader) {
  constexpr std::int64_t kMaxLines = 10'000;
  Header header;
  while (true) {
    require(++header.lines <= kMaxLines && reader.rest().find('\n') != std::string_view::npos,
            "its header has no line end_header, so it is no PLY file");
    const std::optional<TextTable::Row> row = RowReader(reader.line(), header.lines, TextKind::words).next();
    const std::string key = row ? folded_name(row->fields[0]) : "";
    if (key == "end_header") break;
    if (key == "format" && row->fields.size() > 1) header.format = folded_name(row->fields[1]);
    if (key == "property") add_property(*row, header);
    if (key != "element") continue;
    const std::uint64_t count = parse_count(*row, 2);
    header.elements.push_back({folded_name(row->fields[1]), count, {}});
  }
  require(header.format == "ascii" || header.format == "binary_little_endian" ||
              header.format == "binary_big_endian",
          "its format is '{:.40}', but must be ascii, binary_little_endian or binary_big_endian",
          header.format);
  return header;
}

void skip(ByteReader& reader, const Element& element) {
  for (std::uint64_t done = 0; done < element.count && !element.properties.empty(); ++done) {
    for (const auto& [name, type, length] : element.properties) {
      const double values = length ? length->load(&reader.take(length->bytes).front()) : 1;
      require(values >= 0 && values <= 1e9, "a list of the element {:.40} has the length {}", element.name,
              values);
      reader.take(static_cast<std::uint64_t>(values), type.bytes);
    }
  }
}

/// False if the text ends too early.
bool skip(RowReader& rows, const Element& element) {
  for (std::uint64_t done = 0; done < element.count && !element.properties.empty(); ++done) {
    if (!rows.next()) return false;
  }
  return true;
}

}  // namespace

PointCloud parse_ply(std::string_view bytes, const ScanSource& source) {
  ByteReader reader(bytes);
  const Header header = read_header(reader);
  const auto vertices = std::ranges::find(header.elements, "vertex", &Element::name);
  require(vertices != header.elements.end() && !vertices->properties.empty(),
          "it has no element vertex, so no points");
  const std::span<const Element> before(header.elements.begin(), vertices);
  const std::span<const Element> after(vertices + 1, header.elements.end());

  BinaryTable table = {.rows = vertices->count};
  std::vector<std::string> names;
  std::uint64_t record = 0;
  for (const auto& [name, type, length] : vertices->properties) {
    require(!length, "the vertices' property {:.40} is a list. Save the scan without it", name);
    table.columns.push_back({name, type, record});
    names.push_back(name);
    record += type.bytes;
  }
  if (header.format == "ascii") {
    RowReader rows(reader.rest(), header.lines + 1, TextKind::words);
    for (const Element& element : before)
      require(skip(rows, element), "it is cut off within the element {:.40}", element.name);
    PointCloud cloud = scan_of(rows, names, table.rows);
    for (const Element& element : after) skip(rows, element);
    if (rows.next()) source.warn_of_surplus(table.rows);
    return cloud;
  }
  for (const Element& element : before) skip(reader, element);
  for (BinaryColumn& column : table.columns) column.stride = record;
  table.bytes = reader.take(table.rows, record);
  // Damaged faces do not harm the points.
  Problems().attempt([&] {
    for (const Element& element : after) skip(reader, element);
    if (holds_points(reader.rest(), record)) source.warn_of_surplus(table.rows);
  });
  return scan_of(table);
}

}  // namespace lode
