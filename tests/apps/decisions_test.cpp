#include "data/decisions.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"
#include "data/folders.h"
#include "engine/files.h"
#include "support/datasets.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

/// One scan with one label, which a model has completed.
struct Completed {
  Completed() {
    fs::create_directories(data / "scans");
    fs::copy(tiny_dataset() / "training/velodyne/000000.bin", data / "scans/a.bin");
    write_file(data / "labels/a.json",
               R"({"boxes": [{"class": "Car", "center": [90, 0, 0], "size": [4, 2, 2], "yaw": 0}]})");
    written = label("first");
    REQUIRE(written.size() > 4);
  }

  Outcome run_label(const std::string& out, const Arguments& more = {}) const {
    return lode_succeeds(
        Arguments{"label", tiny_model(), "--data", data, "--min-score", "0", "--out", folder / out} + more);
  }
  Json label(const std::string& out) const {
    run_label(out);
    return Json::parse(content_of(folder / out / "a.json")).at("boxes");
  }
  Json decision(const char* verdict, const Json& box, const std::string& frame = "a") const {
    const Json numbers = {box["center"][0], box["center"][1], box["center"][2], box["size"][0],
                          box["size"][1],   box["size"][2],   box["yaw"]};
    return {{"verdict", verdict},
            {"class", "Tram"},
            {"boxes",
             {{{"frame", frame}, {"scan", scan_digest(read_scan(data / "scans/a.bin"))}, {"box", numbers}}}}};
  }
  static bool has(const Json& boxes, const Json& box) {
    return std::ranges::any_of(boxes, [&](const Json& each) { return each["center"] == box["center"]; });
  }

  TemporaryFolder folder;
  fs::path data = folder / "data";
  Json written;
};

TEST_CASE_FIXTURE(Completed,
                  "in a tool that drops the scores, a deleted box is rejected and a moved one given") {
  Json edited = written;
  for (Json& box : edited) {
    box.erase("score");
    box.erase("annotator");
  }
  edited[2]["center"][2] = edited[2]["center"][2].get<double>() + 0.1;
  edited.erase(1);
  fs::remove_all(data / "labels");
  fs::rename(folder / "first", data / "labels");
  write_file(data / "labels/a.json", Json{{"boxes", edited}}.dump());

  const auto dataset = open_with_decisions(data, "train", {});
  CHECK(dataset->label_status(0) == LabelStatus::partial);
  CHECK(dataset->rejected(0).size() == 1);
  const std::vector<LabelledObject> objects = dataset->objects(0);
  CHECK(std::array{objects.at(0).is_model_labelled, objects.at(1).is_model_labelled,
                   objects.at(2).is_model_labelled} == std::array{false, false, true});
  check_outcome(run_label("second"), 0, {"1 were moved", "1 were deleted"});

  // It stays so through another turn of the loop.
  fs::remove_all(data / "labels");
  fs::rename(folder / "second", data / "labels");
  CHECK(label("third") == edited);
  write_file(data / "label_status.txt", "format 1\na full\n");
  CHECK(open_with_decisions(data, "train", {})->label_status(0) == LabelStatus::full);
}

TEST_CASE_FIXTURE(Completed,
                  "decisions last, those that no longer fit are reported, and the own label stays") {
  const std::string own = content_of(data / "labels/a.json");
  Json stale = decision("reject", written[3]);
  stale["boxes"][0]["scan"] = 1;
  const Json decisions = {decision("reject", written[1]), decision("accept", written[2]), stale,
                          decision("reject", written[4], "gone"), decision("reject", written[0])};
  write_file(data / "decisions.json", Json{{"format", 1}, {"decisions", decisions}}.dump());
  check_outcome(
      run_label("second"), 0,
      {"1 accepted and 1 rejected", "3 decisions no longer fit", "decision 3: frame a has another scan"});
  const Json again = label("third");
  CHECK(again[0] == written[0]);
  CHECK(again[1]["class"] == "Tram");
  CHECK_FALSE(has(again, written[1]));
  CHECK(has(again, written[3]));
  CHECK(content_of(data / "labels/a.json") == own);
  CHECK(open_with_decisions(data, "train", {})->objects(0).at(1).class_name == "Tram");

  write_file(data / "decisions.json", R"({"format": 2})");
  check_outcome(run_lode({"data", "check", data}), 1, {"problem"});
}

TEST_CASE_FIXTURE(Completed,
                  "each format is a dataset with the same boxes, and label answers a zip in its form") {
  for (const std::string format : {"datumaro", "kitti-raw", "sly", "sustechpoints"}) {
    run_label(format + ".zip", {"--format", format});
    const std::string zip = folder / (format + ".zip");
    const auto dataset = open_with_decisions(zip, "all", {});
    CHECK(dataset->objects(0).size() == written.size());
    CHECK(dataset->rejected(0).empty());
    CHECK(dataset->points(0).values == read_scan(data / "scans/a.bin").values);
    lode_succeeds({"label", tiny_model(), "--data", zip, "--min-score", "0", "--out", folder / format});
    CHECK(is_present(folder / format /
                     (format == "datumaro"    ? "annotations/default.json"
                      : format == "sly"       ? "meta.json"
                      : format == "kitti-raw" ? "tracklet_labels.xml"
                                              : "a.json")));
  }
}

}  // namespace
}  // namespace lode::test
