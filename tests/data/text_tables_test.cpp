// Separators, headers, units and named columns, in scans and in labels.

#include <lode/data/point_cloud.h>

#include "data/box_checks.h"
#include "data/files.h"
#include "data/kitti_format.h"
#include "data/label_status.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using Names = std::vector<std::string>;
using Floats = std::vector<float>;

constexpr Box kBox = {1.5F, 2, 3, 4, 5, 6, 0.5F};

BoxFile labels(std::string_view text) {
  return parse_box_rows(text, "a.csv", BoxRole::label);
}

Names classes(const BoxFile& file) {
  Names names;
  for (const StoredBox& stored : file.boxes) names.push_back(stored.named.class_name);
  return names;
}

std::string completed(std::string_view text) {
  return with_boxes_added(text, labels(text).style, {std::vector<NamedBox>{{"Bus", kBox, 0.25F}}});
}

TEST_CASE("a table is split only at its own separator") {
  const std::string table =
      "x|y|z|l|w|h|yaw|class|Seen by|note\n"
      "1.5|2|3|4|5|6|0.5|Class 1||\"parked; wet, dark\"\n"
      "1.5|2|3|4|5|6|0.5|Class 2|Ann Lee|\n"
      "1.5|2|3|4|5|6|0.5| traffic cone ||\n";
  for (const char* separator : {",", ", ", ";", "\t"}) {
    INFO(std::string(separator));
    const BoxFile file = labels(replaced(table, "|", separator));
    CHECK(classes(file) == Names{"Class 1", "Class 2", "traffic cone"});
    for (const StoredBox& stored : file.boxes) {
      check_same_box(stored.named.box, kBox, 0);
      CHECK_FALSE(stored.is_model_labelled);
    }
  }
  CHECK(classes(labels("1.5,2,3,4,5,6,0.5,a;b\n1.5,2,3,4,5,6,0.5,Van # mine\n")) == Names{"a;b", "Van"});
  CHECK(classes(labels("1 2 3 4 5 6 0 a\n1,5 2 3 4 5 6 0,5 b;c\n")) == Names{"a", "b;c"});
}

TEST_CASE_FIXTURE(Files, "columns may be aligned, and a header may be set apart otherwise than its rows") {
  for (const char* text :
       {"y\t\tx\t\tz\n2\t\t1.5\t3\n", "\t1.5\t\t2\t3\n", "1.5 2\t3\n", "1.5 2 3;;\n", "# y x z\n2,1.5,3\n",
        "# y, x, z\n2 1.5 3\n", "y x z\n2;1,5;3\n", "y,x,z\n-,-,-\n-----\n2,1.5,3\n", "\"1,5\",2,3\n",
        "\tx\ty\tz\n7\t1.5\t2\t3\n", "Seen on 3 March, 2024\n1.5,2,3\n", "My yard,,\n1.5,2,3\n"}) {
    INFO(std::string(text));
    const WarningText warnings;
    CHECK(read_scan(with("a.csv", text)).values == Floats{1.5, 2, 3});
    CHECK(warnings.text().empty());
  }
  const PointCloud cloud = read_scan(with("a.csv", "Time Type,Data Type,X,Y,Z,Error\n0,0,1,2,3,0x00\n"));
  CHECK(cloud.fields == Names{"x", "y", "z", "time_type", "data_type", "error"});
  CHECK(cloud.row(0)[2] == 3);
}

TEST_CASE_FIXTURE(Files, "a header with unknown names is refused, and the user can name the columns") {
  for (const char* text : {"stamp,first,second,third\n9000,1,2,3\n", "stamp px py pz\n9000 1 2 3\n",
                           "# frame: 0\n# Stamp (ns), X1 (m), Y1 (m), Z1 (m)\n9000,1,2,3\n"}) {
    INFO(std::string(text));
    const std::filesystem::path file = with("a.csv", text);
    check_error([&] { read_scan(file); }, {"a.csv, line", "[stamp, ", "--columns"});
    CHECK(read_scan_as(file, {"_", "x", "y", "z"}).values == Floats{1, 2, 3});
    check_error([&] { read_scan_as(file, {"x", "y", "z"}); }, {"has 4 columns", "names 3"});
  }
  check_error([] { labels("a,b,c,d,e,f,g,h\n1,2,3,4,5,6,0,Van\n"); },
              {"a.csv, line 1", "no column x", "[a, b"});

  const WarningText warnings;
  CHECK(read_scan(with("b.xyz", "My back yard\n1 2 3\n")).values == Floats{1, 2, 3});
  CHECK(warnings.has("b.xyz: line 1 is taken for a title"));
  CHECK(read_scan_as(with("c.csv", "x,y,z\n1,2,3\n"), {"y", "x", "z"}).values == Floats{2, 1, 3});
  CHECK(warnings.has("c.csv: its header calls column 1 x"));
}

TEST_CASE_FIXTURE(Files, "the units of a scan's header are converted or refused") {
  for (const char* text :
       {"X (mm),Y (mm),Z (mm)\n1500,2000,-3000\n", "x [cm] y [m] z [Millimetres]\n150 2 -3000\n",
        "x;y;z\nmm;mm;mm\n1500;2000;-3000\n", "x y z\n[cm] [cm] [cm]\n150 200 -300\n"}) {
    INFO(std::string(text));
    CHECK(read_scan(with("a.csv", text)).values == Floats{1.5, 2, -3});
  }
  CHECK(read_scan_as(with("a.csv", "A (cm),B (cm),C (cm)\n150,2,-300\n"), {"x", "y(m)", "z"}).values ==
        Floats{1.5, 2, -3});
  check_error([&] { read_scan(with("a.csv", "x (px),y (px),z (px)\n1,2,3\n")); }, {"line 1", "'px'"});
  check_error([&] { read_scan(with("a.csv", "x y z (mm)\n1 2 3\n")); }, {"z is in mm", "x has no unit"});
  check_error([&] { read_scan(with("a.csv", "x,y,z\nyd,yd,yd\n1,2,3\n")); }, {"line 2", "'yd'"});
}

