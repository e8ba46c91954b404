#include <doctest/doctest.h>
#include <lode/nn/safetensors.h>

#include <cmath>

#include "apps/tiny_run.h"
#include "data/folders.h"
#include "data/kitti_format.h"
#include "engine/digest.h"
#include "engine/files.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

Arguments brief_training(const TemporaryFolder& folder, const fs::path& data = tiny_dataset()) {
  return tiny_training(folder / "run", data) + Arguments{"--set", "train.max_steps=3"};
}

bool holds(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

TEST_CASE(
    "a run leaves its recipe, a model that names no path, and a report that says the data is simulated") {
  const TensorFile model = read_safetensors(tiny_model());
  CHECK(model.metadata.at("format_version") == "1");
  CHECK(model.metadata.at("recipe") == content_of(tiny_run() / "config.yaml"));
  CHECK(holds(model.metadata.at("recipe"), "max_gradient_norm: 10"));
  for (const auto& [key, text] : model.metadata) CHECK_MESSAGE(!holds(text, "/"), key);
  const std::string report = content_of(tiny_run() / "report.html");
  CHECK(holds(report, "imulated"));
  CHECK(holds(report, "000007"));
}

TEST_CASE("every bad file is listed before the first step") {
  const TemporaryFolder folder;
  const fs::path data = copy_of(tiny_dataset(), folder / "data");
  SUBCASE("in the train split") {
    write_file(data / "training/velodyne/000001.bin", "12345");
    write_file(data / "training/label_2/000004.txt", "Car 0 0\n");
    check_outcome(run_lode(brief_training(folder, data)), 1, {"000001.bin", "000004.txt"});
  }
  SUBCASE("in the val split") {
    write_file(data / "training/velodyne/000007.bin", "12345");
    check_outcome(run_lode(brief_training(folder, data)), 1, {"000007.bin"});
  }
  CHECK(fs::is_empty(folder / "run"));
}

TEST_CASE("empty scans and frames without boxes train, with a warning that names the frame") {
  const TemporaryFolder folder;
  const fs::path data = copy_of(tiny_dataset(), folder / "data");
  const std::vector<float> far_away = {500, 0, 0, 0.5F};
  write_file(data / "training/velodyne/000001.bin", "");
  write_file(data / "training/velodyne/000002.bin", bytes_of(far_away));
  write_file(data / "training/label_2/000003.txt", "");
  const Arguments alone = {"--set", "train.batch_size=1",     "--set", "train.epochs=1",
                           "--set", "augment.paste.counts=[]"};
  check_outcome(run_lode(tiny_training(folder / "run", data) + alone), 0,
                {"frame 000001: none of its points", "frame 000002: none of its points"});
}

TEST_CASE(
    "KITTI labels without image boxes are pasted, and every command that would not score them says so") {
  const TemporaryFolder folder;
  const fs::path data = copy_of(tiny_dataset(), folder / "data");
  const fs::path labels = data / "training/label_2";
  for (const fs::path& file : files_in(labels, ".txt")) {
    std::vector<KittiObject> objects = parse_kitti_objects(TextTable(file), BoxRole::label);
    for (KittiObject& object : objects) object.image_box = {};
    write_file(file, format_kitti_objects(objects, BoxRole::label));
  }
  CHECK_FALSE(holds(lode_succeeds({"data", "check", tiny_dataset()}).out, "image box"));
  CHECK(holds(lode_succeeds({"data", "check", data}).out, "labels have no image box"));

  const Outcome trained = run_lode(brief_training(folder, data));
  check_outcome(trained, 0, {"labels have no image box", "--set score.protocol=lidar"});
  CHECK(trained.err.find("image box") < trained.err.find("parameters"));
  CHECK_FALSE(holds(trained.err, "no Car can be pasted"));
  CHECK_FALSE(
      holds(lode_succeeds({"eval", tiny_model(), "--data", data, "--set", "score.protocol=lidar"}).err,
            "image box"));
  check_outcome(run_lode({"score", "--protocol", "kitti", "--labels", labels, "--results", labels}), 0,
                {"labels have no image box", "results have no image box"});
}

TEST_CASE("training and detection go on when the reader of their output has left") {
  const TemporaryFolder folder;
  CHECK(run_lode(brief_training(folder), {.is_unheard = true}).exit_code == 0);
  CHECK(fs::exists(folder / "run/report.html"));
  const Arguments detect = {"detect", folder / "run", tiny_dataset() / "training/velodyne", "--out",
                            folder / "found"};
  CHECK(run_lode(detect, {.is_unheard = true}).exit_code == 0);
  CHECK(entries_of(folder / "found").size() == 8);
}

TEST_CASE("a head that predicts velocities trains only on labels that have some") {
  const TemporaryFolder folder;
  const fs::path data = folder / "data";
  write_file(data / "scans/a.bin", content_of(tiny_dataset() / "training/velodyne/000000.bin"));
  const auto train = [&](const std::string& more) {
    write_file(
        data / "labels/a.json",
        R"({"boxes": [{"class": "Car", "center": [10, 0, -1], "size": [4, 2, 2], "yaw": 0)" + more + "}]}");
    return run_lode(brief_training(folder, data) +
                    Arguments{"--set", "model.head.velocity=true", "--set", "augment.paste.counts=[]"});
  };
  check_outcome(train(""), 1, {"model.head.velocity", "no training label has a velocity"});
  check_outcome(train(R"(, "velocity": [0, 3])"), 0, {});
}

TEST_CASE("a run that diverges stops with the step, the term and the frames, and leaves no model") {
  const TemporaryFolder folder;
  check_outcome(
      run_lode(brief_training(folder) + Arguments{"--set", "train.learning_rate=1e30"}), 1,
      {"training stopped at step 2", "the loss term '", "on the frames 00000", "train.learning_rate"});
  CHECK_FALSE(fs::exists(folder / "run/model.safetensors"));
}

TEST_CASE("mistakes in the recipe are reported before anything is written") {
  const TemporaryFolder folder;
  const auto with = [&](const std::string& assignment) {
    return run_lode(brief_training(folder) + Arguments{"--set", assignment});
  };
  check_outcome(with("train.epoch=3"), 1, {"Did you mean 'train.epochs'?"});
  check_outcome(with("train.learning_rate=-1"), 1, {"train.learning_rate", "above 0"});
  check_outcome(with("score.min_overlaps=[0.7]"), 1, {"score.min_overlaps"});
  check_outcome(with("data.range.3=25.7"), 1, {"data.range", "25.6"});
  check_outcome(run_lode(brief_training(folder) + Arguments{"--method", "supervized"}), 1, {"'supervised'"});
  CHECK_FALSE(fs::exists(folder / "run"));
}

TEST_CASE("any class names, three fields and SGD train and are scored, without a val split too") {
  const TemporaryFolder folder;
  const Arguments unusual = {"--set",      "data.classes=[Car, Bus, Truck]",
                             "--set",      "data.fields=[x, y, z]",
                             "--set",      "train.optimizer=sgd",
                             "--set",      "train.micro_batches=1",
                             "--labels",   "partial",
                             "--overwrite"};
  const Outcome outcome = run_lode(brief_training(folder) + unusual);
  check_outcome(outcome, 0, {"have no label of Bus"});
  CHECK(holds(outcome.out, "Bus"));
  CHECK(holds(content_of(folder / "run/config.yaml"), "labels: partial"));

  const fs::path data = copy_of(tiny_dataset(), folder / "data");
  write_file(data / "ImageSets/val.txt", "000005\n000006\n");
  check_outcome(run_lode(brief_training(folder, data) + unusual), 0,
                {"1 of the 2 frames", "also trained on"});
  fs::remove(data / "ImageSets/val.txt");
  fs::remove(data / "training/velodyne/000006.bin");  // KITTI's published val list would take it.
  check_outcome(run_lode(brief_training(folder, data) + unusual), 0, {"no val split"});
  CHECK(fs::exists(folder / "run/report.html"));
}

TEST_CASE("--init starts from a model's weights, and names a tensor that does not fit") {
  const TemporaryFolder folder;
  const Arguments from_model = brief_training(folder) + Arguments{"--init", tiny_model()};
  check_outcome(run_lode(from_model + Arguments{"--set", "model.sparse.out_width=8"}), 1,
                {tiny_model(), ".weight"});

  lode_succeeds(from_model + Arguments{"--set", "train.learning_rate=1e-9", "--seed", "5"});
  const NamedTensors start = read_safetensors(tiny_model()).tensors;
  float largest_change = 0;
  for (const auto& [name, tensor] : read_safetensors(folder / "run/model.safetensors").tensors) {
    if (holds(name, "running_")) continue;
    const std::vector<float> before = start.at(name).to_vector<float>();
    const std::vector<float> after = tensor.to_vector<float>();
    for (std::size_t i = 0; i < after.size(); ++i) {
      largest_change = std::max(largest_change, std::abs(after[i] - before[i]));
    }
  }
  CHECK(largest_change < 1e-5F);
}

TEST_CASE("the demo needs no data, and says that its own is simulated") {
  const TemporaryFolder folder;
  const Outcome outcome =
      lode_succeeds({"demo", "--out", folder.path(), "--resume", "--set", "train.max_steps=1", "--set",
                     "data.range=[0, -6.4, -3, 12.8, 6.4, 1]", "--set", "method.rounds.count=1", "--set",
                     "method.teacher.fuse_views=false"});
  CHECK(holds(outcome.out, "simulated"));
  CHECK(holds(outcome.out, "baseline    mining\nCar"));
  CHECK(holds(content_of(folder / "report.html"), "imulated"));
  const std::string report = content_of(folder / "report.html");
  CHECK(holds(report, "one label in each of the 120 training frames"));
  CHECK(report.find("Given") < report.find("Mined"));
  CHECK(report.find("Mined") < report.find("Gained"));
  CHECK(report.find("Gained") < report.find("<svg"));
  CHECK(holds(outcome.out, "lode train street"));
}

}  // namespace
}  // namespace lode::test
