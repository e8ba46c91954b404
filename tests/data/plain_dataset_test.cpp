#include <fmt/core.h>

#include "data/box_checks.h"
#include "data/dataset_check.h"
#include "data/files.h"
#include "plain/plain_dataset.h"
#include "support/errors.h"

namespace lode::test {
namespace {

using Names = std::vector<std::string>;

constexpr Box kBox = {10, -2, 0.5F, 4, 2, 1.5F, -kPi / 2};
constexpr std::string_view kRow = "10 -2 0.5 4 2 1.5 -1.5707963 Van\n";

std::string label_cloud(std::string_view rotation) {
  return fmt::format(
      R"({{"folder": "scans", "objects": [{{"name": "Van", "centroid": {{"x": 10, "y": -2, "z": 0.5}}, )"
      R"("dimensions": {{"length": 4, "width": 2, "height": 1.5}}, "rotations": {{"x": 0, "y": 0, "z": {}}}}}]}})",
      rotation);
}

/// Each with its extension, and something that only its own form has.
struct Form {
  std::string extension, text, sign;
};

const std::vector<Form> kForms = {
    {".txt", std::string(kRow), " 0.7500\n"},
    {".csv", "Class;X;Y;Z;W;L;H;Heading\r\nVan;10;-2;0,5;2;4;1,5;-1,5707963\r\n", ";0,7500\r\n"},
    {".json",
     R"({"boxes": [{"class": "Van", "center": [10, -2, 0.5], "size": [4, 2, 1.5], "yaw": -1.5707963}]})",
     "center"},
    {".json",
     R"([{"obj_type": "Van", "obj_id": "7", "psr": {"position": {"x": 10, "y": -2, "z": 0.5}, )"
     R"("scale": {"x": 4, "y": 2, "z": 1.5}, "rotation": {"x": 0, "y": 0, "z": -1.5707963}}}])",
     R"("obj_id": "7")"},
    {".json", label_cloud("270"), R"("z": 270)"},
    {".json", label_cloud("-1.5707963"), R"("z": -1.5707963)"}};

struct Folder : Files {
  void add(const std::string& name, int boxes) const {
    with("scans/" + name + ".xyz", "10 -2 0.5\n");
    std::string rows;
    for (int box = 0; box < boxes; ++box) rows += kRow;
    if (boxes >= 0) with("labels/" + name + ".txt", rows);
  }
  Names names(std::string_view split, const DatasetOptions& options = {}) const {
    return frame_names(*open_dataset(root(), split, options));
  }
  /// f, p or n for each frame.
  std::string statuses(const DatasetOptions& options = {}) const {
    const std::unique_ptr<Dataset> all = open_dataset(root(), "all", options);
    std::string letters;
    for (std::int64_t frame = 0; frame < all->size(); ++frame)
      letters += "fpn"[static_cast<int>(all->label_status(frame))];
    return letters;
  }
};

TEST_CASE("every form of labels gives the same box, and takes more in the same form") {
  const std::vector<NamedBox> added = {{"=a \"b\" <script>", {1, 2, 3, 0.5F, 0.25F, 2, -3}, 0.75F}};
  for (const Form& form : kForms) {
    CAPTURE(form.text);
    const Folder folder;
    folder.add("a", -1);
    folder.add("b", -1);
    folder.with("labels/a" + form.extension, form.text);
    const PlainDataset dataset(folder.root(), "all", {});
    CHECK(dataset.label_status(1) == LabelStatus::none);
    const std::vector<LabelFile> files = {dataset.completed_labels(0, added),
                                          dataset.completed_labels(1, added)};
    CHECK(files[0].name == "a" + form.extension);
    CHECK(files[0].text.find(form.sign) != std::string::npos);
    for (const LabelFile& file : files) {
      // A spreadsheet would run a cell that begins so.
      if (form.extension != ".json") CHECK(file.text.find("\"=a") == std::string::npos);
      folder.with("labels/" + file.name, file.text);
    }

    const PlainDataset completed(folder.root(), "all", {});
    REQUIRE(completed.objects(0).size() == 2);
    CHECK(completed.objects(0)[0].class_name == "Van");
    check_same_box(completed.objects(0)[0].box, kBox);
    for (const std::int64_t frame : {0, 1}) {
      CHECK(completed.at(frame).labels.style.form == dataset.at(0).labels.style.form);
      CHECK(completed.at(frame).labels.boxes.back().named.score == 0.75F);
      CHECK(completed.objects(frame).back().class_name == added[0].class_name);
      check_same_box(completed.objects(frame).back().box, added[0].box);
    }

    const TemporaryFolder copy;
    write_with_fewer_labels(folder.root(), completed,
                            std::vector<KeptLabels>{{LabelStatus::partial, {1}}, {}}, copy.path());
    const PlainDataset fewer(copy.path(), "all", {});
    REQUIRE(fewer.objects(0).size() == 1);
    check_same_box(fewer.objects(0)[0].box, added[0].box);
    CHECK(fewer.label_status(0) == LabelStatus::partial);
    CHECK(fewer.label_status(1) == LabelStatus::none);
    CHECK(fewer.points(1).size() == 1);
  }
}

TEST_CASE_FIXTURE(Folder, "labelCloud's unit is not guessed") {
  add("a", -1);
  with("labels/a.json", label_cloud("3"));
  check_error([&] { names("all"); }, {"degrees or radians", "_classes.json"});
  for (const auto& [format, yaw] : {std::pair("centroid_rel", 3.0F), std::pair("centroid_abs", kPi / 60)}) {
    with("labels/_classes.json", fmt::format(R"({{"format": "{}"}})", format));
    CHECK(open_dataset(root(), "all")->objects(0).at(0).box.yaw == doctest::Approx(yaw));
  }
}

TEST_CASE_FIXTURE(Folder, "labels and lists read the same however they were saved") {
  for (const char* name : {"007", "008", "Scan B"}) add(name, 1);
  for (const std::string& text : saved_variants("x y z dx dy dz yaw class\n" + std::string(kRow))) {
    with("labels/007.txt", text);
    check_same_box(open_dataset(root(), "all")->objects(0).at(0).box, kBox);
  }
  for (const std::string& text : saved_variants("Frame\n7\nscan_b\n")) {
    CAPTURE(text);
    with("ImageSets/val.txt", text);
    CHECK(names("val") == Names{"007", "Scan B"});
    CHECK(names("train") == Names{"008"});
  }
  with("ImageSets/val.txt", "007.xyz\n009\n7\n");
  check_error([&] { names("val"); }, {"val.txt, line 2", "'009'", "line 3: 007 is listed twice"});
}

TEST_CASE_FIXTURE(Folder, "fully labelled scans give their last fifth to val") {
  for (int frame = 0; frame < 11; ++frame) add(fmt::format("{:02}", frame), frame == 10 ? -1 : 2 + frame % 2);
  CHECK(recognise_dataset(root()) == "plain");
  CHECK(names("val") == Names{"08", "09"});
  CHECK(names("train").size() == 9);
  CHECK(statuses() == "ffffffffffn");
  CHECK(statuses({.labels = LabelStatus::partial}) == "ppppppppppn");
  CHECK(names("val", {.val_frames = {"01", "deleted"}}) == Names{"01"});
  CHECK(names("val", {.val_frames = {"01", "of", "another dataset"}}) == Names{"08", "09"});
}

TEST_CASE_FIXTURE(Folder, "among scans with one label each, those with several are val") {
  for (int frame = 0; frame < 7; ++frame) add(std::to_string(frame), frame % 3 == 1 ? 3 : 1);
  for (const std::optional<LabelStatus> labels :
       {std::optional<LabelStatus>(), std::optional(LabelStatus::partial)}) {
    CHECK(names("val", {.labels = labels}) == Names{"1", "4"});
    CHECK(statuses({.labels = labels}) == "pfppfpp");
  }
  CHECK(statuses({.labels = LabelStatus::full}) == "fffffff");
  with("label_status.txt", "frame status\n0 full\n4 partial\n");
  CHECK(names("val") == Names{"0", "1"});
}

TEST_CASE_FIXTURE(Folder, "completed labels move no frame into val, whether or not they are corrected") {
  for (int frame = 4; frame < 12; ++frame) add(std::to_string(frame), frame == 4 ? 3 : 1);
  const PlainDataset before(root(), "train", {});
  const std::vector<NamedBox> added = {{"Van", kBox, 0.5F}, {"Van", kBox, 0.5F}};
  for (std::int64_t frame = 0; frame < before.size(); ++frame) {
    const LabelFile file = before.completed_labels(frame, added);
    with("labels/" + file.name, file.text);
  }
  CHECK(names("val") == Names{"4"});
  CHECK(statuses() == "ppfppppp");
  for (int frame = 5; frame < 12; ++frame) add(std::to_string(frame), 3);
  CHECK(names("val") == Names{"11"});
  for (const LabelFile& file : before.companion_files()) with("labels/" + file.name, file.text);
  CHECK(names("val") == Names{"4"});
}

TEST_CASE_FIXTURE(Folder, "what is damaged or misspelt is not taken for a title or a comment") {
  for (const char* name : {"yarda", "field"}) add(name, 1);
  with("labels/field.txt", "? ? ? ? ? 1.6 -2.5 Van\n" + std::string(kRow) + "#N/A 1 1 1 1 1 1 Van\n");
  check_error([&] { open_dataset(root(), "all")->objects(0); }, {"line 1: field 1", "line 3: field 1"});
  with("labels/field.txt", "# x y z w l h yaw class\n10 -2 0.5 2 4 1.5 -1.5707963 Van\n");
  check_same_box(open_dataset(root(), "all")->objects(0).at(0).box, kBox);
  with("labels/field.txt", "# x y z w l h yaw class\n");
  with("labels/field.txt",
       PlainDataset(root(), "all", {}).completed_labels(0, std::vector<NamedBox>{{"Van", kBox}}).text);
  check_same_box(open_dataset(root(), "all")->objects(0).at(0).box, kBox);
  with("label_status.txt", "feild none\n");
  check_error([&] { names("all"); }, {"label_status.txt", "'feild'"});
  std::filesystem::remove(root() / "label_status.txt");
  with("ImageSets/val.txt", "yrada\nfield\n");
  check_error([&] { names("val"); }, {"val.txt, line 1", "'yrada'"});
}

TEST_CASE_FIXTURE(Folder, "labels of a scan on a map keep their millimetres, both ways") {
  with("scans/a.csv", "500000.125,5400000.001,400\n");
  with("labels/a.txt", "500001.126 5400002.003 400.5 4 2 1.5 0 Van\n");
  const PlainDataset dataset(root(), "all", {});
  const PointCloud points = dataset.points(0);
  const Box box = dataset.objects(0).at(0).box;
  CHECK(box.x - points.row(0)[0] == doctest::Approx(1.001));
  CHECK(box.y - points.row(0)[1] == doctest::Approx(2.002));
  CHECK(dataset.completed_labels(0, std::vector<NamedBox>{{"Van", box}})
            .text.find("\n500001.1260 5400002.0030 400.5000") != std::string::npos);
}

TEST_CASE_FIXTURE(Folder, "the check lists every bad line and box of every file") {
  add("a", -1);
  add("b", -1);
  with("scans/a.xyz", "1 2\n");
  with("labels/a.txt", "1 2 3\n" + std::string(kRow) + "1 2 3 4 -5 6 7 Van\n");
  with("labels/b.json", R"({"boxes": [{"class": "Van"}, 5]})");
  const Names errors = check_dataset(*open_dataset(root(), "all")).errors;
  const Names wanted = {"a.xyz: it has no field z", "a.txt, line 1: found 3", "a.txt, line 3: the length",
                        "b.json, box 1: \"center\"", "b.json, box 2"};
  REQUIRE(errors.size() == wanted.size());
  for (std::size_t index = 0; index < wanted.size(); ++index)
    CHECK_MESSAGE(errors[index].find(wanted[index]) != std::string::npos, errors[index]);
}

TEST_CASE_FIXTURE(Folder, "the check names each likely mistake, and none in sound labels") {
  const auto warnings_for = [&](std::string_view row, double unit = 1) {
    // A block of 4 by 2 by 1.5 m on the ground.
    std::string points;
    for (int index = 0; index < 20 * 10 * 8; ++index)
      points +=
          fmt::format("{} {} {}\n", unit * (8.1 + index % 20 * 0.2), unit * (-0.9 + index / 20 % 10 * 0.2),
                      unit * (0.05 + (index - index % 200) * 0.001));
    with("scans/a.xyz", points);
    with("labels/a.txt", fmt::format("\n{} Van\n", row));
    const DatasetCheck check = check_dataset(*open_dataset(root(), "all"));
    std::string text;
    for (const Names& lines : {check.warnings, check.doubts}) {
      for (const std::string& line : lines) text += line + "\n";
    }
    return text;
  };
  CHECK(warnings_for("10 0 0.75 4 2 1.5 0").empty());
  for (const auto& [row, cause] : {std::pair("10 0 0 4 2 1.5 0", "bottom face"),
                                   {"10 0 0.75 2 4 1.5 0", "swapped"},
                                   {"10 0 0.75 4 2 1.5 180", "degrees"},
                                   {"10000 0 750 4000 2000 1500 0", "millimetres"},
                                   {"10 9 0.75 4 2 1.5 0", "holds no point"}}) {
    const std::string text = warnings_for(row);
    CHECK_MESSAGE(text.find(cause) != std::string::npos, text);
    CHECK_MESSAGE(text.find("a.txt, line 2") != std::string::npos, text);
  }
  CHECK(warnings_for("10 0 0.75 4 2 1.5 0", 1000).find("thousands apart") != std::string::npos);
}

TEST_CASE("an added row fills every column of the header, also those after the score") {
  const std::string text = "x y z l w h yaw class score track\n";
  const std::vector<NamedBox> bus = {{"Bus", {1, 2, 3, 4, 5, 6, 0}, 0.5F}};
  CHECK(with_boxes_added(text, parse_box_rows(text, "a", BoxRole::label).style, {bus}) ==
        text + "1.0000 2.0000 3.0000 4.0000 5.0000 6.0000 0.0000 Bus 0.5000 -1\n");
}

TEST_CASE_FIXTURE(Folder, "a scan in a .txt file is no rival of the .json labels beside it") {
  with("scans/a.txt", "10 -2 0.5\n");
  with("scans/a.json", kForms[2].text);
  check_same_box(open_dataset(root(), "all")->objects(0).at(0).box, kBox);
}

}  // namespace
}  // namespace lode::test