TEST_CASE("labels are read and completed in the units of their header") {
  const BoxFile file = labels(completed(
      "x[cm] y[cm] z[cm] l[mm] w[mm] h[mm] yaw[deg] class\n150 200 300 4000 5000 6000 28.6479 Van\n"));
  REQUIRE(file.boxes.size() == 2);
  for (const StoredBox& stored : file.boxes) check_same_box(stored.named.box, kBox);
  check_error([] { labels("x y z l w h yaw(gon) class\n1 2 3 4 5 6 0 Van\n"); }, {"line 1", "'gon'"});
}

TEST_CASE("a completed table has as many cells in each row as its header has names") {
  const std::string added = "1.5000,2.0000,3.0000,4.0000,5.0000,6.0000,0.5000,Bus,";
  const std::string header = "x,y,z,l,w,h,yaw,class";
  const std::string row = "1,2,3,4,5,6,0,Van";
  CHECK(completed(header + "\n" + row + "\n") == header + ",score\n" + row + ",\n" + added + "0.2500\n");
  CHECK(completed(header + "\n") == header + ",score\n" + added + "0.2500\n");
  CHECK(completed(row) == row + ",\n" + added + "0.2500\n");
  const std::string once = completed(header + ",note\n" + row + ",\n");
  CHECK(once == header + ",note,score\n" + row + ",,\n" + added + "0,0.2500\n");
  CHECK(completed(once) == once + added + "0,0.2500\n");
  const BoxFile file = labels(once);
  CHECK_FALSE(file.boxes.at(0).is_model_labelled);
  CHECK(file.boxes.at(1).named.score == 0.25F);
}

TEST_CASE("a track is not taken for a score") {
  const std::string row = "1 2 3 4 5 6 0 Van 17\n";
  check_error([&] { labels(row); }, {"line 1", "cannot be 17", "yaw class track"});
  CHECK_FALSE(labels("x y z length width height yaw class track\n" + row).boxes.at(0).is_model_labelled);
  CHECK(parse_box_rows(row, "a", BoxRole::result).boxes.at(0).named.score == 17);
  CHECK(labels("# x y z w l h yaw class score\n1 2 3 4 5 6 0 Van\n").boxes.at(0).named.box.length == 5);
}

TEST_CASE("a first row that was cut off is no title") {
  const auto kitti = [](const std::string& text) {
    return parse_kitti_objects(TextTable(text, "a.txt"), BoxRole::label);
  };
  const std::string line(kCarLine);
  check_error([&] { kitti("Cyclist\n" + line); }, {"a.txt, line 1", "found 1 field"});
  check_error([&] { kitti("Bus\n" + replaced(line, "Car", "Bus")); }, {"a.txt, line 1"});
  CHECK(kitti("Labels\n" + line).size() == 1);
  check_error([&] { kitti("type x y z h w l yaw alpha a b c d e f\n" + line); }, {"line 1", "x as field 12"});
  check_error([] { labels("class x y z l w h yaw\nVan\nVan 1 2 3 4 5 6 0\n"); }, {"line 2", "header has 8"});
  check_error([&] { labels(line + line); }, {"KITTI's lines", "centroid_abs"});
}

TEST_CASE("blanks around a class and its Unicode form make no other class") {
  std::string boxes;
  for (const char* name : {"v\u00e9lo", "ve\u0301lo", " v\u00e9lo\u00a0 "})
    boxes += std::string(R"(,{"center": [1, 2, 3], "size": [4, 5, 6], "yaw": 0, "class": ")") + name + "\"}";
  CHECK(classes(parse_box_json("{\"boxes\": [" + boxes.substr(1) + "]}", "a", BoxRole::label)) ==
        Names(3, "v\u00e9lo"));
  CHECK(ClassList{.names = {"velo", "Ve\u0301lo"}}.label_of("v\u00e9lo") == 1);
}

TEST_CASE("the boxes that SUSTechPOINTS has made by itself are model-labelled") {
  const auto is_marked = [](const std::string& mark) {
    const std::string ones = R"({"x": 1, "y": 1, "z": 1})";
    const std::string text = R"([{"obj_type": "Van", "psr": {"position": @, "scale": @, "rotation": @}, )"
                             R"("annotator": ")" +
                             mark + "\"}]";
    return parse_box_json(replaced(text, "@", ones), "a", BoxRole::label).boxes.at(0).is_model_labelled;
  };
  for (const char* mark : {"i", "a", "K", "S", "model"}) CHECK(is_marked(mark));
  for (const char* mark : {"M", "Kim", ""}) CHECK_FALSE(is_marked(mark));
}

TEST_CASE_FIXTURE(Files, "a frame's name in a status file may have blanks") {
  CHECK(read_label_statuses(with("s.txt", "format 1\nScan B, full\n")) ==
        LabelStatuses{{"Scan B", LabelStatus::full}});
}

}  // namespace
}  // namespace lode::test
