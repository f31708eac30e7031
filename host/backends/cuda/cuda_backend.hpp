// The CUDA back end, as the rest of the library sees it. A build without the toolkit has the same
// functions, which then say so.
#pragma once

#include <shoal/host/ensemble/scheduling/sink.hpp>

namespace shoal {

struct GpuInfo {
  int index = 0;
  std::string name;
  int architecture = 0; ///< 90 for sm_90.
  int multiprocessors = 0;
  std::size_t memory = 0;
  std::string problem;     ///< Why it is unusable, if it is.
  std::size_t threads = 0; ///< That it can hold at once.
  int double_cost = 1;     ///< How many times slower double precision is than single.
};

struct GpuSurvey {
  std::vector<GpuInfo> gpus;
  std::string problem;       ///< Why none is usable, if none is.
  bool has_hardware = false; ///< Whether there seems to be a GPU, usable or not.
};

/// Found without starting the driver.
bool has_gpu_driver();

GpuSurvey survey_gpus();

/// What a GPU need not do again before a run.
struct Readiness {
  bool started = false, compiled = false;
};

/// One GPU. `Demand::gpus` tells it how many share the run.
class GpuBackend : public Backend {
public:
  [[nodiscard]] virtual const GpuInfo& info() const = 0;
  virtual Readiness readiness(const Plan& plan) = 0;
};

std::unique_ptr<GpuBackend> make_gpu_backend(const GpuInfo& gpu, const DeviceOptions& options);

/// An ensemble's results, kept whole in the memory of the GPU that solves it. Each array is dense and
/// aligned, as DLPack's consumers need.
class GpuResults : public Sink {
public:
  /// One of the columns that come before the saved ones.
  [[nodiscard]] virtual double* column(std::size_t index) const = 0;
  /// One of the quantities that are saved, with a row of all the times for each member.
  [[nodiscard]] virtual double* trajectories(std::size_t quantity) const = 0;
  [[nodiscard]] virtual int gpu() const = 0;
};

std::shared_ptr<GpuResults> make_gpu_results(const Plan& plan, int gpu);

/// Copies from a GPU's memory, after the work on its default stream.
void copy_from_gpu(void* to, const void* from, std::size_t bytes, int gpu);

enum class GpuCode : std::uint8_t { ptx, cubin };

struct CompiledGpuKernel {
  std::string code;
  std::string log; ///< For a cubin, ptxas's account of registers and spills.

  /// Of registers that are stored for lack of others, in all functions.
  [[nodiscard]] int spilled_bytes() const;
};

/// Compiles with NVRTC, which needs no GPU.
CompiledGpuKernel compile_for_gpu(const std::string& source, int architecture, GpuCode kind,
                                  const Monitor& monitor = {});

/// The functor's kernel, with its numbers in the first place for which the assembler spills no register. For PTX there
/// is no assembler to ask, and it is the first place.
CompiledGpuKernel compile_for_gpu(const Functor& functor, int architecture, GpuCode kind, const Monitor& monitor = {});

/// Such as "13.0"; nothing if NVRTC cannot be loaded.
std::optional<std::string> nvrtc_version();

} // namespace shoal
