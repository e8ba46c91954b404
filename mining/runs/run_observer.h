#pragma once

#include <lode/mining/train.h>

#include <optional>

#include "detection/training.h"
#include "runs/event_log.h"
#include "runs/mining_review.h"

namespace lode {

/// All that a process other than the main one needs.
class StoppingObserver : public RunObserver {
 public:
  /// The options must outlive it.
  explicit StoppingObserver(const TrainOptions& options) : options_(options) {}

  void on_start(std::int64_t /*steps_taken*/, std::int64_t /*steps*/) override { should_stop(); }
  /// Once true, it stays so.
  bool should_stop() final {
    return is_stopping_ = is_stopping_ || (options_.should_stop && options_.should_stop());
  }

 protected:
  const TrainOptions& options() const { return options_; }

 private:
  const TrainOptions& options_;
  bool is_stopping_ = false;
};

/// Passes a run's events on to the options' callbacks, and to TensorBoard's file.
class ReportingObserver final : public StoppingObserver {
 public:
  /// A run that may mine needs the review.
  ReportingObserver(const TrainOptions& options, const RunFolder& folder,
                    const MiningReview* review = nullptr)
      : StoppingObserver(options), folder_(folder), review_(review) {}

  void on_start(std::int64_t steps_taken, std::int64_t steps) override;
  void on_step(const StepResult& result) override;
  void on_preparing(double share) override;
  void on_round() override;
  void on_scores(std::int64_t epoch, const Scores& scores) override;

 private:
  void show(std::string_view note, bool begins = false) const;

  const RunFolder& folder_;
  const MiningReview* review_;
  std::int64_t step_ = 0;
  std::int64_t steps_ = 0;
  std::optional<EventLog> events_;
  double loss_ = 0;
  int steps_averaged_ = 0;
};

}  // namespace lode
