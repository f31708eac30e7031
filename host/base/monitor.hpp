// How a caller follows long work, and stops it.
#pragma once

#include <shoal/host/base/error.hpp>

#include <functional>
#include <string>

namespace shoal {

/// All functions are optional. The first two are called often, from any thread, and must not throw.
struct Monitor {
  std::function<void(double fraction)> progress;
  std::function<bool()> cancelled;
  /// Hears of what the user should know, such as a GPU that could not be used. The same text may come again.
  std::function<void(const std::string&)> warning = {};
  /// A kernel is not in the cache, and is about to be compiled.
  std::function<void()> compiling = {};

  void warn(const std::string& message) const {
    if (warning) warning(message);
  }

  /// Throws `Interrupted` if the caller has asked to stop.
  void check() const {
    if (cancelled && cancelled()) throw Interrupted();
  }

  /// The same monitor for side work, which should not move the progress bar.
  [[nodiscard]] Monitor silent() const { return {{}, cancelled, warning, compiling}; }
};

} // namespace shoal
