#pragma once

#include <span>
#include <string>

#include "report/report.h"

namespace lode {

/// A <figure> that shows the frame from above, with forward up: the points as a PNG, and the boxes over it as
/// SVG.
std::string picture_html(const ReportFrame& frame, std::span<const std::string> classes, float min_score);

}  // namespace lode
