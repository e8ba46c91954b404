#include <lode/data/point_cloud.h>
#include <lode/data/results.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "data/files.h"
#include "data/folders.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using Names = std::vector<std::string>;
using Floats = std::vector<float>;

/// Points in no order, with these columns: x, y, z, intensity, ring, time.
std::vector<float> scan_values(int points, int columns) {
  constexpr double kRanges[][2] = {{0, 70}, {-40, 40}, {-2, 1}, {0, 1}, {0, 32}, {0, 0.1}};
  RandomStream random(RandomKey(5));
  std::vector<float> values(static_cast<std::size_t>(points) * columns);
  for (int i = 0; i < std::ssize(values); ++i) {
    values[i] = static_cast<float>(random.uniform(kRanges[i % columns][0], kRanges[i % columns][1]));
  }
  return values;
}

TEST_CASE_FIXTURE(Files, "a scan's non-finite points are dropped and counted, and an empty scan is valid") {
  const std::vector<float> values = {1, 2, 3, 0.5F, NAN, 0, 0, 0, 4, 5, 6, 0.25F, 0, 0, 0, INFINITY};
  const PointCloud cloud = read_scan(with("a.bin", bytes_of(values)));
  CHECK(cloud.values == std::vector<float>{1, 2, 3, 0.5F, 4, 5, 6, 0.25F});
  CHECK(cloud.non_finite == 2);
  CHECK(cloud.column("intensity") == 3);
  CHECK_FALSE(cloud.column("ring"));
  CHECK(read_scan(with("empty.bin", "")).size() == 0);
}

TEST_CASE("a table in memory becomes a scan with named columns, finite points and an origin") {
  const PointCloud plain = make_scan(std::vector<double>{1, 2, 3, 0.5, NAN, 0, 0, 0}, 4);
  CHECK(plain.fields == Names{"x", "y", "z", "intensity"});
  CHECK(plain.values == std::vector<float>{1, 2, 3, 0.5F});
  CHECK(plain.non_finite == 1);
  CHECK(make_scan(std::vector<double>{0.5, 3, 2, 1}, 4, {"intensity", "z", "y", "x"}).values == plain.values);
  const PointCloud mapped = make_scan(std::vector<double>{500000.125, 5400000.25, 3}, 3);
  CHECK(mapped.origin.x + mapped.values[0] == 500000.125);
  CHECK(mapped.origin.y + mapped.values[1] == 5400000.25);
  CHECK_THROWS_AS(make_scan(std::vector<double>{1, 2, 3, 4}, 3), Error);
  CHECK_THROWS_AS(make_scan(std::vector<double>{1, 2, 3}, 3, {"x", "y"}), Error);
}

TEST_CASE_FIXTURE(Files, "a raw scan's values tell four columns from five, and any other layout is refused") {
  for (const int points : {101, 600}) {
    const PointCloud five = read_scan(with("five.bin", bytes_of(scan_values(points, 5))));
    CHECK(five.fields == Names{"x", "y", "z", "intensity", "column5"});
    CHECK(five.values == scan_values(points, 5));
  }
  CHECK(read_scan(with("short.pcd.bin", bytes_of(scan_values(4, 5)))).column("ring") == 4);
  // The first size divides by 20.
  check_error([&] { read_scan(with("cut.bin", bytes_of(scan_values(100, 4)).substr(0, 1580))); },
              {"cut.bin", "1580", "cut off"});
  check_error([&] { read_scan(with("cut.bin", bytes_of(scan_values(100, 4)).substr(3))); },
              {"1597", "16 bytes a point"});
  for (const int columns : {3, 6}) {
    check_error([&] { read_scan(with("a.bin", bytes_of(scan_values(600, columns)))); },
                {"look like " + std::to_string(columns) + " values"});
  }
  const std::vector<float> good = scan_values(600, 4);
  CHECK(read_scan(with("a.bin", bytes_of(good))).size() == 600);
  std::vector<double> wide(good.begin(), good.end());
  for (double& value : wide) value /= 3;
  check_error([&] { read_scan(with("a.bin", bytes_of(wide))); }, {"float64"});
  check_error([&] { read_scan(with("a.bin", std::string(160, '1'))); }, {"holds text"});
  check_error([&] { read_scan(with("a.obj", bytes_of(good))); }, {"a.obj", ".pcd, .ply"});
  check_error([&] { read_scan(with("a.e57", bytes_of(good))); }, {"a.e57", "lode-convert"});
}

