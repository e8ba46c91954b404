#pragma once

#include <lode/data/dataset.h>

#include <map>
#include <string>

#include "data/dataset_check.h"

namespace lode {

/// Reads every file of a split, with a progress bar, and fails with the list of the bad ones.
DatasetCheck check_split(const Dataset& dataset, const std::string& split);

/// "3 fully labelled, 20 unlabelled".
std::string status_counts(const std::map<LabelStatus, std::int64_t>& frames);

/// Prints what a dataset has worked out for itself.
void print_remarks(const Dataset& dataset);

}  // namespace lode
