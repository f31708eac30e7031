// The exceptions that Shoal throws. Numerical failure is never one of them: it is a member's status.
#pragma once

#include <stdexcept>

#pragma GCC visibility push(default)

namespace shoal {

/// Something outside the user's input went wrong: the compiler, the device, the disk.
class Error : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// The model, an option or an input file is at fault. The message names the cause and the place.
class InputError : public Error {
public:
  using Error::Error;
};

/// The caller asked for the work to stop.
class Interrupted : public Error {
public:
  Interrupted() : Error("interrupted") {}
};

} // namespace shoal

#pragma GCC visibility pop
