// The ASPRS's format, versions 1.0 to 1.5. Every kind of record begins with x, y and z as 32-bit integers,
// which the header scales and offsets, and a 16-bit intensity.

#include <array>

#include "data/byte_reader.h"
#include "data/scan_formats.h"
#include "scans/scan_builder.h"

namespace lode {
namespace {

// Places in the header.
constexpr std::size_t kVersion = 24, kStartOfPoints = 96, kRecordFormat = 104, kRecordBytes = 105,
                      kPoints = 107, kScales = 131, kOffsets = 155, kStartOfWaveforms = 227,
                      kStartOfExtendedRecords = 235, kPointsSinceVersion4 = 247;

/// The least size of each format of record.
constexpr std::array<std::uint64_t, 11> kSizes = {20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};
/// From this format on, the return's number has four bits and the class a byte of its own.
constexpr std::uint64_t kFirstWideFormat = 6;

template <class T>
T value_at(std::string_view bytes, std::size_t place) {
  ByteReader reader(bytes);
  reader.take(place);
  return reader.get<T>();
}

/// Waveforms and extended records may follow the points.
std::uint64_t end_of_points(std::string_view bytes, int minor) {
  std::uint64_t end = bytes.size();
  for (const auto& [since, place] :
       {std::pair(3, kStartOfWaveforms), std::pair(4, kStartOfExtendedRecords)}) {
    const std::uint64_t start = minor >= since ? value_at<std::uint64_t>(bytes, place) : 0;
    if (start > 0) end = std::min(end, start);
  }
  return end;
}

}  // namespace

PointCloud parse_las(std::string_view bytes, const ScanSource& source) {
  require(bytes.starts_with("LASF"), "it does not begin with LASF, so it is no LAS file");
  const auto [major, minor] = value_at<std::array<std::uint8_t, 2>>(bytes, kVersion);
  require(major == 1 && minor <= 5, "it has version {}.{} of LAS, but Lode reads 1.0 to 1.5", major, minor);
  const std::uint64_t format = value_at<std::uint8_t>(bytes, kRecordFormat);
  require(
      format < 64,
      "it is compressed (LAZ). Unpack it first: laszip -i SCAN.laz -o SCAN.las, or pdal translate SCAN.laz "
      "SCAN.las");
  const std::uint64_t size = value_at<std::uint16_t>(bytes, kRecordBytes);
  require(format < kSizes.size() && size >= kSizes.at(format),
          "there is no record of the format {} with {} bytes", format, size);
  std::uint64_t points = minor >= 4 ? value_at<std::uint64_t>(bytes, kPointsSinceVersion4) : 0;
  if (points == 0) points = value_at<std::uint32_t>(bytes, kPoints);
  const auto scales = value_at<std::array<double, 3>>(bytes, kScales);
  const auto offsets = value_at<std::array<double, 3>>(bytes, kOffsets);

  ByteReader file(bytes);
  file.take(value_at<std::uint32_t>(bytes, kStartOfPoints));
  const std::string_view records = file.take(points, size);
  if (const std::uint64_t end = end_of_points(bytes, minor);
      end > file.position() && holds_points(file.rest().substr(0, end - file.position()), size))
    source.warn_of_surplus(points);
  std::uint64_t withheld = 0;
  const bool is_wide = format >= kFirstWideFormat;
  ScanBuilder builder({"x", "y", "z", "intensity", "return_number", "classification"});
  for (std::uint64_t point = 0; point < points; ++point) {
    ByteReader record(records.substr(point * size, size));
    std::array<double, 6> values{};
    for (std::size_t axis = 0; axis < 3; ++axis)
      values[axis] = record.get<std::int32_t>() * scales[axis] + offsets[axis];
    values[3] = record.get<std::uint16_t>();
    const auto flags = record.get<std::array<std::uint8_t, 3>>();
    // The standard counts a withheld point as deleted. Version 1.0 has no such flag.
    if ((flags[1] & (is_wide ? 4 : 128)) != 0 && minor > 0) {
      ++withheld;
      continue;
    }
    values[4] = flags[0] & (is_wide ? 15 : 7);
    values[5] = is_wide ? flags[2] : flags[1] & 31;
    builder.add(values);
  }
  if (points > 0 && withheld == points) source.warn("all its points are flagged as withheld, so it is empty");
  return std::move(builder).finish();
}

}  // namespace lode
