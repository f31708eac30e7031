// Rough times for a run on the CPU and on a GPU, from which `auto` decides whether to start the GPU. Who then solves
// which members is measured; see `Dispatcher`.
#pragma once

#include <shoal/host/backends/cuda/cuda_backend.hpp>

namespace shoal {

/// What the members of a run have to do.
struct Workload {
  /// An adaptive method's steps are a guess; see `is_guess`.
  Workload(const Plan& plan, std::uint64_t count);

  double members;
  double operations; ///< Of one member.
  bool is_guess;
  bool in_double;
  const Functor* functor;
};

struct CpuSpeed {
  unsigned threads;
  int vector_bytes;
};

double cpu_seconds(const Workload& work, const CpuSpeed& cpu);
/// The time for an even share of the work among `sharing` such GPUs, once the kernel is loaded.
double gpu_seconds(const Workload& work, const GpuInfo& gpu, std::size_t sharing = 1);

/// Starting the driver and a device.
inline constexpr double gpu_start_seconds = 0.4;
/// Allocating, launching and fetching, however small the run.
inline constexpr double gpu_run_seconds = 0.005;
double gpu_compile_seconds(const Plan& plan);

/// How many of the GPUs, taken in order, shorten the run most; or 0 if they would gain little. With `beside_cpu`, the
/// CPU works too, from the start. Its own compile does not count, since the checks after a GPU's run need that kernel.
std::size_t gpus_worth_starting(const Plan& plan, const Workload& work, const CpuSpeed& cpu,
                                std::span<const std::pair<GpuInfo, Readiness>> gpus, bool beside_cpu);

/// How many times as fast these devices together are in single precision as in double.
double single_speedup(Workload work, const std::optional<CpuSpeed>& cpu, std::span<const GpuInfo> gpus);

/// Replaces the guess by timing a few members from across the ensemble on one core.
void measure_workload(Workload& work, const Plan& plan, Backend& cpu, const CpuSpeed& speed, const Monitor& monitor);

} // namespace shoal
