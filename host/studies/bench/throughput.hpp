// How fast a device solves a model, for ensembles of growing size.
#pragma once

#include <shoal/host/ensemble/planning/options.hpp>
#include <shoal/host/ensemble/scheduling/backend.hpp>

#include <optional>
#include <string>
#include <vector>

namespace shoal {

struct Throughput {
  struct Size {
    std::uint64_t members;
    double kernel_seconds; ///< With the results left on the device.
    double total_seconds;  ///< From the parsed model to all results in host memory, with the kernel compiled.
  };

  std::string device;
  SolverSettings settings;
  double compile_seconds = 0;
  double steps = 0;                 ///< For each member: a sample's mean, rejected steps included, to within 2%.
  double arithmetic = 0;            ///< See `Functor::arithmetic`.
  double peak = 0;                  ///< The operations a second of fused multiply-adds alone.
  std::optional<double> error = {}; ///< A sample's largest, as a share of each state's largest final size.
  std::vector<Size> sizes = {};

  [[nodiscard]] double steps_per_second(const Size& size, double seconds) const {
    return steps * static_cast<double>(size.members) / seconds;
  }
  [[nodiscard]] std::optional<double> share_of_peak(const Size& size) const {
    return arithmetic > 0 ? std::optional(steps_per_second(size, size.kernel_seconds) * arithmetic / peak)
                          : std::nullopt;
  }
  /// Such as "single".
  [[nodiscard]] const char* precision() const { return settings.precision == Precision::float32 ? "single" : "double"; }
};

/// `options` vary one grid, or distributions; each size sets their count. Sizes are 8, 32, 128 and so on up to
/// `largest`. Without it they end at 8,388,608, or with the first that takes half a second.
Throughput measure_throughput(const Model& model, const RunOptions& options, DeviceOptions device,
                              std::optional<std::uint64_t> largest, const Monitor& monitor);

} // namespace shoal
