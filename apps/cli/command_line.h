#pragma once

#include <memory>

#include "cli/command.h"

namespace lode {

/// The chosen command with its options filled in, or null if the arguments asked only for help or the
/// version, which is then printed. Throws a UsageError.
std::unique_ptr<Command> parse_command_line(int count, const char* const* arguments);

}  // namespace lode
