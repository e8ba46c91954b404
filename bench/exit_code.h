#pragma once

#include <cstdio>
#include <exception>

namespace lode {

/// Runs the body of a program, and prints what it throws.
template <class Body>
int exit_code_of(const Body& body) {
  try {
    body();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
}

}  // namespace lode
