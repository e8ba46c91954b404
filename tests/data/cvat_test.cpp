#include "data/cvat.h"

#include <doctest/doctest.h>

#include <algorithm>

#include "data/files.h"
#include "data/folders.h"
#include "data/paste_database.h"
#include "data/zip_archive.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

constexpr std::array kForms = {std::pair{CvatForm::datumaro, "cvat/datumaro"},
                               std::pair{CvatForm::kitti_raw, "cvat/kitti-raw"},
                               std::pair{CvatForm::supervisely, "cvat/sly"}};

/// What samples/make_cvat.py gave to Datumaro.
void check_sample(const Dataset& dataset) {
  REQUIRE(dataset.size() == 3);
  std::vector<LabelledObject> first = dataset.objects(0);
  std::ranges::sort(first, {}, &LabelledObject::class_name);
  REQUIRE(first.size() == 2);
  CHECK(first[0].class_name == "car");
  CHECK(iou_3d(first[0].box, {10, 2, -1, 4.2F, 1.8F, 1.5F, 0.5F}) > 0.999);
  CHECK_FALSE(first[0].is_model_labelled);
  CHECK(iou_3d(first[1].box, {6, -3, -0.8F, 0.8F, 0.6F, 1.7F, -2}) > 0.999);
  CHECK(first[1].is_model_labelled);
  CHECK(first[0].track != first[1].track);
  CHECK(dataset.objects(2).at(0).track == first[0].track);
  CHECK(dataset.objects(2).at(0).box.x == 12);
  CHECK(dataset.points(1).size() > 0);
}

fs::path zip_of(const Files& files, const std::vector<FileToWrite>& entries) {
  write_zip(files.root() / "a.zip", entries, [](std::int64_t /*done*/) { return true; });
  return files.root() / "a.zip";
}

TEST_CASE("Datumaro's three exports are datasets, as folders and as zips") {
  const TemporaryCache cache;
  for (const auto& [form, name] : kForms) {
    const fs::path folder = sample_file(name);
    check_sample(*open_dataset(folder, "all"));
    CHECK(open_dataset(folder, "all")->label_status(1) == LabelStatus::none);
    std::vector<FileToWrite> entries;
    for (const fs::path& file : fs::recursive_directory_iterator(folder)) {
      if (!is_folder(file))
        entries.push_back({file.lexically_relative(folder), [file] { return read_file(file, 1 << 20); }});
    }
    const Files files;
    check_sample(*open_dataset(zip_of(files, entries), "all"));
  }
}

TEST_CASE("each form takes the frames of any other, and an export takes more boxes and keeps its own") {
  for (const auto& [form, name] : kForms) {
    const Files fresh;
    const std::vector<CvatFrame> frames = read_cvat(sample_file("cvat/datumaro"));
    for (const LabelFile& file : write_cvat(form, {}, frames)) fresh.with(file.name, file.text);
    for (const CvatFrame& frame : frames)
      fresh.with(cvat_scan_name(form, frame.name), read_file(frame.scan, 1 << 20));
    check_sample(*open_dataset(fresh.root(), "all"));

    const Files more;
    fs::copy(sample_file(name), more.root(), fs::copy_options::recursive);
    const StoredBox bus = {{"<bus>", {30, 1, 0, 11, 2.5F, 3, 1}, 0.7F, {}, 9}, {30, 1, 0}, 0, true};
    std::string all;
    for (const LabelFile& file :
         write_cvat(form, more.root(), std::vector<CvatFrame>{{.name = "b", .boxes = {bus}}})) {
      more.with(file.name, file.text);
      all += file.text;
    }
    const auto dataset = open_dataset(more.root(), "all");
    check_sample(*dataset);
    CHECK(dataset->objects(1).at(0).class_name == "<bus>");
    CHECK(dataset->objects(1).at(0).is_model_labelled);
    CHECK(iou_3d(dataset->objects(1).at(0).box, bus.named.box) > 0.999);
    CHECK(all.find("colour") != std::string::npos);
  }
}

TEST_CASE("KITTI's own tracklets name their sizes rightly, and stand on their poses") {
  const Files files;
  const std::string text = R"(<?xml version="1.0"?><boost_serialization><tracklets><count>1</count>
<item><objectType>Van</objectType><h>2</h><w>1.8</w><l>4.4</l><first_frame>1</first_frame><poses><count>1</count>
<item><tx>13</tx><ty>4</ty><tz>-1.7</tz><rx>0</rx><ry>0</ry><rz>0.5</rz><truncation>99</truncation>
<amt_occlusion>-1</amt_occlusion><amt_occlusion_kf>-1</amt_occlusion_kf></item></poses></item></tracklets></boost_serialization>)";
  files.with("tracklet_labels.xml", text);
  files.with("velodyne_points/data/0000000001.bin", "");
  CHECK(iou_3d(open_dataset(files.root(), "all")->objects(0).at(0).box, {13, 4, -0.7F, 4.4F, 1.8F, 2, 0.5F}) >
        0.999);
  files.with("tracklet_labels.xml", replaced(text, "<ty>4", "<ty>four"));
  check_error([&] { open_dataset(files.root(), "all"); }, {"tracklet_labels.xml, line 3", "<ty>"});
}

REAL_DATA_TEST_CASE("Datumaro's own examples are read, an older order of sizes too", "formats/labelling") {
  const Box car = open_dataset(real_data("formats/labelling/cvat-kitti-raw"), "all")->objects(0).at(0).box;
  CHECK(std::array{car.x, car.z, car.length, car.width, car.height} ==
        std::array{1.0F, 3.0F, 7.95F, 3.62F, 1.03F});
  CHECK(open_dataset(real_data("formats/labelling/cvat-supervisely"), "all")->objects(0).at(1).track ==
        231831);
}

TEST_CASE("a zip that leads outside or expands too far is refused, and leaves nothing") {
  const TemporaryCache cache;
  const Files files;
  for (const char* name : {"../x", "a/../../x", "/x", "..\\x"})
    check_error([&] { unpacked(zip_of(files, {{name, [] { return "x"; }}})); },
                {"a.zip", "outside the archive"});
  const auto zeros = [] { return std::string(std::size_t{1} << 25U, '\0'); };
  check_error([&] { unpacked(zip_of(files, {{"a", zeros}, {"b", zeros}})); }, {"a.zip", "limit"});
  CHECK(fs::is_empty(cache_folder() / "unpacked"));
}

TEST_CASE("the labels of another tool get a message that says so") {
  for (const auto& sample : std::vector<std::array<const char*, 3>>{
           {"labels/a.json", R"({"openlabel": {}})", "OpenLABEL"},
           {"labels/a.json", R"([{"objects": [{"contour": {}}]}])", "Xtreme1"},
           {"labels/a.json", R"({"objects": [], "figures": []})", "whole export"},
           {"labels/a.xml", "<a/>", "does not read that tool"}}) {
    const Files files;
    files.with("scans/a.bin", "");
    files.with(sample[0], sample[1]);
    check_error([&] { open_dataset(files.root(), "all")->objects(0); }, {sample[0], sample[2]});
  }
}

}  // namespace
}  // namespace lode::test
