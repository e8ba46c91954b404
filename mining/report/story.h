#pragma once

#include <string>

#include "report/report.h"

namespace lode {

/// Three cards for a run that mined: what it was given, what it mined, and what that gained.
std::string story_html(const ReportContent& content);

}  // namespace lode
