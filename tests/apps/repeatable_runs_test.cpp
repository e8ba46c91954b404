// The model file depends on the recipe, the data and the seed, and on nothing that befalls a run.

#include <doctest/doctest.h>
#include <fmt/core.h>
#include <lode/engine/random.h>
#include <lode/nn/safetensors.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <thread>

#include "apps/tiny_run.h"
#include "engine/digest.h"
#include "engine/files.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

void check_same_results(const fs::path& run) {
  // Compared apart from CHECK, which would print every byte.
  const bool same_model = content_of(run / "model.safetensors") == content_of(tiny_model());
  CHECK(same_model);
  CHECK(content_of(run / "metrics.jsonl") == content_of(tiny_run() / "metrics.jsonl"));
}

fs::path checkpoint(const fs::path& run, std::int64_t step) {
  return run / fmt::format("checkpoint-{:09}.safetensors", step);
}

// The shared run as it stood when it had saved step 10 and logged step 12.
fs::path unfinished_run(const TemporaryFolder& folder) {
  fs::path run = copy_of(tiny_run(), folder / "run");
  for (const fs::path& file : {run / "model.safetensors", run / "report.html", checkpoint(run, kTinySteps)}) {
    REQUIRE(fs::remove(file));
  }
  return run;
}

Arguments resumed(const fs::path& run) {
  return tiny_training(run) + Arguments{"--resume"};
}

std::int64_t logged_steps(const fs::path& run) {
  try {
    return std::ranges::count(content_of(run / "metrics.jsonl"), '\n');
  } catch (const std::exception&) {
    return 0;
  }
}

