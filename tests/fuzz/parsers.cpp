#include "fuzz/parsers.h"

#include <lode/data/results.h>
#include <lode/nn/safetensors.h>

#include <cstdio>
#include <cstdlib>
#include <fstream>

#include "data/cvat.h"
#include "data/decisions.h"
#include "data/drive.h"
#include "data/folders.h"
#include "data/frame_lists.h"
#include "data/kitti_format.h"
#include "data/kitti_tracks.h"
#include "data/nuscenes_dataset.h"
#include "data/scan_formats.h"
#include "data/waymo_format.h"
#include "detection/settings.h"
#include "drives/drive_files.h"
#include "formats/problems.h"
#include "import/torch_file.h"
#include "support/datasets.h"
#include "virtual/mvp_points.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;
using Texts = std::vector<std::string>;

void promise(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", what);
  std::abort();
}

std::string content_of(const fs::path& below_tests) {
  return read_file(source_folder() / "tests" / below_tests, 1 << 20);
}

/// For the readers that take a path. Unlike write_file it does not wait for the disk.
fs::path as_file(const fs::path& name, std::string_view bytes) {
  static const TemporaryFolder folder;
  fs::create_directories((folder / name).parent_path());
  std::ofstream(folder / name, std::ios::binary) << bytes;
  return folder / name;
}

void check_scan(const PointCloud& cloud) {
  promise(cloud.width() >= 3 && cloud.fields[2] == "z" && cloud.values.size() % cloud.fields.size() == 0,
          "whole points");
  promise(std::ranges::all_of(cloud.values, [](float value) { return std::isfinite(value); }),
          "finite points");
}

Parser scan_parser(const std::string& format, Texts seeds = {}) {
  for (const fs::path& file : files_in(source_folder() / "tests/data/samples/scans", "." + format))
    seeds.push_back(content_of(file));
  return {format, seeds,
          [=](std::string_view bytes) { check_scan(parse_scan(std::string(bytes), "a." + format)); }};
}

/// Whatever can be read can be given another box, and read again.
template <BoxFile (*kParse)(std::string_view, const std::string&, BoxRole)>
void parse_and_complete(std::string_view bytes) {
  const std::string text = decode_text(std::string(bytes), "a");
  const BoxFile file = kParse(text, "a", BoxRole::label);
  const std::vector<NamedBox> added = {{"Bus", {1, 2, 3, 4, 5, 6, 0}}};
  const std::string completed = with_boxes_added(text, file.style, {added});
  try {
    promise(kParse(completed, "b", BoxRole::label).boxes.size() == file.boxes.size() + 1, "one box more");
  } catch (const Error& error) {
    promise(false, error.what());
  }
}

void parse_kitti_texts(std::string_view bytes) {
  const fs::path file = as_file("calib/a.txt", bytes);
  const std::vector<std::function<void()>> readers = {
      [&] { parse_kitti_objects(TextTable(file), BoxRole::label); }, [&] { read_kitti_calibration(file); },
      [&] { read_kitti_road_plane(file, {kCameraAxesToLidar.inverse()}); },
      [&] { read_label_statuses(file); }, [&] { read_name_list(file, NameIndex(Texts{"007", "a b"})); }};
  const auto takes_it = [](const std::function<void()>& read) {
    Problems problems;
    problems.attempt(read);
    return problems.list().empty();
  };
  require(std::ranges::count_if(readers, takes_it) > 0, "no reader takes it");
}

const Texts kTables = {"scene",    "sensor", "calibrated_sensor", "category",    "attribute",
                       "instance", "sample", "ego_pose",          "sample_data", "sample_annotation"};

/// A line for each table.
void parse_nuscenes(std::string_view bytes) {
  std::vector<std::string_view> lines = lines_of(bytes);
  lines.resize(kTables.size());
  fs::path file;
  for (std::size_t table = 0; table < lines.size(); ++table)
    file = as_file("v1.0-mini/" + kTables[table] + ".json", lines[table]);
  const NuscenesDataset dataset(file.parent_path().parent_path(), "all", {});
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) dataset.objects(frame);
}

std::string nuscenes_seed() {
  std::string lines;
  for (const std::string& table : kTables)
    lines += content_of("data/samples/nuscenes/v1.0-mini/" + table + ".json") + "\n";
  return lines;
}

