#include "training/journal.h"

#include <lode/engine/log.h>

#include <algorithm>

#include "engine/check.h"
#include "engine/files.h"
#include "engine/spelling.h"

namespace lode {
namespace {

constexpr double kMinCheckpointSeconds = 10;
constexpr double kCheckpointTimeShare = 0.01;

/// How much of the same weights fits may depend on the release.
std::string_view init_digest(const RunIdentity& identity) {
  return std::string_view(identity.init).substr(0, identity.init.find(kInPart));
}

}  // namespace

void require_start_elsewhere(const std::filesystem::path& init, const RunFolder& folder) {
  for (const std::filesystem::path& result : folder.results()) {
    std::error_code ignored;
    require(!std::filesystem::equivalent(result, init, ignored),
            "{}: the run would replace the model that it starts from. Choose another --out", result.string());
  }
}

Journal::Journal(const RunFolder& folder, std::int64_t checkpoint_every)
    : folder_(folder), checkpoint_every_(checkpoint_every), checkpoints_(folder) {}

std::optional<Checkpoint> Journal::checkpoint_to_resume() {
  if (folder_.earlier_run() != EarlierRun::resume) return std::nullopt;
  std::optional<Checkpoint> checkpoint = checkpoints_.load_latest();
  require(checkpoint || folder_.results().empty(),
          "{}: the folder holds results, but no sound checkpoint to resume from. Nothing was changed. Use "
          "--overwrite to replace them, or choose another --out",
          folder_.path().string());
  if (checkpoint) earlier_seconds_ = checkpoint->seconds;
  return checkpoint;
}

void Journal::require_same_run(const RunIdentity& earlier, const RunIdentity& now,
                               const Recipe& recipe) const {
  std::vector<std::string> changes = recipe.changes_since(Recipe::parse(earlier.recipe, origin()));
  if (earlier.dataset != now.dataset) changes.emplace_back("the training frames or their labels differ");
  // --init may be left off, since the run may have replaced that very model.
  if (!now.init.empty() && init_digest(earlier) != init_digest(now)) {
    changes.emplace_back("the weights of --init are not those that the run started from");
  }
  require(changes.empty(),
          "{}: cannot resume, because this is not the run that was saved there:\n  {}\nRepeat the original "
          "command, or use --overwrite to replace that run. To train on from a finished model with other "
          "settings, use `lode train --init`",
          folder().path().string(), join(changes, "\n  "));
  if (earlier.device != now.device) {
    warn(fmt::format("the run began on {} and continues on {}, so its bits will match a run on neither",
                     earlier.device, now.device));
  }
}

void Journal::open(std::int64_t step, const Checkpoint& state) {
  start_ = Clock::now();
  if (checkpoints_.latest().empty()) {
    folder_.remove_results();
    // This one records what the run depends on, and shows at once whether the disk has room.
    save(step, state);
  } else {
    saved_step_ = step;
    next_checkpoint_seconds_ = seconds() + kMinCheckpointSeconds;
  }
  if (!std::filesystem::exists(folder_.config())) write_file(folder_.config(), state.identity.recipe);
  log_.emplace(folder_.metrics(), step);
}

bool Journal::is_checkpoint_due(std::int64_t step) const {
  return checkpoint_every_ > 0 ? step % checkpoint_every_ == 0 : seconds() >= next_checkpoint_seconds_;
}

void Journal::save(std::int64_t step, Checkpoint state) {
  if (log_) log_->sync();
  state.seconds = seconds();
  try {
    checkpoints_.save(step, state);
  } catch (const Error& error) {
    fail("{}. Put that right, then continue from step {} with --resume", error.what(), saved_step_);
  }
  saved_step_ = step;
  next_checkpoint_seconds_ =
      state.seconds + std::max(kMinCheckpointSeconds, (seconds() - state.seconds) / kCheckpointTimeShare);
}

double Journal::seconds() const {
  return earlier_seconds_ + std::chrono::duration<double>(Clock::now() - start_).count();
}

}  // namespace lode
