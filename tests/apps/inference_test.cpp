#include <doctest/doctest.h>
#include <fmt/core.h>
#include <lode/data/dataset.h>
#include <lode/data/results.h>
#include <lode/detection/model.h>
#include <lode/nn/safetensors.h>

#include <cmath>
#include <functional>
#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"
#include "engine/digest.h"
#include "engine/files.h"
#include "support/errors.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

fs::path scan_path(const std::string& frame = "000006") {
  return tiny_dataset() / "training/velodyne" / (frame + ".bin");
}

Outcome detect(const Arguments& scans, const fs::path& out, const Arguments& more = {}) {
  return run_lode(Arguments{"detect", tiny_model()} + scans + Arguments{"--out", out} + more);
}

Json boxes_in(const fs::path& file) {
  return Json::parse(content_of(file)).at("boxes");
}

TEST_CASE("detect gives the same boxes whatever the threads and the other scans, and so does the C++ API") {
  const TemporaryFolder folder;
  check_outcome(detect({scan_path()}, folder / "one", {"--threads", "1"}), 0, {});
  check_outcome(detect({scan_path().parent_path()}, folder / "all", {"--threads", "3"}), 0, {});
  CHECK(std::distance(fs::directory_iterator(folder / "all"), {}) == 8);
  const std::string text = content_of(folder / "one/000006.json");
  CHECK(text == content_of(folder / "all/000006.json"));

  const Model model(tiny_model());
  const std::vector<Detection> found = model.detect(read_scan(scan_path()));
  REQUIRE_FALSE(found.empty());
  CHECK(json_results(found, model.classes()) == text);
  CHECK(std::ranges::is_sorted(found, std::greater(), &Detection::score));

  const ProcessOptions small_program = {.program = lode_program().string() + "-detect"};
  CHECK(run_lode({tiny_model(), scan_path()}, small_program).out == text);
  check_outcome(run_lode({tiny_model()}, small_program), 2, {"usage"});

  const Outcome example = run_lode({tiny_model(), scan_path()}, {.program = example_program()});
  CHECK(example.out.starts_with(
      fmt::format("{} {:.4f} at {:.3f}", model.classes()[found[0].label], found[0].score, found[0].box.x)));
  CHECK(std::ranges::count(example.out, '\n') == std::ssize(found));
}

TEST_CASE("the C++ API takes fields in any order, leaves out bad points, and names a missing field") {
  const Model model(tiny_model());
  const PointCloud scan = read_scan(scan_path());
  PointCloud wider = {.fields = {"x", "y", "z", "ring", "intensity"}, .values = {NAN, 0, 0, 0, 0}};
  for (std::int64_t i = 0; i < scan.size(); ++i) {
    const float* point = scan.row(i);
    wider.values.insert(wider.values.end(), {point[0], point[1], point[2], 7, point[3]});
  }
  CHECK(json_results(model.detect(wider), model.classes()) ==
        json_results(model.detect(scan), model.classes()));
  const Model unplaced(tiny_model(), {.overrides = {"data.place=false"}});
  check_error([&] { unplaced.detect({.fields = {"x", "y", "z"}}, "mine"); }, {"mine", "'intensity'"});
  check_error([&] { model.detect({.values = {1, 2, 3}}); }, {"3 values"});
}

TEST_CASE("detect takes a dataset's folder, as view does, and gives the boxes of its scans") {
  const TemporaryFolder folder;
  const fs::path calib = tiny_dataset() / "training/calib";
  check_outcome(detect({scan_path()}, folder / "scan", {"--format", "kitti", "--calib", calib}), 0, {});
  check_outcome(detect({tiny_dataset()}, folder / "val", {"--format", "kitti", "--split", "val"}), 0, {});
  CHECK(std::distance(fs::directory_iterator(folder / "val"), {}) == 2);
  CHECK(content_of(folder / "val/000006.txt") == content_of(folder / "scan/000006.txt"));
  check_outcome(detect({tiny_dataset()}, folder / "all"), 0, {});
  CHECK(std::distance(fs::directory_iterator(folder / "all"), {}) == 8);
  check_outcome(detect({tiny_dataset()}, folder / "all", {"--calib", calib}), 2, {"its own calibration"});
  lode_succeeds({"view", scan_path().parent_path(), "--calib", calib, "--labels", calib / "../label_2",
                 "--out", folder / "a.png"});

  write_file(folder / "mine/scans/a.bin", content_of(scan_path()));
  check_outcome(detect({folder / "mine", scan_path()}, folder / "plain"), 0, {});
  CHECK(content_of(folder / "plain/a.json") == content_of(folder / "plain/000006.json"));
  check_outcome(detect({folder / "mine"}, folder / "plain", {"--format", "kitti"}), 2, {"--calib"});
}