TEST_CASE_FIXTURE(Files, "a raw scan that lies field by field is refused") {
  constexpr std::size_t kCount = 300;
  for (const int columns : {3, 4, 5}) {
    const Floats rows = scan_values(kCount, columns);
    Floats fields(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) fields[i % columns * kCount + i / columns] = rows[i];
    check_error([&] { read_scan(with("a.bin", bytes_of(fields))); }, {"a.bin", "Transpose it"});
  }
  // No number of columns stands out here either.
  RandomStream random(RandomKey(1));
  Floats noise(4 * kCount);
  for (float& value : noise) value = static_cast<float>(random.uniform(0, 1));
  CHECK(read_scan(with("a.bin", bytes_of(noise))).values == noise);
}

TEST_CASE_FIXTURE(Files,
                  "eight values a point are told from two rows in turn, and read once they are named") {
  const Floats points = scan_values(300, 4);
  Floats padded;
  Floats in_turn;
  for (std::size_t at = 0; at < points.size(); at += 4) {
    const float x = points[at], y = points[at + 1], z = points[at + 2], intensity = points[at + 3];
    padded.insert(padded.end(), {x, y, z, 1, intensity, 0, 0, 0});
    const float angle = static_cast<float>(at) / 200;
    for (const float range : {4.0F, 30.0F})
      in_turn.insert(in_turn.end(), {range * std::cos(angle), range * std::sin(angle), z, intensity});
  }
  const WarningText warnings;
  const std::filesystem::path file = with("a.bin", bytes_of(padded));
  check_error([&] { read_scan(file); }, {"look like 8 values", "--columns"});
  CHECK(read_scan_as(file, {"x", "y", "z", "_", "intensity", "_", "_", "_"}).values == points);
  check_error([&] { read_scan_as(file, Names(7, "_")); }, {"no multiple of 28"});
  CHECK(read_scan(with("b.bin", bytes_of(in_turn))).values == in_turn);
  CHECK(warnings.text().empty());
  read_scan_as(with("c.bin", bytes_of(points)), {"x", "y", "z"});
  CHECK(warnings.has("c.bin: it looks like 4 values a point"));
}

TEST_CASE_FIXTURE(Files, "a raw scan with too many points is refused by its size") {
  const std::filesystem::path file = with("a.bin", bytes_of(scan_values(5000, 4)));
  // Beyond the limit in bytes too, so that the message shows that the file was not read.
  std::filesystem::resize_file(file, std::uint64_t{16} * 200'000'000);
  check_error([&] { read_scan(file); }, {"a.bin", "200000000 points", "tiles"});
}

TEST_CASE_FIXTURE(Files, "a folder's scans are found in order, without hidden files") {
  const std::filesystem::path folder = with("b.BIN", "").parent_path();
  for (const char* name : {"a.bin", "._a.bin", "notes.txt", "b.laz", "b.las", "text/notes.md"})
    with(name, "");
  CHECK(find_scans(folder) == std::vector{folder / "a.bin", folder / "b.BIN", folder / "b.las"});
  CHECK(find_scans(folder / "a.bin") == std::vector{folder / "a.bin"});
  check_error([&] { find_scans(folder / "text"); }, {"no scans"});
  check_error([&] { find_scans(folder / "absent"); }, {"absent", "no such"});
}

/// The first three of the twelve in each of samples/scans.
constexpr double kPoints[3][4] = {{1.5, -2.25, 0.5, 7}, {-30, 4, -1.75, 200}, {12.125, 0, 2, 0}};

std::vector<double> in_file(const PointCloud& cloud, std::int64_t row) {
  std::vector<double> point(cloud.row(row), cloud.row(row + 1));
  point[0] += cloud.origin.x;
  point[1] += cloud.origin.y;
  point[2] += cloud.origin.z;
  return point;
}

TEST_CASE("scans that other tools wrote give their points, whatever the order and types of the fields") {
  const std::vector<std::filesystem::path> files = entries_of(sample_file("scans"));
  REQUIRE(files.size() == 12);
  for (const std::filesystem::path& file : files) {
    CAPTURE(file);
    const WarningText warnings;
    const PointCloud cloud = read_scan(file);
    CHECK(warnings.text().empty());
    const bool is_on_map = file.extension() == ".las";
    // A float there has steps of half a metre.
    const std::array<double, 4> offset = {512345.678, 5412345.678, 400, 0};
    REQUIRE(cloud.size() == 12);
    REQUIRE(cloud.column("intensity") == 3);
    for (std::int64_t row = 0; row < cloud.size(); ++row) {
      for (std::size_t axis = 0; axis < 4; ++axis)
        CHECK(std::fabs(in_file(cloud, row)[axis] - kPoints[row % 3][axis] -
                        (is_on_map ? offset.at(axis) : 0)) < 1e-5);
    }
    if (cloud.width() > 4)
      CHECK(cloud.row(11)[*cloud.column(is_on_map ? "classification" : "ring")] == (is_on_map ? 6 : 300));
  }
}

