// A range image has a row for each beam, from the highest down, and a column for each step of a clockwise
// turn that begins behind the vehicle. Its channels are range, intensity, elongation and a flag.

#define ZLIB_CONST
#include <zlib.h>

#include <memory>

#include "data/binary_table.h"
#include "data/waymo_format.h"
#include "waymo/wire.h"

namespace lode {
namespace {

/// The largest real one, the poses of the top laser, has 4 MB.
constexpr std::size_t kMaxMatrixBytes = 32 << 20;

std::string inflated(std::string_view packed) {
  z_stream stream = {.next_in = reinterpret_cast<const Bytef*>(packed.data()),
                     .avail_in = static_cast<uInt>(packed.size())};
  require(inflateInit(&stream) == Z_OK, "there is no memory to unpack a range image");
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::string bytes;
  for (int status = Z_OK; status != Z_STREAM_END;) {
    require(bytes.size() < kMaxMatrixBytes, "a range image unpacks to more than {} bytes, which is the limit",
            kMaxMatrixBytes);
    bytes.resize(std::max<std::size_t>(2 * bytes.size(), 4096));
    stream.next_out = reinterpret_cast<Bytef*>(&bytes[stream.total_out]);
    stream.avail_out = bytes.size() - stream.total_out;
    status = inflate(&stream, Z_NO_FLUSH);
    require(status == Z_STREAM_END || (status == Z_OK && stream.avail_out == 0), "a range image is damaged");
  }
  bytes.resize(stream.total_out);
  return bytes;
}

struct PixelMatrix {
  std::int64_t rows = 0, columns = 0, channels = 0;
  std::vector<float> values;

  const float* at(std::int64_t row, std::int64_t column) const {
    return &values[(row * columns + column) * channels];
  }
};

/// From a compressed MatrixFloat message. It may be empty.
PixelMatrix parse_matrix(std::string_view packed, std::int64_t channels) {
  PixelMatrix matrix;
  if (packed.empty()) return matrix;
  std::vector<std::int64_t> shape;
  const std::string message = inflated(packed);
  for_each_field(message, [&](const WireField& field) {
    if (field.number() == 1) field.append_to(matrix.values);
    if (field.number() != 2) return;
    for_each_field(field.bytes(), [&](const WireField& size) {
      if (size.number() == 1) size.append_integers_to(shape);
    });
  });
  if (matrix.values.empty()) return matrix;
  const auto is_side = [](std::int64_t size) { return size > 0 && size < (1 << 20); };
  require(shape.size() == 3 && std::ranges::all_of(shape, is_side) && shape[2] >= channels &&
              shape[0] * shape[1] * shape[2] == std::ssize(matrix.values),
          "a range image has {} values, which do not fit its shape with {} channels", matrix.values.size(),
          channels);
  return {shape[0], shape[1], shape[2], std::move(matrix.values)};
}

struct Turn {
  double cos, sin;

  explicit Turn(double angle) : cos(math::cos(angle)), sin(math::sin(angle)) {}
};

/// From roll, pitch, yaw, x, y, z.
Affine pose_at(const float* values) {
  const Turn r(values[0]);
  const Turn p(values[1]);
  const Turn y(values[2]);
  return {{y.cos * p.cos, y.cos * p.sin * r.sin - y.sin * r.cos, y.cos * p.sin * r.cos + y.sin * r.sin,
           values[3],  //
           y.sin * p.cos, y.sin * p.sin * r.sin + y.cos * r.cos, y.sin * p.sin * r.cos - y.cos * r.sin,
           values[4],  //
           -p.sin, p.cos * r.sin, p.cos * r.cos, values[5]}};
}

double inclination_of(const WaymoLaser& laser, std::int64_t row, std::int64_t rows) {
  const std::int64_t beam = rows - 1 - row;
  if (!laser.inclinations.empty()) return laser.inclinations[beam];
  return laser.lowest +
         (static_cast<double>(beam) + 0.5) / static_cast<double>(rows) * (laser.highest - laser.lowest);
}

void add_points(const WaymoLaser& laser, const PixelMatrix& image, const PixelMatrix& poses,
                const Affine& map_to_vehicle, PointCloud& cloud) {
  if (image.values.empty()) return;
  require(laser.inclinations.empty() || std::ssize(laser.inclinations) == image.rows,
          "the laser {} has {} beams, but its range image {} rows", laser.name, laser.inclinations.size(),
          image.rows);
  require(poses.values.empty() || (poses.rows == image.rows && poses.columns == image.columns),
          "the poses of the laser {} have another size than its range image", laser.name);
  // The columns are counted from the vehicle's heading, not from the laser's own.
  const double mounting = math::atan2(laser.to_vehicle.rows[4], laser.to_vehicle.rows[0]);
  std::vector<Turn> azimuths;
  for (std::int64_t column = 0; column < image.columns; ++column) {
    const double share = (static_cast<double>(column) + 0.5) / static_cast<double>(image.columns);
    azimuths.emplace_back(math::kPi * (1 - 2 * share) - mounting);
  }
  for (std::int64_t row = 0; row < image.rows; ++row) {
    const Turn up(inclination_of(laser, row, image.rows));
    for (std::int64_t column = 0; column < image.columns; ++column) {
      const float* const pixel = image.at(row, column);
      if (!(pixel[0] > 0)) continue;
      const double flat = pixel[0] * up.cos;
      Vector3 point =
          laser.to_vehicle({flat * azimuths[column].cos, flat * azimuths[column].sin, pixel[0] * up.sin});
      // The vehicle moves while the laser turns.
      if (!poses.values.empty()) point = map_to_vehicle(pose_at(poses.at(row, column))(point));
      cloud.values.insert(cloud.values.end(),
                          {narrowed(point.x), narrowed(point.y), narrowed(point.z), pixel[1], pixel[2]});
    }
  }
}

}  // namespace

PointCloud points_of(const WaymoFrame& frame) {
  PointCloud cloud;
  cloud.fields.emplace_back("elongation");
  for (const WaymoLaser& laser : frame.lasers) {
    const PixelMatrix poses = parse_matrix(laser.pixel_poses, 6);
    for (const std::string_view image : laser.returns)
      add_points(laser, parse_matrix(image, 3), poses, frame.vehicle_to_map.inverse(), cloud);
    require(cloud.size() <= kMaxScanPoints / 10, "a frame has more than {} points, which is the limit",
            kMaxScanPoints / 10);
  }
  cloud.drop_non_finite();
  return cloud;
}

}  // namespace lode
