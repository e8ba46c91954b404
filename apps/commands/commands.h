#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "cli/command.h"

namespace lode {

struct CommandEntry {
  /// "train", or "data check" for a command within a group.
  std::string_view name;
  std::string_view summary;
  /// Null for a group, which comes before its commands.
  std::unique_ptr<Command> (*make)();
};

std::unique_ptr<Command> make_demo_command();
std::unique_ptr<Command> make_train_command();
std::unique_ptr<Command> make_eval_command();
std::unique_ptr<Command> make_compare_command();
std::unique_ptr<Command> make_detect_command();
std::unique_ptr<Command> make_label_command();
std::unique_ptr<Command> make_review_command();
std::unique_ptr<Command> make_poses_command();
std::unique_ptr<Command> make_track_command();
std::unique_ptr<Command> make_view_command();
std::unique_ptr<Command> make_import_command();
std::unique_ptr<Command> make_info_command();
std::unique_ptr<Command> make_score_command();
std::unique_ptr<Command> make_bench_command();
std::unique_ptr<Command> make_selftest_command();
std::unique_ptr<Command> make_data_info_command();
std::unique_ptr<Command> make_data_check_command();
std::unique_ptr<Command> make_data_synth_command();
std::unique_ptr<Command> make_data_sparsify_command();
std::unique_ptr<Command> make_data_virtual_command();

/// In the order of `lode --help`.
std::span<const CommandEntry> all_commands();

}  // namespace lode
