// A user's way from a dataset with few labels to a model and completed labels.

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"
#include "data/folders.h"
#include "support/datasets.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

bool holds(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

Arguments mining(const fs::path& out, const fs::path& data) {
  Arguments arguments = tiny_training(out, data) + Arguments{"--method", "lode", "--init", tiny_model()};
  for (const char* each : {"train.epochs=2", "method.rounds.count=2", "method.teacher.min_score=0",
                           "method.teacher.views.rotations=[0]", "method.miner.first_min_score=[0]",
                           "method.miner.min_score=[0]", "method.miner.min_consistency=[0]"})
    arguments = arguments + Arguments{"--set", each};
  return arguments;
}

TEST_CASE("sparsify keeps one line and the DontCare rows, links the scans, and leaves val whole") {
  const TemporaryFolder folder;
  const std::string car(kCarLine);
  const std::string van = "Van" + car.substr(3);
  const std::string ignored = "DontCare -1 -1 -10 1.00 2.00 3.00 4.00 -1 -1 -1 -1000 -1000 -1000 -10\n";
  for (const char* name : {"000000", "000001", "000002"})
    write_kitti_frame(folder / "full/training", name, van + ignored + car + car);
  write_file(folder / "full/ImageSets/train.txt", "000000\n000001\n");
  write_file(folder / "full/ImageSets/val.txt", "000002\n");
  const auto sparsify = [&](const char* out, const Arguments& more) {
    return run_lode(Arguments{"data", "sparsify", folder / "full", "--out", folder / out} + more);
  };

  CHECK(holds(sparsify("one", {}).out, "2 partly labelled. Kept 2 of 4 Car"));
  CHECK(content_of(folder / "one/training/label_2/000000.txt") == ignored + car);
  CHECK(content_of(folder / "one/training/label_2/000002.txt") == van + ignored + car + car);
  CHECK(fs::is_symlink(folder / "one/training/velodyne"));
  CHECK(holds(lode_succeeds({"data", "check", folder / "one"}).out, "2 partly labelled"));

  check_outcome(sparsify("typo", {"--class", "Car", "--class", "Vann"}), 1, {"Vann", "'Van'"});

  write_file(folder / "list.txt", "1\n");
  CHECK(holds(sparsify("listed", {"--full", "--list", folder / "list.txt"}).out,
              "1 fully labelled, 1 unlabelled"));
  CHECK(content_of(folder / "listed/training/label_2/000000.txt") == ignored);
  CHECK(content_of(folder / "listed/training/label_2/000001.txt") == van + ignored + car + car);

  check_outcome(sparsify("one", {}), 1, {"not empty"});
  check_outcome(sparsify("none", {"--class", "Tram"}), 1, {"no such label", "--class Tram"});
  check_outcome(sparsify("none", {"--full"}), 2, {"--share or --list"});
  CHECK_FALSE(fs::exists(folder / "none"));
}

TEST_CASE("the model is the same, byte for byte, whatever the withheld labels hold") {
  const TemporaryFolder folder;
  const fs::path full = copy_of(tiny_dataset(), folder / "full");
  lode_succeeds({"data", "sparsify", full, "--out", folder / "few"});
  const Outcome first = lode_succeeds(mining(folder / "a", folder / "few") + Arguments{"--truth", full});
  CHECK(holds(first.err, "Round 2, mined: "));
  CHECK(holds(first.err, "% right"));
  const std::string report = content_of(folder / "a/report.html");
  for (const char* part :
       {"least score", "mined boxes", "precision, %", "recall, %", ", round 1<", "class=\"withheld\""})
    CHECK_MESSAGE(holds(report, part), part);

  // The copy's links lead into this folder, and its paste database must not come from the first run's cache.
  for (const fs::path& file : files_in(full / "training/label_2", ".txt")) write_file(file, kCarLine);
  const TemporaryCache cache;
  lode_succeeds(mining(folder / "b", folder / "few") + Arguments{"--truth", full});
  lode_succeeds(mining(folder / "c", folder / "few"));
  for (const char* other : {"b", "c"}) {
    const bool is_same =
        content_of(folder / "a/model.safetensors") == content_of(folder / other / "model.safetensors");
    CHECK(is_same);
  }
  CHECK_FALSE(holds(content_of(folder / "c/report.html"), "recall, %</b>"));
}

TEST_CASE("a run that skipped its burn-in resumes as such without --init") {
  const TemporaryFolder folder;
  lode_succeeds({"data", "sparsify", tiny_dataset(), "--out", folder / "few"});
  Arguments train = mining(folder / "run", folder / "few");
  lode_succeeds(train);
  fs::rename(folder / "run/model.safetensors", folder / "first");
  const auto init = std::ranges::find(train, "--init");
  train.erase(init, init + 2);
  lode_succeeds(train + Arguments{"--resume"});
  const bool is_same = content_of(folder / "run/model.safetensors") == content_of(folder / "first");
  CHECK(is_same);
}

TEST_CASE("label adds scored lines after the user's own, with a note, and the result reads as labels") {
  const TemporaryFolder folder;
  const fs::path few = folder / "few";
  lode_succeeds({"data", "sparsify", tiny_dataset(), "--out", few});
  Arguments source;
  SUBCASE("a run's bank") {
    lode_succeeds(mining(folder / "run", few));
    source = {folder / "run"};
    check_outcome(
        run_lode({"label", folder / "run", "--data", few, "--out", folder / "val", "--split", "val"}), 1,
        {"did not train on frame 000006", "model.safetensors"});
    lode_succeeds({"data", "synth", "--out", folder / "other", "--train", "1", "--val", "0", "--seed", "5"});
    check_outcome(run_lode({"label", folder / "run", "--data", folder / "other", "--out", folder / "val"}), 1,
                  {"another scan of that name"});
  }
  SUBCASE("a model's boxes") {
    source = {tiny_model(), "--min-score", "0"};
  }
  const Arguments label = Arguments{"label"} + source + Arguments{"--data", few, "--out"};
  lode_succeeds(label + Arguments{folder / "out"});
  CHECK(holds(content_of(folder / "out/MODEL-LABELLED.md"), "model-labelled"));
  std::int64_t added = 0;
  for (const fs::path& file : files_in(folder / "out", ".txt")) {
    const std::string own = content_of(few / "training/label_2" / file.filename());
    const std::string text = content_of(file);
    REQUIRE(text.starts_with(own));
    const std::string rest = text.substr(own.size());
    CHECK(std::ranges::count(rest, ' ') == 15 * std::ranges::count(rest, '\n'));
    added += std::ranges::count(rest, '\n');
  }
  CHECK(added > 0);

  check_outcome(run_lode(label + Arguments{folder / "out"}), 1, {"--overwrite"});
  lode_succeeds(label + Arguments{folder / "out", "--overwrite"});
  write_file(folder / "out/000099.txt", "");
  check_outcome(run_lode(label + Arguments{folder / "out", "--overwrite"}), 1,
                {"000099.txt", "another frame"});
  fs::rename(few / "training/velodyne", few / "training/velodyne_reduced");
  fs::copy(folder / "out", few / "training/label_2",
           fs::copy_options::overwrite_existing | fs::copy_options::recursive);
  lode_succeeds({"data", "check", few});
  check_outcome(run_lode(label + Arguments{few / "training/label_2", "--overwrite"}), 1,
                {"dataset's own labels"});
}

TEST_CASE("--views changes the boxes, and one plain view gives those of no views") {
  const TemporaryFolder folder;
  const auto best_score = [&](const char* out, const Arguments& more) {
    lode_succeeds(Arguments{"detect", tiny_model(), tiny_dataset() / "training/velodyne/000006.bin", "--out",
                            folder / out} +
                  more);
    return nlohmann::json::parse(content_of(folder / out / "000006.json"))
        .at("boxes")
        .at(0)
        .at("score")
        .get<double>();
  };
  const double plain = best_score("plain", {});
  CHECK(best_score("six", {"--views"}) != plain);
  CHECK(best_score("one", {"--views", "--set", "decode.views={flip: false, rotations: [0]}"}) ==
        doctest::Approx(plain));
}

}  // namespace
}  // namespace lode::test
