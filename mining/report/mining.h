#pragma once

#include <span>
#include <string>

#include "report/report.h"

namespace lode {

/// The sections on the rounds of mining. Empty if there were none.
std::string mining_sections(const ReportMining& mining, std::span<const std::string> classes);

}  // namespace lode
