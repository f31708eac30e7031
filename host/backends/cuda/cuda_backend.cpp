// Finds the GPUs, compiles for one, and shares its memory out among streams.
#include <shoal/host/backends/cuda/cuda_backend.hpp>

#include <shoal/host/backends/cuda/cuda_worker.hpp>
#include <shoal/host/backends/cuda/device_memory.hpp>
#include <shoal/host/backends/cuda/launcher.hpp>
#include <shoal/host/codegen/cache.hpp>
#include <shoal/host/codegen/gpu_source.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <mutex>

namespace shoal {
namespace {

/// The driver's usual number of hardware queues. One or two streams fill the device; the others wait for slow members,
/// or for the host to take their results.
constexpr std::size_t most_streams = 8;

GpuInfo describe_gpu(int index) {
  cudaDeviceProp properties{};
  cuda::check(cudaGetDeviceProperties(&properties, index), "asking about a device");
  GpuInfo gpu{index,
              properties.name,
              10 * properties.major + properties.minor,
              properties.multiProcessorCount,
              properties.totalGlobalMem,
              {}};
  gpu.threads = std::size_t{1} * gpu.multiprocessors * properties.maxThreadsPerMultiProcessor;
  cuda::check(cudaDeviceGetAttribute(&gpu.double_cost, cudaDevAttrSingleToDoublePrecisionPerfRatio, index),
              "asking about a device");
  const cuda::Nvrtc& nvrtc = cuda::Nvrtc::get();
  constexpr int oldest_of_cuda_12 = 50;
  const bool cuda_12_would_do = gpu.architecture >= oldest_of_cuda_12;
  if (gpu.architecture < cuda::oldest_pass_architecture())
    gpu.problem =
        fmt::format("sm_{} is older than anything that this build, made with CUDA {}, has code for{}", gpu.architecture,
                    CUDART_VERSION / 1000, cuda_12_would_do ? "; install the wheel, or build with CUDA 12" : "");
  else if (gpu.architecture < nvrtc.architectures.front())
    gpu.problem =
        fmt::format("sm_{} is older than anything that NVRTC {}.{} compiles for{}", gpu.architecture, nvrtc.major,
                    nvrtc.minor, cuda_12_would_do ? "; install NVRTC 12 with \"pip install 'shoal[cuda12]'\"" : "");
  return gpu;
}

/// A cubin if NVRTC knows the device's own architecture, otherwise PTX for the driver to finish.
class Compilation {
public:
  Compilation(const GpuInfo& gpu, const Functor& functor)
      : functor_(functor),
        architecture_(*std::prev(std::ranges::upper_bound(cuda::Nvrtc::get().architectures, gpu.architecture))),
        kind_(architecture_ == gpu.architecture ? GpuCode::cubin : GpuCode::ptx) {}

  [[nodiscard]] std::string identity() const {
    const cuda::Nvrtc& nvrtc = cuda::Nvrtc::get();
    std::string sources;
    for (const GpuMemory memory : gpu_memories_for(functor_, architecture_)) sources += cuda_source(functor_, memory);
    return fmt::format("nvrtc {}.{} {}\n{}\n{}", nvrtc.major, nvrtc.minor, nvrtc.file,
                       fmt::join(cuda::nvrtc_options(architecture_, kind_ == GpuCode::ptx), " "), sources);
  }
  [[nodiscard]] std::string run(const Monitor& monitor) const {
    return compile_for_gpu(functor_, architecture_, kind_, monitor).code;
  }

private:
  const Functor& functor_;
  int architecture_;
  GpuCode kind_;
};

class CudaBackend : public GpuBackend {
public:
  CudaBackend(GpuInfo gpu, DeviceOptions options) : gpu_(std::move(gpu)), options_(std::move(options)) {}

  [[nodiscard]] const GpuInfo& info() const override { return gpu_; }
  [[nodiscard]] std::string description() const override { return fmt::format("cuda:{} ({})", gpu_.index, gpu_.name); }

  Readiness readiness(const Plan& plan) override {
    const std::scoped_lock lock(mutex_);
    return {!modules_.empty(), modules_.contains(plan.functor.source) ||
                                   (options_.use_cache && is_cached(Compilation(gpu_, plan.functor).identity()))};
  }

