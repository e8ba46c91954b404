// The Point Cloud Library's format: lines of `KEY values`, of which DATA is the last, and then the points.
//
//   ascii              a line for each point
//   binary             a record for each point
//   binary_compressed  two 32-bit sizes, then LZF. Unpacked, it lies field by field

#ifndef LODE_WITHOUT_LZF
#include <lzf.h>
#endif

#include <map>

#include "data/byte_reader.h"
#include "data/scan_formats.h"
#include "engine/digest.h"
#include "engine/spelling.h"
#include "scans/scan_builder.h"

namespace lode {
namespace {

class Header {
 public:
  explicit Header(ByteReader& reader) {
    constexpr std::int64_t kMaxLines = 1000;
    while (!rows_.contains("data")) {
      require(++lines_ <= kMaxLines && reader.rest().find('\n') != std::string_view::npos,
              "its header has no line DATA, so it is no PCD file");
      if (const std::optional<TextTable::Row> row = RowReader(reader.line(), lines_, TextKind::words).next())
        rows_[folded_name(row->fields[0])] = *row;
    }
  }

  std::int64_t lines() const { return lines_; }
  bool has(const std::string& key) const { return rows_.contains(folded_name(key)); }

  const TextTable::Row& row(const std::string& key) const {
    require(has(key), "its header has no line {}", key);
    return rows_.at(folded_name(key));
  }

  const TextTable::Row& row(const std::string& key, std::size_t values) const {
    const TextTable::Row& found = row(key);
    require(found.fields.size() == values + 1, "line {}: {} has {} values, but needs {}", found.line, key,
            found.fields.size() - 1, values);
    return found;
  }

  std::uint64_t points() const {
    if (has("POINTS")) return parse_count(row("POINTS"), 1);
    const auto side = [&](const char* key) {
      return std::min<std::uint64_t>(parse_count(row(key), 1), 1U << 31U);
    };
    return side("WIDTH") * side("HEIGHT");
  }

 private:
  std::map<std::string, TextTable::Row> rows_;
  std::int64_t lines_ = 0;
};

struct Field {
  std::string name;
  NumberType type;
  std::uint64_t count;