TEST_CASE("--min-score cuts the list of boxes") {
  const TemporaryFolder folder;
  detect({scan_path()}, folder / "all");
  const Json all = boxes_in(folder / "all/000006.json");
  REQUIRE(all.size() > 3);
  const double cut = (all.front().at("score").get<double>() + all.back().at("score").get<double>()) / 2;
  const auto end =
      std::find_if(all.begin(), all.end(), [&](const Json& box) { return box.at("score") < cut; });
  REQUIRE(end != all.end());
  detect({scan_path()}, folder / "best", {"--min-score", fmt::format("{}", cut)});
  CHECK(boxes_in(folder / "best/000006.json") == Json(all.begin(), end));
}

TEST_CASE("an empty scan and one out of range have no boxes, and a bad scan does not stop the others") {
  const TemporaryFolder folder;
  const std::vector<float> far_away = {500, 0, 0, 0.5F, NAN, 0, 0, 0};
  write_file(folder / "scans/bad.bin", "12345");
  write_file(folder / "scans/empty.bin", "");
  write_file(folder / "scans/far.bin", bytes_of(far_away));
  check_outcome(detect({folder / "scans/empty.bin"}, folder / "alone"), 0,
                {"empty.bin: none of its 0 points"});
  check_outcome(detect({folder / "scans"}, folder / "out"), 1,
                {"bad.bin", "far.bin: none of its", "left out 1 points", "1 of the 3 scans"});
  CHECK(boxes_in(folder / "out/empty.json").empty());
  CHECK(boxes_in(folder / "out/far.json").empty());
  CHECK_FALSE(fs::exists(folder / "out/bad.json"));
}

TEST_CASE("detect refuses to write over another result, or over a dataset's labels") {
  const TemporaryFolder folder;
  write_file(folder / "other/000006.bin", "");
  check_outcome(detect({scan_path(), folder / "other"}, folder / "out"), 1, {"the same result file"});

  const fs::path training = copy_of(tiny_dataset(), folder / "data") / "training";
  for (const char* name : {"calib", "label_2"}) {
    for (const fs::path& calib : {training / "calib", tiny_dataset() / "training/calib"}) {
      check_outcome(detect({scan_path()}, training / name, {"--format", "kitti", "--calib", calib}), 1,
                    {"the dataset's own files"});
    }
  }
  check_outcome(detect({scan_path()}, folder / "out", {"--format", "kitti"}), 2, {"--calib"});
}

TEST_CASE("intensities on another scale give a warning, and scaling them gives the boxes back") {
  const TemporaryFolder folder;
  PointCloud scan = read_scan(scan_path());
  for (std::int64_t i = 0; i < scan.size(); ++i) scan.row(i)[3] *= 256;
  write_file(folder / "000006.bin", bytes_of(scan.values));
  check_outcome(detect({folder / "000006.bin"}, folder / "placed"), 0, {"scaled the intensities"});
  check_outcome(detect({folder / "000006.bin"}, folder / "raw", {"--set", "data.place=false"}), 0,
                {"intensities span", "data.intensity_scale"});

  CHECK(detect({scan_path()}, folder / "original").err.find("warning") == std::string::npos);
  const Outcome scaled =
      detect({folder / "000006.bin"}, folder / "scaled", {"--set", "data.intensity_scale=0.00390625"});
  CHECK(scaled.err.find("warning") == std::string::npos);
  CHECK(boxes_in(folder / "scaled/000006.json") == boxes_in(folder / "original/000006.json"));
}

TEST_CASE("eval needs only the split that it scores, and prints JSON alone") {
  const TemporaryFolder folder;
  const fs::path data = copy_of(tiny_dataset(), folder / "data");
  fs::remove(data / "ImageSets/train.txt");
  fs::remove(data / "training/velodyne/000000.bin");
  const Arguments command = {"eval", tiny_model(), "--data", data};
  const Json scores = Json::parse(lode_succeeds(command + Arguments{"--json", "--profile"}).out);
  for (const char* measure : {"3d", "bev", "2d", "aos"})
    CHECK(scores.at("Car").at(measure).at("R40").size() == 3);
  check_outcome(run_lode(command + Arguments{"--profile"}), 0, {"conv2d", "all operations"});
  check_outcome(run_lode(command + Arguments{"--split", "other"}), 1, {"other"});
  check_outcome(run_lode(command + Arguments{"--set", "train.epochs=1"}), 1, {"no effect"});
}

