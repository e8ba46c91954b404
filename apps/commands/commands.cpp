#include "commands/commands.h"

#include <vector>

namespace lode {

std::span<const CommandEntry> all_commands() {
  static const std::vector<CommandEntry> commands = {
      {"demo", "Learn from one label in each of some simulated scenes", make_demo_command},
      {"train", "Train a detector on a dataset", make_train_command},
      {"eval", "Score a trained model on a dataset", make_eval_command},
      {"compare", "Compare the scores of runs, over their seeds", make_compare_command},
      {"detect", "Find the objects in scans", make_detect_command},
      {"label", "Complete a dataset's labels with the boxes of a run or a model", make_label_command},
      {"review", "Write a page on which to accept or reject model-labelled boxes", make_review_command},
      {"poses", "Estimate the sensor's path through a drive", make_poses_command},
      {"track", "Follow the objects through a drive", make_track_command},
      {"view", "Show scans and their boxes in a web page or a picture", make_view_command},
      {"import", "Turn a checkpoint of OpenPCDet, CasA or VirConv into a model file", make_import_command},
      {"info", "List the built-in recipes, or describe a model", make_info_command},
      {"score", "Score result files against label files", make_score_command},
      {"data", "Inspect, check, simulate or derive data", nullptr},
      {"data info", "Describe a scan", make_data_info_command},
      {"data check", "Read every file of a dataset and list the bad ones", make_data_check_command},
      {"data synth", "Simulate a dataset", make_data_synth_command},
      {"data sparsify", "Copy a dataset with most of its labels withheld", make_data_sparsify_command},
      {"data virtual", "Copy a dataset with the virtual points of each frame", make_data_virtual_command},
      {"bench", "Time the convolution kernels against the machine's peak", make_bench_command},
      {"selftest", "Compare each operation and a training step on a device with the CPU",
       make_selftest_command},
  };
  return commands;
}

}  // namespace lode