void parse_checkpoint(std::string_view bytes) {
  for (const auto& [name, tensor] : read_state_dict(as_file("a.pth", bytes))) {
    // A few bytes can stand for any number of equal values, and the import loads only the shapes that it
    // expects.
    double values = 1;
    for (const std::int64_t size : tensor.shape)
      values *= static_cast<double>(std::max<std::int64_t>(size, 1));
    if (tensor.type->to_float != nullptr && values < 10'000) tensor.load();
  }
}

void parse_recipe(std::string_view bytes) {
  Recipe recipe = Recipe::parse(bytes, "a.yaml");
  read_train_settings(recipe.root());
  read_augment_settings(recipe.root(), 3);
  Recipe::parse(recipe.yaml(), "b.yaml");
}

Parser export_parser(const std::string& form, const std::string& file) {
  return {form, {content_of(fs::path("data/samples/cvat") / form / file)}, [=](std::string_view bytes) {
            as_file(fs::path(form) / file, bytes);
            read_cvat(as_file(form + "/meta.json", "").parent_path());
          }};
}

std::vector<Parser> all_parsers() {
  const fs::path records = source_folder() / "tests/data/samples/waymo/training/segment-a.tfrecord";
  const std::string frame = read_record(records, index_records(records).at(0));
  const WaymoLabels labels = parse_waymo_frame(frame).labels;
  const std::vector<NamedBox> car = {{"car", {1, 2, 3, 4, 5, 6, 0}, 0.5F, {1, 2}}};
  Texts documents;
  for (const BoxForm form : {BoxForm::json, BoxForm::sustech_points, BoxForm::label_cloud})
    documents.push_back(with_boxes_added("", {.form = form}, {car}));
  Texts checkpoints;
  for (const char* name : {"legacy", "legacy-protocol-4", "zip-bare-unchecked", "zip-deflated"})
    checkpoints.push_back(content_of(fmt::format("apps/checkpoints/{}.pth", name)));

  return {
      scan_parser("pcd"),
      scan_parser("ply"),
      scan_parser("las"),
      scan_parser("npy"),
      scan_parser("csv", {"Title\nx;y;z;i\n1,5;2;3;4\n", "1.5, 2, \"3\"\r\n4 5 nan\n",
                          "# t\tx (mm)\ty (mm)\tz (mm)\n0\t1\t\t2\t3\n", "x y z\nft ft ft\n1 2 3\n"}),
      {"named-columns",
       {"a,b,c,d\n0,1,2,3\n4,5,6,7\n8,9,0,1\n"},
       [](std::string_view bytes) {
         const Texts columns = {"_", "x(cm)", "y(cm)", "z(cm)"};
         for (const char* name : {"a.csv", "a.bin"})
           check_scan(parse_scan(std::string(bytes), name, columns));
       }},
      scan_parser("bin", {content_of("apps/checkpoints/scan.bin").substr(0, 1600)}),
      {"box-rows",
       {"1 2 3 4 5 6 0.5 \"a b\" 0.5\n", "name;x;y;z;l;w;h;yaw\nVan;1,5;2;3;4;5;6;0\n",
        "x,y,z,l,w,h,yaw (deg),class,note\n1,2,3,4,5,6,7,a b,\n1,2,3,4,5,6,7,c,\"d;e\"\n",
        "# x\ty\tz\tl\tw\th\tyaw\tclass\n1\t2\t3\t4\t5\t6\t7\ta b\n"},
       parse_and_complete<parse_box_rows>},
      {"box-json", documents, parse_and_complete<parse_box_json>},
      {"kitti-text",
       {std::string(kCarLine), std::string(kCalibrationText), "0 -1 0 1.6\n", "format 1\n007 full\n",
        "7\na b\n"},
       parse_kitti_texts},
      {"decisions",
       {R"({"format": 1, "decisions": [{"verdict": "accept", "class": "a", "track": 1, "boxes": [{"frame": "b", "scan": 7, "box": [1, 2, 3, 4, 5, 6, 7]}]}]})"},
       [](std::string_view bytes) { parse_decisions(bytes, "a"); }},
      {"ledger", {format_ledger({{"a", car}})}, [](std::string_view bytes) { parse_ledger(bytes, "a"); }},
      export_parser("datumaro", "annotations/default.json"),
      export_parser("kitti-raw", "tracklet_labels.xml"),
      export_parser("sly", "ds0/ann/a.pcd.json"),
      {"times", {"0.5\n0.6\n"}, [](std::string_view bytes) { parse_times(bytes, "a", 2); }},
      {"poses",
       {format_poses(std::vector<Pose>{{}, {.part = 1}})},
       [](std::string_view bytes) { parse_poses(bytes, "a", 2); }},
      {"kitti-tracks",
       {"2 5 " + std::string(kCarLine), "0,2,1,1,9,9,3,1.5,1.6,4,2,1.7,20,0,0\n"},
       [](std::string_view bytes) { parse_kitti_tracks(TextTable(bytes, "a"), BoxRole::result); }},
      {"nuscenes-tables", {nuscenes_seed()}, parse_nuscenes},
      {"nuscenes-submission",
       {format_nuscenes_submission({{"token", to_nuscenes_boxes(car, {})}})},
       [](std::string_view bytes) { read_nuscenes_submission(as_file("a.json", bytes)); }},
      {"mvp-points",
       {content_of("data/samples/nuscenes/samples/LIDAR_TOP_VIRTUAL/scan.pcd.bin.pkl.npy")},
       [](std::string_view bytes) { check_scan(with_parsed_mvp_points({.values = {1, 2, 3, 4}}, bytes)); }},
      {"tfrecord",
       {content_of(records)},
       [](std::string_view bytes) {
         const fs::path file = as_file("a.tfrecord", bytes);
         for (const RecordPlace& place : index_records(file)) read_record(file, place);
       }},
      {"waymo-frame",
       {frame},
       [](std::string_view bytes) { check_scan(points_of(parse_waymo_frame(bytes))); }},
      {"waymo-objects",
       {format_waymo_objects({{labels.id, labels.objects}})},
       [](std::string_view bytes) { parse_waymo_objects(bytes); }},
      {"openpcdet-infos",
       {content_of("data/samples/waymo-processed/waymo_processed_data_v0_5_0/segment-a/segment-a.pkl"),
        content_of("data/samples/waymo-protocol-5.pkl")},
       [](std::string_view bytes) { parse_openpcdet_infos(bytes); }},
      {"pth", checkpoints, parse_checkpoint},
      {"safetensors",
       {encode_safetensors(
           {{{"a", Tensor::zeros({2, 3})}, {"b", Tensor::zeros({1}, DType::int32)}}, {{"key", "value"}}})},
       [](std::string_view bytes) { decode_safetensors(bytes, "a"); }},
      {"recipe", {content_of("support/tiny_model.yaml")}, parse_recipe},
  };
}

}  // namespace

const std::vector<Parser>& parsers() {
  static const std::vector<Parser> all = all_parsers();
  return all;
}

}  // namespace lode::test
