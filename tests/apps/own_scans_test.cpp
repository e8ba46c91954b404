// A newcomer's own scans, and the other kinds of dataset, through the program.

#include <doctest/doctest.h>
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"
#include "data/files.h"
#include "data/folders.h"
#include "data/waymo_format.h"
#include "detection/model_file.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

const std::string kOddClass = "=SUM(\"<script>\")";

bool has(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

/// As a labelling tool's user has them: PCD files with intensities up to 255, and the JSON of SUSTechPOINTS.
/// The last two scans are fully labelled, and the others have one label.
void rewrite(const Dataset& source, const fs::path& out) {
  constexpr int kScans = 8;
  const ClassList classes = {{"Car", "Pedestrian", "Cyclist"}};
  for (int frame = 0, written = 0; written < kScans; ++frame) {
    Sample sample = read_sample(source, frame, classes);
    if (sample.boxes.size() < 2) continue;
    sample.boxes.resize(++written > kScans - 2 ? sample.boxes.size() : 1);
    for (std::int64_t row = 0; row < sample.points.size(); ++row) sample.points.row(row)[3] *= 255;
    const std::string name = fmt::format("{} '<script>'", written);
    write_file(out / "lidar" / (name + ".pcd"),
               fmt::format("FIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\nPOINTS {}\nDATA binary\n{}",
                           sample.points.size(), bytes_of(sample.points.values)));
    Json labels = Json::array();
    const auto triple = [](float x, float y, float z) { return Json{{"x", x}, {"y", y}, {"z", z}}; };
    for (const auto& [box, label, weight, velocity] : sample.boxes) {
      labels.push_back({{"obj_type", label == 0 ? kOddClass : "Walker"},
                        {"obj_id", "1"},
                        {"psr",
                         {{"position", triple(box.x, box.y, box.z)},
                          {"scale", triple(box.length, box.width, box.height)},
                          {"rotation", triple(0, 0, box.yaw)}}}});
    }
    write_file(out / "label" / (name + ".json"), labels.dump());
  }
}

Arguments briefly(const fs::path& data, const fs::path& out) {
  return {"--data", data, "--out", out, "--set", "train.epochs=1", "--set", "train.batch_size=1"};
}

const Arguments kOneRound = {"--set", "method.rounds.count=1",
                             "--set", "method.rounds.length=0.3",
                             "--set", "method.teacher.views.rotations=[0]"};

REAL_DATA_TEST_CASE("a newcomer checks, trains, scores and labels their own scans, and writes no YAML",
                    "kitti") {
  const TemporaryFolder folder;
  const fs::path data = folder / "mine";
  rewrite(*open_dataset(real_data("kitti"), "train"), data);

  const std::string checked = lode_succeeds({"data", "check", data}).out;
  for (const char* part : {"plain layout", "train: 6 frames", "6 partly labelled", "val: 2 frames"})
    CHECK_MESSAGE(has(checked, part), checked);
  CHECK_FALSE(has(checked, "warning"));

  // The shipped model knows other classes, so it is fine-tuned, and cannot stand in for the burn-in.
  const Outcome trained =
      lode_succeeds(Arguments{"train", "centerpoint-lite", "--method", "lode", "--init", "centerpoint-lite"} +
                    briefly(data, folder / "run") + kOneRound);
  check_outcome(trained, 0,
                {"data.classes", "data.range: [0, ", "data.intensity_scale: 0.00", "dense_head.linear.weight",
                 "first of 8 steps"});
  const LoadedModel model = load_model(folder / "run/model.safetensors", {});
  CHECK(model.pipeline.data().input.classes.front() == kOddClass);
  CHECK(model.pipeline.data().dataset.val_frames == std::vector<std::string>{"7 '<script>'", "8 '<script>'"});
  CHECK_FALSE(has(content_of(folder / "run/report.html"), "<script"));

  const Json scores = Json::parse(lode_succeeds({"eval", folder / "run", "--data", data, "--json"}).out);
  CHECK(scores.at(kOddClass).contains("3d"));
  CHECK(has(lode_succeeds({"eval", folder / "run", "--data", data, "--split", "train"}).out,
            "They give no AP"));
  lode_succeeds({"detect", folder / "run", data / "lidar", "--out", folder / "found"});
  const Arguments score = {"score", "--protocol", "lidar",          "--labels",
                           data,    "--results",  folder / "found", "--json"};
  CHECK(Json::parse(lode_succeeds(score + Arguments{"--class", kOddClass + "=0.7"}).out).at(kOddClass) ==
        scores.at(kOddClass));
  check_outcome(run_lode({"detect", folder / "run", data / "lidar", "--out", data / "label"}), 1,
                {"own labels"});

  lode_succeeds({"label", folder / "run/model.safetensors", "--data", data, "--out", folder / "completed",
                 "--min-score", "0"});
  const Json own = Json::parse(content_of(data / "label/1 '<script>'.json"));
  const Json completed = Json::parse(content_of(folder / "completed/1 '<script>'.json"));
  REQUIRE(completed.size() > 1);
  CHECK(completed[0] == own[0]);
  CHECK(completed[1].at("annotator") == "model");
  CHECK(completed[1].at("psr").at("scale").at("x") > 0);
}

TEST_CASE("anchors, range and fields are derived from the labels, but for what the user sets") {
  const Files files;
  for (int frame = 0; frame < 3; ++frame) {
    files.with(fmt::format("scans/{}.xyz", frame), "5 1 2\n5 1.2 2.1\n");
    files.with(fmt::format("labels/{}.txt", frame),
               fmt::format("5 1 2 {} 2 1 0 car\n-2 3 2 1 0.5 2 0 Post\n", 3 + frame));
  }
  const Outcome outcome =
      lode_succeeds(Arguments{"train", "second-lite", "--set", "model.head.anchors.Post.bottom=0.9"} +
                    briefly(files.root(), files.root() / "run"));
  check_outcome(outcome, 0,
                {"data.range: [-6.4, 0, 0, 12.8, 6.4, 4]", "data.fields: [x, y, z]", "car.size: [4, 2, 1]",
                 "car.bottom: 1.5", "score.min_overlaps: [0.5, 0.7]"});
  CHECK(has(content_of(files.root() / "run/config.yaml"),
            "Post:\n        bottom: 0.9\n        match: [0.4, 0.4]\n        size: [1, 0.5, 2]"));
}

TEST_CASE("named columns reach every command, by the option or by the run's recipe") {
  const Files files;
  for (int frame = 0; frame < 3; ++frame) {
    files.with(fmt::format("scans/{}.csv", frame), "stamp,a,b,c\n9,500,100,200\n9,500,120,210\n");
    files.with(fmt::format("labels/{}.txt", frame), "5 1 2 4 2 1 0 car\n-2 3 2 1 0.5 2 0 car\n");
  }
  const fs::path scan = files.root() / "scans/0.csv";
  const TemporaryFolder out;
  const std::string names = "_,x(cm),y(cm),z(cm)";
  for (const Arguments& command :
       std::vector<Arguments>{{"data", "info", scan},
                              {"data", "check", files.root()},
                              {"data", "sparsify", files.root(), "--out", out / "few"},
                              {"view", files.root(), "--out", out / "a.html"}}) {
    CHECK(run_lode(command).exit_code == 1);
    lode_succeeds(command + Arguments{"--columns", names});
  }
  lode_succeeds(Arguments{"train", "second-lite", "--set", "data.columns=[" + names + "]"} +
                briefly(files.root(), out / "run"));
  lode_succeeds(
      {"label", out / "run", "--data", files.root(), "--out", out / "completed", "--min-score", "0"});
  const Arguments detect = {"detect", out / "run", scan, "--out", out / "found"};
  lode_succeeds(detect);
  check_outcome(run_lode(detect + Arguments{"--columns", "x,y,z"}), 1, {"has 4 columns"});
  check_outcome(run_lode(detect + Arguments{"--set", "data.columns=[]"}), 1, {"no field x"});
}

TEST_CASE("detect replaces its own results, but no label that lies among the scans") {
  const Files files;
  const Arguments detect = {"detect", tiny_model(), files.with("a.xyz", "5 1 -1 0.5\n"), "--out",
                            files.root()};
  lode_succeeds(detect);
  lode_succeeds(detect);
  const std::string label =
      R"({"boxes": [{"class": "Van", "center": [5, 1, 0], "size": [4, 2, 1], "yaw": 0}]})";
  files.with("a.json", label);
  check_outcome(run_lode(detect), 1, {"a.json", "no earlier result"});
  CHECK(content_of(files.root() / "a.json") == label);
}

TEST_CASE("CenterPoint for nuScenes has the published number of parameters") {
  CHECK(Json::parse(lode_succeeds({"info", "centerpoint", "--dataset", "nuscenes", "--json"}).out)
            .at("parameters") == 8941590);
}

TEST_CASE("every method trains on nuScenes and Waymo, and its model labels, scores and submits") {
  for (const std::string kind : {"nuscenes", "waymo"}) {
    CAPTURE(kind);
    const TemporaryFolder folder;
    const fs::path few = folder / "few";
    lode_succeeds({"data", "sparsify", sample_file(kind), "--out", few, "--split", "all"});
    const Arguments small = {"--set",      "data.range=[-25.6, -12.8, -3, 25.6, 12.8, 5]",
                             "--set",      "model.voxels.size=[0.4, 0.4, 0.25]",
                             "--set",      "data.train_split=all",
                             "--overwrite"};
    for (const std::string method : {"coin", "coin++", "hssda", "ss3d++", "virconv-s", "lode"}) {
      CAPTURE(method);
      const Arguments rounds = method == "coin" ? Arguments()
                                                : kOneRound + Arguments{"--set", "method.rounds.wait=0",
                                                                        "--set", "method.burn_in.length=0.5"};
      lode_succeeds(Arguments{"train", "centerpoint-lite", "--method", method} +
                    briefly(few, folder / "run") + small + rounds);
    }
    lode_succeeds({"label", folder / "run", "--data", few, "--out", folder / "completed"});
    CHECK(files_in(folder / "completed", ".json").size() == 2);

    const Arguments all = {"--split", "all", "--json"};
    const std::string scores =
        lode_succeeds(Arguments{"eval", folder / "run", "--data", sample_file(kind), "--submission",
                                folder / "submission", "--set", "decode.min_score=0"} +
                      all)
            .out;
    CHECK(has(scores, kind == "waymo" ? "APH_L2" : "NDS"));
    CHECK(content_of(folder / "submission").size() > 1000);
    CHECK(lode_succeeds(Arguments{"score", "--protocol", kind, "--labels", sample_file(kind), "--results",
                                  folder / "submission"} +
                        all)
              .out == scores);
  }
}

TEST_CASE("the recipes of SS3D++'s Table 3 and VirConv's Table 6 train and score on their datasets") {
  const Arguments few_rois = {"--set", "model.second_stage.sampling.count=2",
                              "--set", "model.second_stage.pooling.grid=[2, 2, 2]",
                              "--set", "model.proposals.inference.max_kept=2"};
  for (const std::string model :
       {"part-a2", "voxel-rcnn-center", "pv-rcnn++", "centerpoint-virconv", "transfusion-l-virconv"}) {
    CAPTURE(model);
    const TemporaryFolder folder;
    const bool has_cameras = model.ends_with("virconv");
    const fs::path data = sample_file(has_cameras ? "nuscenes" : "waymo");
    const Arguments small = {
        "--set",
        has_cameras ? "data.range=[7.2, -6, -5, 12, 2.4, 3]" : "data.range=[-12.8, -6.4, -2, 12.8, 6.4, 4]",
        "--set",
        "data.train_split=all",
        "--set",
        "model.bev.depths=[0, 0]"};
    if (model == "part-a2") lode_succeeds({"info", model, "--set", "model.second_stage.type=Part-A2"});
    lode_succeeds(Arguments{"train", model} + briefly(data, folder / "run") + small +
                  (has_cameras ? Arguments() : few_rois));
    CHECK(has(lode_succeeds({"eval", folder / "run", "--data", data, "--split", "all", "--json",
                             "--submission", folder / "submission"})
                  .out,
              has_cameras ? "NDS" : "APH_L2"));
    CHECK(has(content_of(folder / "submission"), R"("use_camera":true)") == has_cameras);
  }
}

TEST_CASE("a header that claims a huge size is refused within a gigabyte") {
  const Files files;
  const std::string pcd = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS ";
  const std::string ply =
      " 1.0\nelement vertex 49000000\nproperty double x\nproperty double y\nproperty double z\nend_header\n1 "
      "2 3\n";
  std::string las = content_of(sample_file("scans/on-map-1.4.las"));
  las.replace(247, 8, 8, '\x7f');
  const std::string length = std::string(bytes_of(std::vector<std::uint64_t>{1ULL << 40U}));
  files.with("waymo/a.tfrecord", length + std::string(bytes_of(std::vector{record_check(length)})));
  const std::vector<std::pair<std::string, std::string>> scans = {
      {"a.pcd", pcd + "49000000\nDATA binary\n"},
      {"b.pcd", pcd + "999999999999999\nDATA ascii\n"},
      {"c.pcd", pcd + "300000000\nDATA binary_compressed\n" +
                    std::string(bytes_of(std::vector<std::uint32_t>{4, 3'600'000'000, 0}))},
      {"a.ply", "ply\nformat ascii" + ply},
      {"b.ply", "ply\nformat binary_big_endian" + ply},
      {"a.las", las},
      {"a.npy", replaced(content_of(sample_file("scans/by-columns.npy")), "(12, 4), }        ",
                         "(9999999999, 4), }")}};
  const ProcessOptions capped = {.max_memory_bytes = 1 << 30};
  for (const auto& [name, bytes] : scans)
    check_outcome(run_lode({"data", "info", files.with(name, bytes)}, capped), 1, {name + ": it"});
  CHECK(has(run_lode({"data", "check", files.root() / "waymo"}, capped).out, "record 1 announces"));
}

}  // namespace
}  // namespace lode::test
