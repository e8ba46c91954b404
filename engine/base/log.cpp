#include <lode/engine/log.h>

#include <fmt/core.h>

#include <cstdio>
#include <mutex>
#include <utility>

namespace lode {
namespace {

std::mutex warning_mutex;
WarningScope::Handler warning_handler;

}  // namespace

void warn(std::string_view message) {
  const std::scoped_lock lock(warning_mutex);
  if (warning_handler) {
    warning_handler(message);
  } else {
    std::fputs(fmt::format("warning: {}\n", message).c_str(), stderr);
  }
}

WarningScope::WarningScope(Handler handler) {
  const std::scoped_lock lock(warning_mutex);
  previous_ = std::exchange(warning_handler, std::move(handler));
}

WarningScope::~WarningScope() {
  const std::scoped_lock lock(warning_mutex);
  warning_handler = std::move(previous_);
}

}  // namespace lode