TEST_CASE_FIXTURE(Files, "points beyond a header's count get one warning, and padding or faces get none") {
  const std::string two(bytes_of(Floats{1, 2, 3, 4, 5, 6}));
  const std::string pcd = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS 1\nDATA binary\n";
  const auto ply = [](const std::string& format, const std::string& more = "") {
    return "ply\nformat " + format +
           " 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\n" + more +
           "end_header\n";
  };
  const std::string camera = "element camera 3\nproperty float a\n";
  std::string las = read_file(sample_file("scans/on-map-1.2.las"), 1 << 20);
  las[107] = 1;
  const WarningText warnings;
  for (const auto& [name, bytes] : std::vector<std::pair<std::string, std::string>>{
           {"more.pcd", pcd + two},
           {"more.ply", ply("binary_little_endian") + two},
           {"more-text.ply", ply("ascii") + "1 2 3\n4 5 6\n"},
           {"more.las", las},
           {"sound.pcd", pcd + two.substr(0, 12) + std::string(100, '\0')},
           {"sound.ply", ply("binary_little_endian", camera) + two},
           {"sound-text.ply", ply("ascii", camera) + "1 2 3\n4\n5\n6\n\n"}}) {
    for (int epoch = 0; epoch < 2; ++epoch) CHECK(read_scan(with(name, bytes)).size() == 1);
    CHECK_MESSAGE(warnings.has(name + ": more follows than the 1 points") == name.starts_with("more"), name);
  }
  CHECK(std::ranges::count(warnings.text(), '\n') == 4);
}

TEST_CASE_FIXTURE(Files, "LAS 1.5 is read, and withheld points are not") {
  for (const auto& [name, minor, flag] :
       {std::tuple("scans/on-map-1.2.las", 2, 128), std::tuple("scans/on-map-1.4.las", 5, 4)}) {
    std::string bytes = read_file(sample_file(name), 1 << 20);
    bytes[25] = static_cast<char>(minor);
    std::uint32_t first_point = 0;
    std::memcpy(&first_point, &bytes[96], sizeof(first_point));
    bytes[first_point + 15] = static_cast<char>(flag);
    const PointCloud cloud = read_scan(with("a.las", bytes));
    REQUIRE(cloud.size() == 11);
    CHECK(cloud.row(0)[3] == kPoints[1][3]);
  }
}

