#pragma once

#include <lode/detection/shipped_models.h>

namespace lode {

/// The whole `lode` command, with the parts that the program has registered. Returns the exit code.
///
///     int main(int argc, char** argv) {
///       lode::register_miner("mine", make_my_miner);
///       return lode::run_cli(argc, argv);
///     }
int run_cli(int count, const char* const* arguments);

}  // namespace lode
