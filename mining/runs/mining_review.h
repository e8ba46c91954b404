#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "detection/method.h"
#include "detection/metrics.h"
#include "detection/pipeline.h"
#include "detection/settings.h"
#include "record/diagnostics.h"
#include "report/report.h"

namespace lode {

/// Describes what was mined, and with the withheld labels also how well.
class MiningReview {
 public:
  /// `given` must outlive it, and be placed as `data` says. `truth` is the fully labelled dataset, or empty.
  MiningReview(const Dataset& given, const DataSettings& data, const ScoreSettings& scoring,
               const std::filesystem::path& truth);

  /// The bank after the last round, in one line.
  std::string summary(const MiningRecord& record) const;
  ReportMining report(const MiningRecord& record) const;
  /// The means of Method::review over the partly labelled frames. Empty without the withheld labels.
  std::vector<std::pair<std::string, double>> hook_counts(const Pipeline& pipeline,
                                                          const Method& method) const;

 private:
  std::vector<double> counts(const MiningRecord& record, std::int64_t round) const;
  std::vector<double> overlaps(double ScoredClass::* which) const;
  ClassValues figures(const MiningRecord& record, std::int64_t round) const;
  ReportFrame picture(const MiningRecord& record, std::int64_t frame, std::int64_t round) const;

  const Dataset& given_;
  ClassList classes_;
  std::vector<ScoredClass> scored_;
  std::optional<WithheldLabels> withheld_;
};

}  // namespace lode