  Workers prepare(const Plan& plan, const Demand& demand, const Monitor& monitor) override {
    const cuda::CurrentDevice current(gpu_.index); // First, so that nothing is compiled for a device that is taken.
    const auto shared = std::make_shared<cuda::SharedData>(plan, load(plan.functor, monitor));
    monitor.check();
    const std::uint64_t members = (plan.members() - 1) / std::max<std::size_t>(demand.gpus, 1) + 1;
    const std::size_t room = free_memory(*shared->module);
    Workers workers{{}, description(), 0, {{gpu_.index, shared->module->resident_threads()}}};
    for (std::size_t capacity = chunk_for(plan, members, room, *shared->module);; capacity /= 2) {
      capacity = std::max<std::size_t>((capacity + demand.block - 1) / demand.block, 1) * demand.block;
      try {
        workers.all.clear();
        while (workers.all.size() < most_streams && workers.all.size() * capacity < members)
          workers.all.push_back(cuda::make_worker(plan, shared, capacity, options_.launch_steps));
        return workers;
      } catch (const cuda::OutOfMemory&) {
        if (capacity > demand.block) continue;
        if (workers.all.empty()) throw;
        workers.all.resize((workers.all.size() + 1) / 2); // Passes need room too.
        return workers;
      }
    }
  }

private:
  std::shared_ptr<const cuda::Module> load(const Functor& functor, const Monitor& monitor) {
    const std::scoped_lock lock(mutex_);
    if (const auto found = modules_.find(functor.source); found != modules_.end()) return found->second;
    if (modules_.size() >= 64) modules_.clear();
    const Compilation compilation(gpu_, functor);
    const auto build = [&] {
      if (monitor.compiling) monitor.compiling();
      return compilation.run(monitor);
    };
    auto module = std::make_shared<const cuda::Module>(
        gpu_.index, options_.use_cache ? cached(compilation.identity(), build) : build());
    return modules_[functor.source] = std::move(module);
  }

  /// At the first launch, the driver takes the kernel's local memory for every thread that the device can hold. A lack
  /// of it must show now, while another device can still take the run.
  [[nodiscard]] std::size_t free_memory(const cuda::Module& module) const {
    std::size_t free = 0;
    std::size_t total = 0;
    cuda::check(cudaMemGetInfo(&free, &total), "asking for the free memory");
    int frame = 0;
    cuda::check(cuda::Driver::get().function_attribute(&frame, CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES, module.kernel()),
                "asking about the kernel");
    constexpr int reserved_frame = 1024; // A context starts with this much for each thread.
    const std::size_t local = static_cast<std::size_t>(std::max(frame - reserved_frame, 0)) * gpu_.threads;
    if (local > free)
      throw cuda::OutOfMemory(
          fmt::format("the GPU is out of memory: the kernel's threads need {:.3g} GB, and {:.3g} GB "
                      "are free",
                      static_cast<double>(local) / 1e9, static_cast<double>(free) / 1e9));
    return free - local;
  }

  /// Several members for each thread of the device, with all streams in half of its free memory.
  [[nodiscard]] std::size_t chunk_for(const Plan& plan, std::uint64_t members, std::size_t room,
                                      const cuda::Module& module) const {
    if (options_.chunk > 0) return std::min<std::uint64_t>(options_.chunk, members);
    constexpr std::size_t worth_a_stream = 1 << 15;
    const std::size_t bytes_each =
        plan.columns().in_chunk() * sizeof(double) + cuda::Launcher::bytes_per_member(module);
    const std::size_t table_inputs = plan.design.table ? plan.design.table->names.size() : 0;
    const std::size_t by_table = table_inputs > 0 ? (std::size_t{1} << 21) / table_inputs : SIZE_MAX;
    const std::size_t by_balance = std::max<std::size_t>((members - 1) / 4 + 1, worth_a_stream);
    return std::min<std::uint64_t>({members, room / 2 / most_streams / bytes_each, by_table, by_balance,
                                    std::max(8 * gpu_.threads, worth_a_stream)});
  }

  GpuInfo gpu_;
  DeviceOptions options_;
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<const cuda::Module>> modules_;
};

} // namespace

bool has_gpu_driver() { return cuda::has_driver(); }

GpuSurvey survey_gpus() {
  GpuSurvey survey;
  try {
    survey.has_hardware = has_gpu_driver();
    cuda::Driver::get();
    int count = 0;
    const cudaError_t result = cudaGetDeviceCount(&count);
    survey.has_hardware =
        result == cudaSuccess ? count > 0 : result != cudaErrorNoDevice && result != cudaErrorStubLibrary;
    cuda::check(result, "looking for devices");
    for (int index = 0; index < count; ++index) survey.gpus.push_back(describe_gpu(index));
    if (std::ranges::none_of(survey.gpus, &std::string::empty, &GpuInfo::problem))
      survey.problem = count == 0 ? "the driver finds no GPU" : survey.gpus[0].problem;
  } catch (const Error& error) {
    survey = {{}, error.what(), survey.has_hardware};
  }
  return survey;
}

std::unique_ptr<GpuBackend> make_gpu_backend(const GpuInfo& gpu, const DeviceOptions& options) {
  return std::make_unique<CudaBackend>(gpu, options);
}

} // namespace shoal
