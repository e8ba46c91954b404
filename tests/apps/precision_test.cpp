#include <doctest/doctest.h>

#include "apps/tiny_run.h"
#include "engine/files.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

TEST_CASE("the CPU refuses a precision that it lacks before the run starts, but passes over --tf32") {
  const TemporaryFolder folder;
  const Arguments command = tiny_training(folder / "run");
  for (const char* name : {"tf32", "bf16"})
    check_outcome(run_lode(command + Arguments{"--precision", name}), 1,
                  {"cpu cannot compute in", name, "float32"});
  check_outcome(run_lode(command + Arguments{"--precision", "half"}), 2, {"--precision", "bf16"});
  check_outcome(run_lode(command + Arguments{"--precision", "bf16", "--tf32"}), 2, {"not both"});
  CHECK_FALSE(fs::exists(folder / "run"));
  lode_succeeds(command + Arguments{"--tf32"});
  const bool is_same = content_of(folder / "run/model.safetensors") == content_of(tiny_model());
  CHECK(is_same);
}

TEST_CASE("a narrow centerpoint mines real scans in bf16 on the emulator, and the CPU reads its model" *
          doctest::skip(lacks(LODE_EMULATED_PROGRAM, "mining in bf16") ||
                        lacks_real_data("kitti", "mining in bf16"))) {
  const TemporaryFolder folder;
  fs::create_directories(folder / "kitti/ImageSets");
  fs::create_directory_symlink(fs::absolute(real_data("kitti/training")), folder / "kitti/training");
  write_file(folder / "kitti/ImageSets/train.txt", "000003\n000010\n");
  write_file(folder / "kitti/ImageSets/val.txt", "000002\n");
  lode_succeeds({"data", "sparsify", folder / "kitti", "--out", folder / "data"});

  Arguments command = {"train", "centerpoint",  "--method", "lode",   "--device",
                       "cuda",  "--precision",  "bf16",     "--data", folder / "data",
                       "--out", folder / "run", "--profile"};
  // Any box is good enough to be mined.
  for (const char* setting :
       {"data.range=[3.2, -6.4, -3, 16, 6.4, 1]", "model.voxels.size=[0.4, 0.4, 0.1]",
        "model.sparse.widths=[16, 16, 16, 16]", "model.sparse.depths=[0, 0, 1, 0]",
        "model.sparse.out_width=16", "model.bev.widths=[16]", "model.bev.depths=[0]",
        "model.bev.out_widths=[16]", "model.head.width=16", "train.epochs=2", "train.batch_size=1",
        "train.micro_batches=2", "method.burn_in.repeats=1", "method.rounds.count=2",
        "method.teacher.min_score=0", "method.miner.first_min_score=[0]", "method.miner.min_score=[0]",
        "method.miner.min_consistency=[0]"})
    command = command + Arguments{"--set", setting};
  const Outcome outcome = run_lode(command, {.program = LODE_EMULATED_PROGRAM});
  check_outcome(outcome, 0, {"Round 2, mined: ", " 0 left to the sparse kernels"});
  CHECK(outcome.err.find("mined: 0 Car, 0 Pedestrian, 0 Cyclist") == std::string::npos);
  CHECK(content_of(folder / "run/model.safetensors").find("BF16") == std::string::npos);
  lode_succeeds({"eval", folder / "run/model.safetensors", "--data", folder / "data"});
}

}  // namespace
}  // namespace lode::test
