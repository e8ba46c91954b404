// Several processes under mpirun give the bytes of one that takes the same micro-batches in turn.

#include <doctest/doctest.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <thread>

#include "apps/tiny_run.h"
#include "data/folders.h"
#include "engine/files.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

const bool kLacksMpi = lacks(LODE_MPIRUN, "the tests under mpirun");
const ProcessOptions kMpirun = {.program = LODE_MPIRUN};

/// They talk through shared memory alone.
Arguments processes(int count) {
  return {"--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n",
          std::to_string(count)};
}

Outcome run_two(const Arguments& arguments, const fs::path& program = lode_program()) {
  return run_lode(processes(2) + Arguments{program} + arguments, kMpirun);
}

void check_same_files(const fs::path& run, const fs::path& expected, const Arguments& more = {}) {
  for (const std::string& name : Arguments{"model.safetensors", "metrics.jsonl", "config.yaml"} + more) {
    // Compared apart from CHECK, which would print every byte.
    const bool is_same = content_of(run / name) == content_of(expected / name);
    CHECK_MESSAGE(is_same, name);
  }
}

Arguments settings(const Arguments& each) {
  Arguments arguments;
  for (const std::string& setting : each) arguments = arguments + Arguments{"--set", setting};
  return arguments;
}

/// Kills one of two processes once the run has logged so many steps, and waits for mpirun to end the other.
void kill_during(const Arguments& command, const fs::path& run, int rank, int steps) {
  const TemporaryFolder ids;
  const Arguments noting_its_id = {"sh", "-c", R"(echo $$ > "$0/$OMPI_COMM_WORLD_RANK"; exec "$@")",
                                   ids.path()};
  Process mpirun(processes(2) + noting_its_id + Arguments{lode_program()} + command, kMpirun);
  const auto lines_in = [](const fs::path& file) {
    return is_present(file) ? std::ranges::count(content_of(file), '\n') : 0;
  };
  const fs::path id = ids / std::to_string(rank);
  while (mpirun.is_running() && (lines_in(id) == 0 || lines_in(run / "metrics.jsonl") < steps))
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  REQUIRE(mpirun.is_running());
  REQUIRE(kill(std::stoi(content_of(id)), SIGKILL) == 0);
  CHECK(mpirun.wait().exit_code != 0);
}

TEST_CASE("two processes train and score as one does, and only one prints" * doctest::skip(kLacksMpi)) {
  const TemporaryFolder folder;
  const Outcome one = lode_succeeds(tiny_training(folder / "run") + Arguments{"--validate-every", "4"});
  fs::rename(folder / "run", folder / "one");
  const Outcome two = run_two(tiny_training(folder / "run") + Arguments{"--validate-every", "4"});
  check_outcome(two, 0, {"as one of 2 processes"});
  check_same_files(folder / "run", folder / "one");
  CHECK(two.out == one.out);

  const Arguments scoring = {"eval",  tiny_model(),          "--data", tiny_dataset(), "--json",
                             "--set", "score.protocol=lidar"};
  CHECK(run_two(scoring).out == lode_succeeds(scoring).out);
}

TEST_CASE("after either process is killed, two or one resume to the same bytes" * doctest::skip(kLacksMpi)) {
  const TemporaryFolder folder;
  const Arguments command = tiny_training(folder.path()) + Arguments{"--resume", "--checkpoint-every", "2"};
  kill_during(command, folder.path(), 1, 3);
  kill_during(command, folder.path(), 0, 5);
  check_outcome(run_lode(command), 0, {"Resuming after step"});
  check_same_files(folder.path(), tiny_run());
}

