#include <lode/data/results.h>

#include "data/box_checks.h"
#include "data/files.h"
#include "data/image.h"
#include "data/kitti_format.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using doctest::Approx;

std::vector<KittiObject> labels_from(std::string_view text) {
  return parse_kitti_objects(TextTable(text, "labels.txt"), BoxRole::label);
}

TEST_CASE_FIXTURE(Files, "labels read the same however an editor or a spreadsheet saved them") {
  const std::string plain = std::string(kCarLine) + std::string(kCarLine);
  const std::u16string wide(plain.begin(), plain.end());
  const std::string decimal_commas = replaced(plain, ".", ",");
  for (const std::string& text : {plain,
                                  "\xef\xbb\xbf" + plain,
                                  utf16(u"\ufeff" + wide, false),
                                  utf16(u"\ufeff" + wide, true),
                                  utf16(wide, false),
                                  replaced(plain, "\n", "\r\n"),
                                  replaced(plain, "\n", "\r"),
                                  replaced(plain, "\n", " \n\n"),
                                  replaced(plain, " ", "\t"),
                                  replaced(plain, " ", "\u00a0"),
                                  replaced(plain, " ", ","),
                                  replaced(plain, " ", ", "),
                                  replaced(plain, "-", "\u2212"),
                                  decimal_commas,
                                  replaced(decimal_commas, " ", ";") + ";;;\n",
                                  replaced(plain, "Car", "\"Car\""),
                                  "# a note\n" + plain,
                                  "My labels\ntype truncation occlusion\n" + plain,
                                  plain + "\x1a",
                                  replaced(plain, "10.00", "+1e1")}) {
    CAPTURE(text);
    const std::vector<KittiObject> objects =
        parse_kitti_objects(TextTable(with("a.txt", text)), BoxRole::label);
    REQUIRE(objects.size() == 2);
    CHECK(objects[0].type == "Car");
    CHECK(objects[1].alpha == -0.18);
    CHECK(objects[1].location.y == 1.25);
    CHECK(objects[1].location.z == 10);
  }
  CHECK(read_text(with("a.txt", utf16(u"\ufeff\u00e9\u8eca\U0001F697", false))) == "\u00e9\u8eca\U0001F697");
  check_error([&] { read_text(with("a.txt", std::string("ab\0c", 4))); }, {"a.txt", "not text"});
}

TEST_CASE("a bad label line is named by file, line and field") {
  const std::string first(kCarLine);
  check_error([&] { labels_from(first + "\nCar 0 0\n"); }, {"labels.txt, line 3", "found 3 fields", "15"});
  check_error([&] { labels_from("no numbers at all\n"); }, {"line 1", "found 4 fields"});
  for (const char* bad : {"nan", "inf", "1e39", "10m", "1.0.0"}) {
    check_error([&] { labels_from(replaced(first, "10.00", bad)); }, {"line 1", "field 14 (z)", bad});
  }
  check_error([&] { labels_from(replaced(replaced(first, " ", ","), "10.00", "")); }, {"field 14 (z)"});
  for (const char* bad : {"0", "-4"})
    check_error([&] { labels_from(replaced(first, "4.00", bad)); }, {"line 1", "must be positive"});
  CHECK(labels_from("dontcare -1 -1 -10 1 2 3 4 -1 -1 -1 -1000 -1000 -1000 -10")[0].is_dont_care());
}

TEST_CASE_FIXTURE(Files, "KITTI's boxes convert to the LiDAR frame and back") {
  const Calibration calibration = read_kitti_calibration(with("calib/0.txt", kCalibrationText));
  const Affine to_lidar = calibration.lidar_to_camera.inverse();
  const Box box = to_lidar_box(labels_from(kCarLine)[0], to_lidar);
  check_same_box(box, {11, -2, -1, 4, 2, 1.5F, -kPi / 2});

  // The corners span x 0 to 4, y -0.25 to 1.25 and z 9 to 11, and alpha is -atan(2 / 11).
  const std::vector<std::string> names = {"Bus", "Car"};
  CHECK(replaced(kitti_results(std::vector<Detection>{{box, 1, 0.75F}}, names, calibration), "-0.0000",
                 "0.0000") ==
        "Car -1 -1 -0.1799 500.0000 186.1111 722.2222 269.4444 1.5000 2.0000 4.0000 2.0000 1.2500 10.0000 "
        "0.0000 0.750000\n");

  RandomStream random(RandomKey(6));
  for (int i = 0; i < 100; ++i) {
    const Box original = random_box(random, 40);
    const KittiObject written = as_written(std::vector{to_kitti_object(original, calibration)})[0];
    check_same_box(to_lidar_box(written, to_lidar), original, 2e-4F);
    CHECK((written.image_box.left >= 0 && written.image_box.right <= 999 && written.image_box.bottom <= 399));
  }
}

TEST_CASE_FIXTURE(Files, "the rectification applies after the mounting") {
  const std::string quarter_turn = replaced(kCalibrationText, "1 0 0 0 1 0 0 0 1", "0 -1 0 1 0 0 0 0 1");
  const Vector3 point =
      read_kitti_calibration(with("calib/0.txt", quarter_turn)).lidar_to_camera({11, -2, -1});
  CHECK(point.x == -0.5);
  CHECK(point.y == 2);
  CHECK(point.z == 10);
}

