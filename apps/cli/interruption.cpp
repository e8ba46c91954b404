#include "cli/interruption.h"

#include <atomic>

namespace lode {
namespace {

std::atomic<int> received_signal = 0;

void note_signal(int number) {
  received_signal = number;
}

}  // namespace

InterruptionScope::InterruptionScope() {
  received_signal = 0;
  struct sigaction action{};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  for (std::size_t i = 0; i < kSignals.size(); ++i) {
    sigaction(kSignals[i], nullptr, &previous_[i]);
    // nohup asks that a closed terminal change nothing.
    if (kSignals[i] != SIGHUP || previous_[i].sa_handler != SIG_IGN) sigaction(kSignals[i], &action, nullptr);
  }
}

InterruptionScope::~InterruptionScope() {
  for (std::size_t i = 0; i < kSignals.size(); ++i) sigaction(kSignals[i], &previous_[i], nullptr);
}

bool InterruptionScope::requested() {
  return received_signal != 0;
}

int Interrupted::exit_code() {
  return 128 + received_signal;
}

}  // namespace lode
