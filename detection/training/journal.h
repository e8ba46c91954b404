#pragma once

#include <lode/data/recipe.h>

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

#include "detection/metrics_log.h"
#include "detection/run_folder.h"
#include "training/checkpoints.h"

namespace lode {

/// Fails if the run would replace the model that it starts from.
void require_start_elsewhere(const std::filesystem::path& init, const RunFolder& folder);

/// What a run keeps in its folder while it goes on, and when. In a process group only the main process has
/// one.
class Journal {
 public:
  /// `checkpoint_every` is that of RunOptions. Nothing is written until `open`.
  Journal(const RunFolder& folder, std::int64_t checkpoint_every);

  const RunFolder& folder() const { return folder_; }

  /// Nothing if the folder holds no run yet, or is not to be resumed.
  std::optional<Checkpoint> checkpoint_to_resume();
  /// The file that it came from.
  std::string origin() const { return checkpoints_.latest().string(); }
  /// Fails, saying what differs, unless the run `now` may go on from that checkpoint. `recipe` is its own.
  void require_same_run(const RunIdentity& earlier, const RunIdentity& now, const Recipe& recipe) const;

  /// Takes the state that the run starts from. Unless that is the resumed one, it replaces any earlier run.
  void open(std::int64_t step, const Checkpoint& state);
  MetricsLog& log() { return *log_; }

  bool is_checkpoint_due(std::int64_t step) const;
  bool has_saved(std::int64_t step) const { return saved_step_ == step; }
  void save(std::int64_t step, Checkpoint state);

  /// With the time before any interruption.
  double seconds() const;

 private:
  using Clock = std::chrono::steady_clock;

  const RunFolder& folder_;
  std::int64_t checkpoint_every_;
  Checkpoints checkpoints_;
  std::optional<MetricsLog> log_;
  std::int64_t saved_step_ = 0;
  Clock::time_point start_ = Clock::now();
  double earlier_seconds_ = 0;
  double next_checkpoint_seconds_ = 0;
};

}  // namespace lode