TEST_CASE_FIXTURE(
    Files, "the image size comes from the PNG, else from a known focal length, else from the image centre") {
  const auto size = [&](std::string_view focal_length) {
    const Calibration read =
        read_kitti_calibration(with("calib/0.txt", replaced(kCalibrationText, "P2: 500", focal_length)));
    return std::pair(read.image_width, read.image_height);
  };
  CHECK(size("P2: 500") == std::pair(1000, 400));
  CHECK(size("p2 : 718.3") == std::pair(1238, 374));
  CHECK(size("P2 718.9") == std::pair(1241, 376));
  with("image_2/0.png", encode_image(Image(1920, 1080)));
  CHECK(size("P2: 718.9") == std::pair(1920, 1080));
  with("image_2/0.png", "JFIF");
  check_error([&] { size("P2: 500"); }, {"0.png", "images are optional"});
}

TEST_CASE_FIXTURE(Files, "a bad calibration is refused with its cause") {
  const auto read_with = [&](std::string_view from, std::string_view to) {
    return [=, this] { read_kitti_calibration(with("calib/0.txt", replaced(kCalibrationText, from, to))); };
  };
  check_error(read_with("R0_rect", "R9"), {"0.txt", "no line 'R0_rect"});
  check_error(read_with("P2: 500", "P2:"), {"line 1", "11 numbers", "12"});
  check_error(read_with("R0_rect: 1", "R0_rect: 0"), {"line 2", "cannot be inverted"});
  check_error(read_with("Tr_velo_to_cam", "P2"), {"line 3", "twice"});
}

TEST_CASE_FIXTURE(Files, "a road plane is taken to the LiDAR frame, whichever way its normal points") {
  const Calibration calibration = read_kitti_calibration(with("calib/0.txt", kCalibrationText));
  // In the camera's frame y = 1.2 + 0.1 x, so -z - 0.5 = 1.2 - 0.1 y.
  for (const char* numbers : {"0.1 -1 0 1.2", "-0.2 2 0 -2.4"}) {
    const GroundPlane plane = read_kitti_road_plane(
        with("p.txt", std::string("# Plane\nWidth 4\nHeight 1\n") + numbers), calibration);
    CHECK(plane.height_at(30, 2) == Approx(-1.5));
  }
  check_error([&] { read_kitti_road_plane(with("p.txt", "0 0 1 1.7"), calibration); },
              {"p.txt", "too steep"});
  check_error([&] { read_kitti_road_plane(with("p.txt", "Width 4"), calibration); }, {"four numbers"});
}

TEST_CASE_FIXTURE(Files,
                  "result files hold any class name as text, no detections, and nothing that is not finite") {
  const Calibration calibration = read_kitti_calibration(with("calib/0.txt", kCalibrationText));
  const std::vector<std::string> names = {"#traffic \"cone\";\n<b>\\"};
  const std::vector<Detection> found = {{{10.1F, 2, -1, 4, 2, 1.5F, 0.3F}, 0, 0.9F},
                                        {{1, 2, 3, INFINITY, 1, 1, 0}, 0, 1}};
  const std::vector<StoredBox> read =
      read_box_file(with("a.json", json_results(found, names)), BoxRole::result).boxes;
  REQUIRE(read.size() == 1);
  CHECK(read[0].named.class_name == names[0]);
  CHECK(read[0].named.score == 0.9F);
  check_same_box(read[0].named.box, found[0].box, 0);
  const std::vector<KittiObject> lines = labels_from(kitti_results(found, names, calibration));
  REQUIRE(lines.size() == 1);
  CHECK(same_name(lines[0].type, names[0]));

  CHECK(json_results({}, names) == "{\"boxes\": []}\n");
  CHECK(kitti_results({}, names, calibration).empty());
  check_error([&] { json_results(found, {}); }, {"label 0", "0 class names"});
}

TEST_CASE_FIXTURE(Files, "bad box files are refused with the place and the cause") {
  const auto json = [&](const std::string& text) {
    return [=, this] { read_box_file(with("a.json", text), BoxRole::label); };
  };
  const std::string good =
      R"({"boxes": [{"class": "Bus", "center": [1, 2, 3], "size": [4, 5, 6], "yaw": 0}]})";
  check_error(json("{}"), {"a.json", "list of boxes"});
  check_error(json(good.substr(0, 30)), {"not valid JSON", "line 1"});
  check_error(json(std::string(100000, '[')), {"nested"});
  check_error(json(replaced(good, "yaw", "angle")), {"box 1", "\"yaw\" is missing"});
  check_error(json(replaced(good, "2, 3", "2")), {"\"center\"", "three numbers"});
  check_error(json(replaced(good, "5", "1e99")), {"\"size\"", "finite"});
  check_error(json(replaced(good, "5", "0")), {"positive"});

  const auto rows = [](std::string_view text) { return parse_box_rows(text, "a.txt", BoxRole::label).boxes; };
  const NamedBox bus = rows("x y z dx dy dz yaw class\n1 2 3 4 5 6 0.5 Bus 0.25\n").at(0).named;
  check_same_box(bus.box, {1, 2, 3, 4, 5, 6, 0.5F}, 0);
  CHECK(bus.score == 0.25F);
  check_error([&] { rows("Bus 1 2 3 4 5 6 0"); }, {"line 1", "field 1 (x)"});
  check_error([&] { rows("1 2 3 4 5 6 0"); }, {"found 7 fields"});
  check_error([&] { rows("1 2 3 4 -5 6 0 Bus"); }, {"positive"});
}

}  // namespace
}  // namespace lode::test