void wait_for_step(const Process& process, const fs::path& run, std::int64_t step) {
  while (process.is_running() && logged_steps(run) < step) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

// Unlike the tests below it, this one notices what differs between machines, compilers and releases. If a
// change is meant to alter the bits, put the new digest here, and train the shipped models again.
TEST_CASE("the tiny recipe gives the weights that it always gave") {
  std::uint64_t weights = 0;
  for (const auto& [name, tensor] : read_safetensors(tiny_model()).tensors) {
    weights = digest(bytes_of(tensor.to_vector<float>()), weights);
  }
  CHECK(fmt::format("{:016x}", weights) == "8e442451da906351");
}

TEST_CASE("threads, workers and the dataset's place change no byte of the model") {
  const TemporaryFolder folder;
  const fs::path data = copy_of(tiny_dataset(), folder / "elsewhere");
  for (const auto& [threads, workers] : {std::pair{"2", "0"}, std::pair{"3", "3"}}) {
    CAPTURE(threads);
    lode_succeeds(tiny_training(folder / threads, data) +
                  Arguments{"--threads", threads, "--workers", workers});
    check_same_results(folder / threads);
  }
}

TEST_CASE("validating during a run changes no byte of the model") {
  const TemporaryFolder folder;
  const Outcome outcome = run_lode(tiny_training(folder.path()) + Arguments{"--validate-every", "4"});
  check_outcome(outcome, 0, {"Epoch 4, 3D AP", "Epoch 8, 3D AP"});
  CHECK(logged_steps(folder.path()) == kTinySteps + 2);
  const bool same_model = content_of(folder / "model.safetensors") == content_of(tiny_model());
  CHECK(same_model);
}

TEST_CASE("a run's config.yaml, given as the model, repeats the run") {
  const TemporaryFolder folder;
  lode_succeeds({"train", tiny_run() / "config.yaml", "--data", tiny_dataset(), "--out", folder.path()});
  check_same_results(folder.path());
}

TEST_CASE("another seed gives other weights") {
  const TemporaryFolder folder;
  lode_succeeds(tiny_training(folder.path()) + Arguments{"--seed", "1"});
  const NamedTensors first = read_safetensors(tiny_model()).tensors;
  for (const auto& [name, tensor] : read_safetensors(folder / "model.safetensors").tensors) {
    CHECK_MESSAGE(tensor.to_vector<float>() != first.at(name).to_vector<float>(), name);
  }
}

TEST_CASE("a run that is killed again and again and resumed equals an uninterrupted one") {
  const TemporaryFolder folder;
  const fs::path run = folder / "run";
  const Arguments command = resumed(run) + Arguments{"--checkpoint-every", "2"};
  RandomStream random(RandomKey(7));
  int kills = 0;
  // Right after an even step, the kill tends to fall into the writing of a checkpoint.
  for (const int step : {0, 0, 1, 2, 4, 5, 8, 10, 12}) {
    Process process(command);
    wait_for_step(process, run, step);
    std::this_thread::sleep_for(std::chrono::microseconds(random.below(step == 0 ? 60'000 : 4'000)));
    process.send(SIGKILL);
    const Outcome outcome = process.wait();
    REQUIRE_MESSAGE((outcome.exit_code == -SIGKILL || outcome.exit_code == 0), outcome.err);
    kills += outcome.exit_code == -SIGKILL ? 1 : 0;
  }
  CHECK(kills > 0);
  lode_succeeds(command);
  check_same_results(run);
  // The recipe, the model, the two logs, the report and two checkpoints: no half-written file is left.
  CHECK(std::distance(fs::directory_iterator(run), {}) == 8);
}

TEST_CASE("a damaged checkpoint is passed over for the one before") {
  const TemporaryFolder folder;
  const fs::path run = unfinished_run(folder);
  std::string bytes = content_of(checkpoint(tiny_run(), kTinySteps));
  SUBCASE("cut off") {
    bytes.resize(bytes.size() / 2);
  }
  SUBCASE("one bit changed") {
    bytes[bytes.size() - 100] ^= 1;
  }
  write_file(checkpoint(run, kTinySteps), bytes);
  write_file(run / "metrics.jsonl", content_of(run / "metrics.jsonl") + R"({"format":1,"step":3,"epo)");
  check_outcome(run_lode(resumed(run)), 0, {"damaged checkpoint", "Resuming after step 10 of 12"});
  check_same_results(run);
}

TEST_CASE("--resume removes nothing when it has no checkpoint to use") {
  const TemporaryFolder folder;
  const fs::path run = unfinished_run(folder);
  SUBCASE("all are damaged") {
    write_file(checkpoint(run, 10), "");
    check_outcome(run_lode(resumed(run)), 1, {"damaged checkpoint", "no sound checkpoint", "--overwrite"});
  }
  SUBCASE("the latest cannot be read") {
    fs::create_symlink(folder / "unmounted", checkpoint(run, 11));
    check_outcome(run_lode(resumed(run)), 1, {"checkpoint-000000011.safetensors: cannot read"});
  }
  SUBCASE("the latest is of a later release") {
    TensorFile file = read_safetensors(checkpoint(run, 10));
    file.metadata["format_version"] = "2";
    write_safetensors(checkpoint(run, 11), file);
    check_outcome(run_lode(resumed(run)), 1, {"format version 2"});
  }
  CHECK(fs::exists(checkpoint(run, 10)));
  CHECK(logged_steps(run) == kTinySteps);
}

TEST_CASE("a full disk loses nothing that was saved") {
  const TemporaryFolder folder;
  const fs::path run = unfinished_run(folder);
  const std::string saved = content_of(checkpoint(run, 10));
  const std::string log = content_of(run / "metrics.jsonl");
  const Arguments command = resumed(run) + Arguments{"--checkpoint-every", "1"};

  check_outcome(run_lode(command, {.max_file_bytes = std::ssize(saved) / 2}), 1,
                {"checkpoint-000000011.safetensors: cannot write", "from step 10 with --resume"});
  check_outcome(run_lode(resumed(run), {.max_file_bytes = std::ssize(log) - 20}), 1,
                {"metrics.jsonl: cannot write"});
  CHECK(content_of(run / "metrics.jsonl").ends_with('\n'));
  check_outcome(run_lode(resumed(run), {.max_file_bytes = std::ssize(log)}), 1,
                {"model.safetensors: cannot write"});
  CHECK_FALSE(fs::exists(run / "model.safetensors"));

  const bool is_unchanged = content_of(checkpoint(run, 10)) == saved;
  CHECK(is_unchanged);
  check_outcome(run_lode(command), 0, {"Resuming after step 10"});
  check_same_results(run);
}

TEST_CASE("Ctrl-C and SIGTERM save the very step that was reached, and the folder is locked until then") {
  const TemporaryFolder folder;
  const Arguments endless = resumed(folder.path()) + Arguments{"--set", "train.epochs=100000"};
  std::int64_t step = 0;
  for (const int signal : {SIGINT, SIGTERM}) {
    Process process(endless);
    wait_for_step(process, folder.path(), step + 2);
    check_outcome(run_lode(endless), 1, {"another run is using this folder"});
    process.send(signal);
    const Outcome outcome = process.wait();
    if (step > 0) check_outcome(outcome, 128 + signal, {fmt::format("Resuming after step {} of", step)});
    step = logged_steps(folder.path());
    check_outcome(outcome, 128 + signal, {fmt::format("Stopped after step {} of", step), "--resume"});
    CHECK(fs::exists(checkpoint(folder.path(), step)));
    CHECK_FALSE(fs::exists(folder / "model.safetensors"));
  }
}

TEST_CASE("resuming with another schedule, seed, start or dataset is refused, and says what changed") {
  const TemporaryFolder folder;
  const fs::path run = unfinished_run(folder);
  check_outcome(run_lode(resumed(run) + Arguments{"--set", "train.epochs=5", "--seed", "3"}), 1,
                {"train.epochs was 8 and is now 5", "train.seed was 0 and is now 3", "--init"});
  check_outcome(run_lode(resumed(run) + Arguments{"--init", tiny_model()}), 1, {"the weights of --init"});

  const fs::path data = copy_of(tiny_dataset(), folder / "data");
  write_file(data / "training/label_2/000002.txt", "");
  check_outcome(run_lode(tiny_training(run, data) + Arguments{"--resume"}), 1,
                {"frames or their labels differ"});
  CHECK(content_of(run / "config.yaml") == content_of(tiny_run() / "config.yaml"));
  CHECK(logged_steps(run) == kTinySteps);
}

TEST_CASE("a folder with results is replaced only when asked") {
  const TemporaryFolder folder;
  const fs::path run = copy_of(tiny_run(), folder / "run");
  write_file(run / "notes.txt", "mine");
  const Arguments shorter = tiny_training(run) + Arguments{"--set", "train.max_steps=2"};
  check_outcome(run_lode(shorter), 1, {"already holds a run", "--resume", "--overwrite"});
  check_outcome(run_lode(shorter + Arguments{"--overwrite", "--set", "augment.paste.counts=[1]"}), 1,
                {"augment.paste.counts"});
  check_outcome(run_lode(shorter + Arguments{"--overwrite", "--init", run}), 1,
                {"the model that it starts from"});
  check_outcome(run_lode(resumed(run)), 0, {"taken already"});
  check_same_results(run);

  lode_succeeds(shorter + Arguments{"--overwrite"});
  CHECK(logged_steps(run) == 2);
  CHECK_FALSE(fs::exists(checkpoint(run, kTinySteps)));
  CHECK(content_of(run / "notes.txt") == "mine");
}

}  // namespace
}  // namespace lode::test