TEST_CASE("with a calibration, detect and the C++ API keep to the camera's view, as eval does") {
  const TemporaryFolder folder;
  const std::vector<float> beside_the_car = {2, 10, -1, 0.5F};
  write_file(folder / "000007.bin", bytes_of(beside_the_car));
  const fs::path calibrations = tiny_dataset() / "training/calib";
  check_outcome(detect({scan_path(), folder / "000007.bin"}, folder / "out",
                       {"--format", "kitti", "--calib", calibrations}),
                0, {});
  check_outcome(detect({folder / "000007.bin"}, folder / "out"), 0, {});
  CHECK(content_of(folder / "out/000007.txt").empty());
  CHECK_FALSE(boxes_in(folder / "out/000007.json").empty());

  const Model model(tiny_model());
  CHECK(content_of(folder / "out/000006.txt") ==
        kitti_results(model.detect(open_dataset(tiny_dataset(), "val")->points(0)), model.classes(),
                      read_kitti_calibration(calibrations / "000006.txt")));

  std::vector<std::string> warnings;
  const Model listening(tiny_model(),
                        {.on_warning = [&](std::string_view message) { warnings.emplace_back(message); }});
  const PointCloud unseen = {.values = beside_the_car};
  CHECK_FALSE(listening.detect(unseen).empty());
  CHECK(listening.detect(unseen, read_kitti_calibration(calibrations / "000007.txt"), "mine").empty());
  REQUIRE(warnings.size() == 1);
  CHECK(warnings[0].starts_with("mine: none of its"));
}

TEST_CASE("a model file that does not fit is refused, with the tensor's name") {
  const TemporaryFolder folder;
  const fs::path path = folder / "changed.safetensors";
  TensorFile file = read_safetensors(tiny_model());
  file.metadata.erase("digest");
  const auto kernel =
      std::ranges::find_if(file.tensors, [](const auto& entry) { return entry.second.rank() > 1; });
  const std::string name = kernel->first;
  std::string expected = name;
  SUBCASE("a missing tensor") {
    file.tensors.erase(kernel);
  }
  SUBCASE("another shape") {
    kernel->second = Tensor::zeros({kernel->second.count()});
  }
  SUBCASE("NaN") {
    kernel->second = Tensor::full(kernel->second.shape(), NAN);
  }
  SUBCASE("another layout") {
    file.metadata["layout"] = "out,in,taps";
  }
  SUBCASE("a later format") {
    file.metadata["format_version"] = "2";
    expected = "format version 2";
  }
  SUBCASE("another program's file") {
    file.metadata.clear();
    expected = "no Lode model";
  }
  SUBCASE("a checkpoint") {
    file = read_safetensors(tiny_run() / "checkpoint-000000012.safetensors");
    expected = "this is a Lode checkpoint";
  }
  write_safetensors(path, file);
  check_error([&] { const Model model(path); }, {path.string(), expected});
}

TEST_CASE("info lists what is built in, and counts a model's parameters") {
  const Json catalogue = Json::parse(lode_succeeds({"info", "--json"}).out);
  CHECK(catalogue.at("methods") ==
        Json::array({"coin", "coin++", "hssda", "lode", "ss3d++", "supervised", "virconv-s"}));
  CHECK(catalogue.at("models").size() >= 2);
  for (const std::string model : catalogue.at("models")) {
    CHECK(Json::parse(lode_succeeds({"info", model, "--json"}).out).at("parameters") > 1000);
  }

  std::int64_t parameters = 0;
  for (const auto& [name, tensor] : read_safetensors(tiny_model()).tensors) {
    if (name.find("running_") == std::string::npos) parameters += tensor.count();
  }
  const TemporaryFolder folder;
  for (const char* name : {"model.safetensors", "config.yaml"}) {
    write_file(folder / "no-extension", content_of(tiny_run() / name));
    CHECK(Json::parse(lode_succeeds({"info", folder / "no-extension", "--json"}).out).at("parameters") ==
          parameters);
  }
}

TEST_CASE("an installation that was moved finds its shipped models by name") {
  const TemporaryFolder folder;
  const ProcessOptions moved = {.program = folder / "bin/lode"};
  fs::create_directory(folder / "bin");
  fs::copy(lode_program(), moved.program);
  write_file(folder / "share/lode/models/shipped.safetensors", content_of(tiny_model()));
  check_outcome(run_lode({"detect", "shipped", scan_path(), "--out", folder / "out"}, moved), 0, {});
  CHECK_FALSE(boxes_in(folder / "out/000006.json").empty());
  check_outcome(run_lode({"eval", "shiped", "--data", tiny_dataset()}, moved), 1,
                {"Did you mean 'shipped'?"});
  check_outcome(run_lode({"eval", "centerpoint", "--data", tiny_dataset()}, moved), 1,
                {"lode train centerpoint"});
}

}  // namespace
}  // namespace lode::test
