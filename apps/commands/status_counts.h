#pragma once

#include <lode/data/dataset.h>

#include <map>
#include <string>

namespace lode {

/// "3 fully labelled, 20 unlabelled".
std::string status_counts(const std::map<LabelStatus, std::int64_t>& frames);

}  // namespace lode
