#include <lode/apps/cli.h>
#include <lode/engine/log.h>

#include <csignal>
#include <cstdlib>
#include <exception>
#include <new>
#include <set>
#include <string>

#include "cli/command_line.h"
#include "cli/interruption.h"
#include "cli/quiet.h"

namespace lode {
namespace {

constexpr int kWrongUsage = 2;

int report(const std::string& message, int exit_code) {
  set_quiet(false);
  print_status("error: " + message);
  return exit_code;
}

}  // namespace

int run_cli(int count, const char* const* arguments) {
  // A limit on file sizes then fails one write with a message, as a full disk does, and kills nothing.
  std::signal(SIGXFSZ, SIG_IGN);
  // A reader that has seen enough, such as `head`, must not end the work that writes files.
  std::signal(SIGPIPE, SIG_IGN);
  try {
    // A command may open a dataset several times, and what that warns of is said once.
    std::set<std::string> said;
    const WarningScope warnings([&](std::string_view message) {
      if (said.emplace(message).second) print_warning(message);
    });
    if (const auto command = parse_command_line(count, arguments)) command->run();
    return EXIT_SUCCESS;
  } catch (const Interrupted& interrupted) {
    print_status(interrupted.what());
    return Interrupted::exit_code();
  } catch (const UsageError& error) {
    return report(error.what(), kWrongUsage);
  } catch (const std::bad_alloc&) {
    return report("out of memory. Use a smaller batch, range or model", EXIT_FAILURE);
  } catch (const std::exception& error) {
    return report(error.what(), EXIT_FAILURE);
  }
}

}  // namespace lode
