#pragma once

#include <stdexcept>

namespace lode {

/// What Lode throws. The message names the file or operation, the cause and, where there is one, the remedy.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Options that cannot go together, or a mistake in the command line. The program then exits with 2, not 1.
class UsageError : public Error {
 public:
  using Error::Error;
};

}  // namespace lode
