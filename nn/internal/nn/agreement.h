#pragma once

#include <string>
#include <string_view>

#include "engine/check.h"
#include "nn/team.h"

namespace lode {

/// Fails in every process unless all pass the same value. Machines may hold different files under one name.
inline void require_same_in_team(const Team& team, const std::string& value, std::string_view what) {
  const bool differs = team.from_leader(value) != value;
  require(!team.any(differs), "the processes do not all have the same {}{}", what,
          differs ? fmt::format(": number {} differs from the first", team.rank()) : "");
}

}  // namespace lode
