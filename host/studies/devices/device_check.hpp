// Runs each kind of kernel on each GPU beside the CPU: `shoal devices --check`.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal {

struct KernelCheck {
  enum class Verdict : std::uint8_t {
    identical,
    close, ///< The kernel calls library functions, which each device rounds in its own way.
    different,
    failed, ///< It could not be compiled or run.
  };

  std::string device, kernel;
  Verdict verdict = Verdict::failed;
  std::string detail; ///< Of a difference or a failure.

  [[nodiscard]] bool passed() const { return verdict <= Verdict::close; }
};

std::string_view verdict_name(KernelCheck::Verdict verdict);

/// Throws if there is no usable GPU, or no compiler for the CPU. A GPU that cannot start has one failed check.
std::vector<KernelCheck> check_devices(const Monitor& monitor = {});

} // namespace shoal