  bool is_padding() const { return name == "_"; }
  /// Empty for what is left out. A colour is three bytes that pose as one number.
  std::string name_of(std::uint64_t part) const {
    if (is_padding() || same_name(name, "rgb") || same_name(name, "rgba")) return "";
    return count == 1 ? name : fmt::format("{}_{}", name, part);
  }
};

std::vector<Field> fields_of(const Header& header) {
  const std::vector<std::string>& names = header.row("FIELDS").fields;
  const std::size_t count = names.size() - 1;
  std::vector<Field> fields;
  std::uint64_t values = 0;
  for (std::size_t place = 1; place <= count; ++place) {
    const TextTable::Row& types = header.row("TYPE", count);
    const Field field = {names[place],
                         {folded_name(types.fields[place])[0], parse_count(header.row("SIZE", count), place)},
                         header.has("COUNT") ? parse_count(header.row("COUNT", count), place) : 1};
    require(field.type.exists(),
            "line {}: the field {:.40} has the type {:.8} of {} bytes, which does not exist", types.line,
            field.name, types.fields[place], field.type.bytes);
    values += field.count;
    require(values <= kMaxColumns, "a point has more than {} values, which is the limit", kMaxColumns);
    fields.push_back(field);
  }
  require(values > 0, "its points have no fields");
  return fields;
}

std::uint64_t record_bytes(const std::vector<Field>& fields) {
  std::uint64_t bytes = 0;
  for (const Field& field : fields) bytes += field.count * field.type.bytes;
  return bytes;
}

std::vector<BinaryColumn> columns_of(const std::vector<Field>& fields,
                                     std::optional<std::uint64_t> rows_in_a_block) {
  std::vector<BinaryColumn> columns;
  const std::uint64_t record = record_bytes(fields);
  std::uint64_t first = 0;
  for (const Field& field : fields) {
    const std::uint64_t width = field.count * field.type.bytes;
    for (std::uint64_t part = 0; part < field.count; ++part)
      columns.push_back({field.name_of(part), field.type, first + part * field.type.bytes,
                         rows_in_a_block ? width : record});
    first += width * rows_in_a_block.value_or(1);
  }
  return columns;
}

#ifdef LODE_WITHOUT_LZF
std::size_t lzf_decompress(const void* /*packed*/, std::size_t /*packed_size*/, void* /*bytes*/,
                           std::size_t /*size*/) {
  fail("a static build of Lode reads no compressed PCD. Save it with DATA binary");
}
#endif

PointCloud read_compressed(ByteReader& reader, std::vector<Field> fields, std::uint64_t points) {
  // LZF's longest match turns 3 bytes into 264.
  constexpr std::uint64_t kBestRatio = 88;
  const std::uint64_t packed_size = reader.number(4);
  const std::uint64_t size = reader.number(4);
  const std::string_view packed = reader.take(packed_size);
  const auto fits = [&] {
    const std::uint64_t record = record_bytes(fields);
    return record > 0 && size % record == 0 && size / record == points;
  };
  // The Point Cloud Library leaves padding out here, and other writers keep it.
  if (!fits()) std::erase_if(fields, [](const Field& field) { return field.is_padding(); });
  require(fits(), "its data unpack to {} bytes, which are not {} points of {} bytes", size, points,
          record_bytes(fields));
  require(size <= kBestRatio * packed_size, "its {} compressed bytes cannot hold the {} that it announces",
          packed_size, size);
  std::string bytes(size, '\0');
  require(lzf_decompress(packed.data(), packed.size(), bytes.data(), bytes.size()) == size,
          "its compressed data are damaged. Copy it again");
  return scan_of({columns_of(fields, points), points, bytes});
}

}  // namespace

PointCloud parse_pcd(std::string_view bytes, const ScanSource& source) {
  ByteReader reader(bytes);
  const Header header(reader);
  const std::vector<Field> fields = fields_of(header);
  const std::uint64_t points = header.points();
  const std::vector<BinaryColumn> columns = columns_of(fields, std::nullopt);
  const std::string encoding = folded_name(header.row("DATA", 1).fields[1]);
  if (encoding == "binary" || points == 0) {
    const std::string_view records = reader.take(points, record_bytes(fields));
    if (holds_points(reader.rest(), encoding == "ascii" ? 1 : record_bytes(fields)))
      source.warn_of_surplus(points);
    return scan_of({columns, points, records});
  }
  if (encoding == "binary_compressed") return read_compressed(reader, fields, points);
  require(encoding == "ascii", "line {}: DATA is '{:.40}', but must be ascii, binary or binary_compressed",
          header.lines(), encoding);

  // Text has no padding, though some writers put zeros in its place.
  const std::optional<TextTable::Row> first =
      RowReader(reader.rest().substr(0, reader.rest().find('\n')), 1, TextKind::words).next();
  const bool has_padding = first && first->fields.size() == columns.size();
  std::vector<std::string> names;
  for (const Field& field : fields) {
    for (std::uint64_t part = 0; part < field.count && (has_padding || !field.is_padding()); ++part)
      names.push_back(field.name_of(part));
  }
  RowReader rows(reader.rest(), header.lines() + 1, TextKind::words);
  PointCloud cloud = scan_of(rows, names, points);
  if (const std::optional<TextTable::Row> extra = rows.next())
    fail("line {}: it has more than the {} points that its header announces", extra->line, points);
  return cloud;
}

std::string encode_pcd(const PointCloud& points) {
  const auto each = [&](const char* word) {
    return join(std::vector<std::string>(points.width(), word), " ");
  };
  return fmt::format(
      "# .PCD v0.7\nVERSION 0.7\nFIELDS {}\nSIZE {}\nTYPE {}\nCOUNT {}\nWIDTH {}\nHEIGHT 1\n"
      "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {}\nDATA binary\n{}",
      join(points.fields, " "), each("4"), each("F"), each("1"), points.size(), points.size(),
      bytes_of(points.values));
}

}  // namespace lode
