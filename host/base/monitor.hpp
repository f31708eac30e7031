// How a caller follows long work, and stops it.
#pragma once

#include <shoal/host/base/error.hpp>

#include <functional>

namespace shoal {

/// Both functions are optional. They are called often, from any thread, and must not throw.
struct Monitor {
  std::function<void(double fraction)> progress;
  std::function<bool()> cancelled;

  /// Throws `Interrupted` if the caller has asked to stop.
  void check() const {
    if (cancelled && cancelled()) throw Interrupted();
  }

  /// The same monitor for side work, which should not move the progress bar.
  [[nodiscard]] Monitor silent() const { return {{}, cancelled}; }
};

} // namespace shoal