TEST_CASE("two processes mine as one does, also after one is killed" * doctest::skip(kLacksMpi)) {
  const TemporaryFolder folder;
  lode_succeeds({"data", "sparsify", tiny_dataset(), "--out", folder / "data"});
  // Four micro-batches, so that each process has two turns. Any box is good enough to be mined.
  const Arguments method = Arguments{"--method", "lode", "--resume", "--checkpoint-every", "1"} +
                           settings({"train.epochs=4", "train.batch_size=1", "train.micro_batches=4",
                                     "method.rounds.count=2", "method.teacher.min_score=0",
                                     "method.teacher.fuse_views=false", "method.miner.first_min_score=[0]",
                                     "method.miner.min_score=[0]", "method.miner.min_consistency=[0]"});
  const Outcome one = lode_succeeds(tiny_training(folder / "one", folder / "data") + method);
  REQUIRE(one.err.find("Round 2, mined: ") != std::string::npos);
  REQUIRE(one.err.find("mined: 0 Car, 0 Pedestrian, 0 Cyclist") == std::string::npos);

  const Arguments command = tiny_training(folder / "two", folder / "data") + method;
  kill_during(command, folder / "two", 1, 8);
  check_outcome(run_two(command), 0, {"Resuming after step"});
  check_same_files(folder / "two", folder / "one", {"mined.safetensors"});
}

TEST_CASE("a process group that cannot share the work is told why" * doctest::skip(kLacksMpi)) {
  const TemporaryFolder folder;
  check_outcome(run_two(tiny_training(folder.path()) + settings({"train.micro_batches=3"})), 1,
                {"2 processes cannot share 3", "--set train.micro_batches=2"});

  const fs::path run = copy_of(tiny_run(), folder / "run");
  const fs::path other_data = copy_of(tiny_dataset(), folder / "data");
  write_file(other_data / "ImageSets/val.txt", "000007\n");
  const auto beside = [](const Arguments& first, const Arguments& second) {
    const Arguments program = {lode_program()};
    return run_lode(processes(1) + program + first + Arguments{":", "-n", "1"} + program + second, kMpirun);
  };
  const Arguments overwrite = {"--overwrite"};
  const Arguments command = tiny_training(run) + overwrite;
  check_outcome(beside(command, command + Arguments{"--seed", "1"}), 1, {"the same recipe"});
  check_outcome(beside(command, tiny_training(run, other_data) + overwrite), 1, {"the same val frames"});
  check_same_files(run, tiny_run());
  const Arguments scoring = {"eval", tiny_model(), "--data"};
  check_outcome(beside(scoring + Arguments{tiny_dataset()}, scoring + Arguments{other_data}), 1,
                {"the same frames"});
}

TEST_CASE("a process that cannot reach the others refuses to train as one of several") {
  const TemporaryFolder folder;
  const Arguments command =
      Arguments{"OMPI_COMM_WORLD_SIZE=2", lode_program()} + tiny_training(folder / "run");
  check_outcome(run_lode(command, {.program = "/usr/bin/env"}), 1, {"mpirun", "MPI"});
  CHECK_FALSE(fs::exists(folder / "run"));
}

TEST_CASE("two emulated GPUs give the bytes of one" *
          doctest::skip(kLacksMpi || lacks(LODE_EMULATED_PROGRAM, "two emulated GPUs"))) {
  const TemporaryFolder folder;
  const auto command = [&](const char* out, const char* device) {
    return tiny_training(folder / out) + Arguments{"--device", device} +
           settings({"train.max_steps=2", "train.batch_size=1", "data.range=[0, -6.4, -3, 12.8, 6.4, 1]"});
  };
  check_outcome(run_lode(command("one", "cuda"), {.program = LODE_EMULATED_PROGRAM}), 0, {});
  check_outcome(run_two(command("two", "cuda"), LODE_EMULATED_PROGRAM), 0, {});
  check_same_files(folder / "two", folder / "one");
  if (run_lode({"--version"}).out.find("nccl") == std::string::npos) return;
  check_outcome(run_two(command("crowded", "cuda:0"), LODE_EMULATED_PROGRAM), 1,
                {"NCCL", "a GPU of its own"});
}

}  // namespace
}  // namespace lode::test