TEST_CASE_FIXTURE(Files, "NumPy's records may have any names, and fields that are no numbers") {
  const std::string header =
      "{'descr': [('shape_id', '<f4'), ('seen', '<M8[ns]'), ('x', '<f4'), ('y', '<f4'), ('tag', '<U2'), "
      "('z', '<f4'), ('shape', '|b1')], 'fortran_order': False, 'shape': (1,), }\n";
  const std::string start = {'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, static_cast<char>(header.size()), 0};
  const PointCloud cloud =
      read_scan(with("a.npy", start + header + std::string(bytes_of(Floats{7, 9, 9, 1, 2, 9, 9, 3})) + "\1"));
  CHECK(cloud.fields == Names{"x", "y", "z", "shape_id", "shape"});
  CHECK(cloud.values == Floats{1, 2, 3, 7, 1});
}

REAL_DATA_TEST_CASE("public scans give the points that pypcd4, plyfile, laspy and NumPy give", "formats") {
  struct Expected {
    const char* file;
    std::int64_t points;
    /// Of each field, with the weights 1 to 7 in turn, so that the order of the points counts.
    std::vector<double> means;
  };
  const std::vector<Expected> scans = {
      {"ascii.pcd", 1771, {-10.104886, 0.073427, -2.140261}},
      {"binary-xyz.pcd", 121291, {-0.228092, 0.329474, -1.020047}},
      {"binary-xyzi.pcd", 119978, {-0.405376, 0.933986, -1.064563, 0.243758}},
      {"compressed.pcd", 112586, {0.231141, 0.133976, 0.412309}},
      {"uchar-intensity.ply", 90122, {4.016600, -4.466436, 1.944296, 14.832818, 15.444430}},
      {"simple.las", 1065, {637297.405870, 851250.297773, 434.142906, 74.361992, 1.154804, 1.263331}},
      {"v1_4.las", 1000, {1694379.746768, 1816495.462558, 5597.523156, 37.989742, 1.032274, 2.000000}},
      {"kitti-full-000001.bin", 120268, {0.112640, 2.554234, -1.321827, 0.249051}}};
  for (const Expected& scan : scans) {
    CAPTURE(scan.file);
    const WarningText warnings;
    const PointCloud cloud = read_scan(real_data("formats") / scan.file);
    CHECK(warnings.text().empty());
    REQUIRE(cloud.size() == scan.points);
    REQUIRE(cloud.fields.size() == scan.means.size());
    std::vector<double> sums(scan.means.size());
    double total = 0;
    for (std::int64_t row = 0; row < cloud.size(); ++row) {
      const std::vector<double> point = in_file(cloud, row);
      const auto weight = static_cast<double>(row % 7 + 1);
      for (std::size_t field = 0; field < sums.size(); ++field) sums[field] += weight * point[field];
      total += weight;
    }
    for (std::size_t field = 0; field < sums.size(); ++field)
      CHECK(std::fabs(sums[field] / total - scan.means[field]) < 5e-6);
  }
  check_error([] { read_scan(real_data("formats/simple.laz")); }, {"simple.laz", "lode-convert"});
}

TEST_CASE_FIXTURE(Files, "an organised PCD with padding loses only the points whose place is not finite") {
  const std::string header =
      "FIELDS x y z _ normal Reflectivity rgb\nSIZE 4 4 4 1 4 4 4\nTYPE F F F U F F F\nCOUNT 1 1 1 4 2 1 1\n"
      "WIDTH 1\nHEIGHT 3\nDATA ";
  const Floats records = {1, 2, 3, 0, NAN, 5, 6, NAN, NAN, NAN, NAN, 0, 0, 0, 0, 0, 7, 8, 9, 0, 1, 2, 3, 0};
  for (const std::string& data :
       {"binary\n" + std::string(bytes_of(records)),
        std::string("ascii\n1 2 3 nan 5 6 nan\nnan nan nan 0 0 0 0\n7 8 9 1 2 3 0\n")}) {
    const PointCloud cloud = read_scan(with("a.pcd", header + data));
    CHECK(cloud.fields == Names{"x", "y", "z", "intensity", "normal_0", "normal_1"});
    CHECK(cloud.values == Floats{1, 2, 3, 6, 0, 5, 7, 8, 9, 3, 1, 2});
    CHECK(cloud.non_finite == 1);
  }
  check_error([&] { read_scan(with("a.pcd", header + "ascii\n1 2 3 4 5 6 7\n1 two 3 4 5 6 7\n")); },
              {"a.pcd, line 9", "field 2 (y)", "two"});
  check_error(
      [&] {
        read_scan(with("a.pcd", replaced(header, "x y z", "x y w") + "binary\n" + std::string(96, '\0')));
      },
      {"a.pcd", "no field z"});
}

TEST_CASE_FIXTURE(Files, "a table of points reads the same however it was saved") {
  const std::string rows = "1.5 -2.25 0.5 7\n-30.0 4 -1.75 200\n";
  for (const std::string& plain :
       {rows, "X Y Z Intensity\n" + rows, "//x (m) y (m) z (m) Scalar_Intensity\n" + rows, "2\n" + rows,
        "# x is forward and y left\n" + rows,
        std::string("# y x z intensity\n-2.25 1.5 0.5 7\n4 -30.0 -1.75 200\n"),
        std::string("i z y x\n7 0.5 -2.25 1.5\n200 -1.75 4 -30.0\nnan nan nan nan\n")}) {
    for (const std::string& text : saved_variants(plain)) {
      CAPTURE(text);
      const PointCloud cloud = read_scan(with("a.csv", text));
      CHECK(cloud.fields == PointCloud().fields);
      CHECK(cloud.values == Floats{1.5, -2.25, 0.5, 7, -30, 4, -1.75, 200});
    }
  }
  for (const char* text :
       {",0,1,2\n0,1.5,2,3\n", "0,1,2\n1.5,2,3\n", "X (m),Y (m),Z (m)\n1.5,2,3\n", "x ,y ,z\n1.5 ,2 ,3\n"}) {
    INFO(std::string(text));
    CHECK(read_scan(with("a.csv", text)).values == Floats{1.5, 2, 3});
  }
  check_error([&] { read_scan(with("a.csv", "1,2,3\n#REF!,2,3\n")); }, {"line 2", "#REF!"});
  CHECK(read_scan(with("a.xyz", "1 2 3\n")).fields == Names{"x", "y", "z"});
  CHECK(read_scan(with("a.csv", "x,y,z\n")).size() == 0);
  check_error([&] { read_scan(with("a.csv", "1,2,3\n1,5,2,5,3,5\n")); }, {"a.csv, line 2", "found 6 values"});
  check_error([&] { read_scan(with("a.csv", "just some words\n")); }, {"line 1", "x, y and z"});
}

TEST_CASE("boxes found in a scan on a map are written in the map's coordinates") {
  const std::vector<Detection> found = {{{0.125F, -1.001F, 2, 4, 2, 1.5F, 0}, 0, 0.5F, {1, -2}}};
  CHECK(json_results(found, Names{"Car"}, {512345, 5412345, 400}) ==
        "{\"boxes\": [\n  "
        R"({"class":"Car","score":0.5,"center":[512345.125,5412343.999,402.0],"size":[4.0,2.0,1.5],)"
        R"("yaw":0.0,"velocity":[1.0,-2.0]})"
        "\n]}\n");
}

}  // namespace
}  // namespace lode::test
