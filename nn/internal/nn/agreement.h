#pragma once

#include <string>
#include <string_view>

#include "engine/check.h"
#include "nn/process_group.h"

namespace lode {

/// Fails in every process unless all pass the same value. Machines may hold different files under one name.
inline void require_same_in_all(const ProcessGroup& group, const std::string& value, std::string_view what) {
  const bool differs = group.from_main(value) != value;
  require(!group.any(differs), "the processes do not all have the same {}{}", what,
          differs ? fmt::format(": number {} differs from the first", group.rank()) : "");
}

}  // namespace lode
