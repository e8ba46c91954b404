#pragma once

#include <span>
#include <string>

#include "report/report.h"

namespace lode {

/// Training frames with their given and mined boxes.
std::string mined_pictures(const ReportMining& mining, std::span<const std::string> classes);

/// The sections on the rounds of mining. Empty if there were none.
std::string mining_sections(const ReportMining& mining, std::span<const std::string> classes);

}  // namespace lode
