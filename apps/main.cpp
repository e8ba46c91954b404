#include <csignal>
#include <cstdlib>
#include <exception>
#include <new>
#include <string>

#include "apps/command.h"
#include "cli/command_line.h"
#include "cli/interruption.h"
#include "cli/quiet.h"
#include "engine/log.h"

namespace {

constexpr int kWrongUsage = 2;

int report(const std::string& message, int exit_code) {
  lode::set_quiet(false);
  lode::print_status("error: " + message);
  return exit_code;
}

}  // namespace

int main(int count, char** arguments) {
  // A limit on file sizes then fails one write with a message, as a full disk does, and kills nothing.
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    const lode::WarningScope warnings(
        [](std::string_view message) { lode::print_status("warning: " + std::string(message)); });
    if (const auto command = lode::parse_command_line(count, arguments)) command->run();
    return EXIT_SUCCESS;
  } catch (const lode::Interrupted& interrupted) {
    lode::print_status(interrupted.what());
    return interrupted.exit_code();
  } catch (const lode::UsageError& error) {
    return report(error.what(), kWrongUsage);
  } catch (const std::bad_alloc&) {
    return report("out of memory. Use a smaller batch, range or model", EXIT_FAILURE);
  } catch (const std::exception& error) {
    return report(error.what(), EXIT_FAILURE);
  }
}
