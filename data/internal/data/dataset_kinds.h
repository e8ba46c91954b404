#pragma once

#include <lode/data/dataset_kind.h>

#include "data/registry.h"

namespace lode {

Registry<DatasetKind>& dataset_registry();

/// Fails if there is none of that name.
DatasetKind dataset_kind(std::string_view name);

}  // namespace lode
