// Finds the usable GPUs, compiles for each, and sizes their chunks.
#include <shoal/host/backends/cuda/cuda_backend.hpp>

#include <shoal/host/backends/cuda/cuda_worker.hpp>
#include <shoal/host/backends/cuda/launcher.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/codegen/cache.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <mutex>

namespace shoal {
namespace {

/// While one stream's results are copied and written, the other's kernel runs.
constexpr std::size_t streams_per_gpu = 2;

GpuInfo describe_gpu(int index) {
  cudaDeviceProp properties{};
  cuda::check(cudaGetDeviceProperties(&properties, index), "asking about a device");
  GpuInfo gpu{index,
              properties.name,
              10 * properties.major + properties.minor,
              properties.multiProcessorCount,
              properties.totalGlobalMem,
              {}};
  const cuda::Nvrtc& nvrtc = cuda::Nvrtc::get();
  if (gpu.architecture < nvrtc.architectures.front())
    gpu.problem = fmt::format("sm_{} is older than anything that NVRTC {}.{} compiles for", gpu.architecture,
                              nvrtc.major, nvrtc.minor);
  return gpu;
}

/// A cubin if NVRTC knows the device's own architecture, otherwise PTX for the driver to finish.
std::string code_for(const GpuInfo& gpu, const std::string& source, bool use_cache) {
  const cuda::Nvrtc& nvrtc = cuda::Nvrtc::get();
  const int architecture = *std::prev(std::ranges::upper_bound(nvrtc.architectures, gpu.architecture));
  const bool ptx = architecture != gpu.architecture;
  const std::string identity = fmt::format("nvrtc {}.{} {}\n{}\n{}", nvrtc.major, nvrtc.minor, nvrtc.file,
                                           fmt::join(cuda::nvrtc_options(architecture, ptx), " "), source);
  const auto build = [&] { return compile_for_gpu(source, architecture, ptx ? GpuCode::ptx : GpuCode::cubin).code; };
  return use_cache ? cached(identity, build) : build();
}

class CudaBackend : public Backend {
public:
  CudaBackend(std::vector<GpuInfo> gpus, DeviceOptions options)
      : gpus_(std::move(gpus)), options_(std::move(options)) {}

  [[nodiscard]] std::string description() const override {
    std::vector<std::string> names;
    for (const GpuInfo& gpu : gpus_) names.push_back(fmt::format("cuda:{} ({})", gpu.index, gpu.name));
    return list_names(names);
  }

  std::vector<std::unique_ptr<Worker>> prepare(const Plan& plan, std::size_t least_chunk,
                                               const Monitor& monitor) override {
    std::vector<std::unique_ptr<Worker>> workers;
    std::uint64_t covered = 0;
    for (const GpuInfo& gpu : gpus_) {
      if (covered >= plan.members()) break;
      const std::shared_ptr<const cuda::Module> module = load(gpu, plan.functor);
      monitor.check();
      for (auto& worker : workers_on(module, plan, least_chunk)) {
        covered += worker->capacity();
        workers.push_back(std::move(worker));
      }
    }
    return workers;
  }

private:
  std::shared_ptr<const cuda::Module> load(const GpuInfo& gpu, const Functor& functor) {
    const std::scoped_lock lock(mutex_);
    if (modules_.size() >= 64) modules_.clear();
    auto& module = modules_[{gpu.index, functor.source}];
    if (!module)
      module = std::make_shared<cuda::Module>(gpu.index, code_for(gpu, cuda_source(functor), options_.use_cache));
    return module;
  }

  /// Enough threads to fill any GPU, in at most half of the free memory: the driver needs room for
  /// the threads' local arrays, and a pass may need as much again as the results.
  [[nodiscard]] std::size_t chunk_for(const Plan& plan, const cuda::Module& module) const {
    if (options_.chunk > 0) return options_.chunk;
    std::size_t free = 0;
    std::size_t total = 0;
    cuda::check(cudaMemGetInfo(&free, &total), "asking for the free memory");
    const std::size_t result_bytes = plan.width() * sizeof(double);
    const std::size_t by_device =
        free / 2 / streams_per_gpu / (2 * result_bytes + cuda::Launcher::bytes_per_member(module));
    const std::size_t by_host = (std::size_t{128} << 20) / result_bytes;
    const std::size_t by_balance =
        std::max<std::size_t>((plan.members() - 1) / (streams_per_gpu * gpus_.size()) + 1, 1 << 15);
    return std::min({by_device, by_host, by_balance, std::size_t{1} << 19});
  }

  [[nodiscard]] std::vector<std::unique_ptr<Worker>> workers_on(const std::shared_ptr<const cuda::Module>& module,
                                                                const Plan& plan, std::size_t least_chunk) const {
    const cuda::CurrentDevice current(module->device());
    const std::string_view tables = plan.design.data.bytes();
    const auto data = std::make_shared<const cuda::DeviceBuffer>(tables.size());
    cuda::check(cudaMemcpy(data->as<char>(), tables.data(), tables.size(), cudaMemcpyHostToDevice),
                "copying the inputs");
    // A copy from pageable memory may return before it has arrived.
    cuda::check(cudaStreamSynchronize(nullptr), "copying the inputs");

    for (std::size_t capacity = std::min<std::uint64_t>(chunk_for(plan, *module), plan.members());; capacity /= 2) {
      capacity = std::max<std::size_t>((capacity + least_chunk - 1) / least_chunk, 1) * least_chunk;
      try {
        std::vector<std::unique_ptr<Worker>> workers(capacity < plan.members() ? streams_per_gpu : 1);
        for (auto& worker : workers) worker = cuda::make_worker(plan, module, data, capacity, options_.launch_steps);
        return workers;
      } catch (const cuda::OutOfMemory&) {
        if (capacity == least_chunk) throw;
      }
    }
  }

  std::vector<GpuInfo> gpus_;
  DeviceOptions options_;
  std::mutex mutex_;
  std::map<std::pair<int, std::string>, std::shared_ptr<const cuda::Module>> modules_;
};

} // namespace

GpuSurvey survey_gpus() {
  GpuSurvey survey;
  try {
    cuda::Driver::get();
    int count = 0;
    cuda::check(cudaGetDeviceCount(&count), "looking for devices");
    for (int index = 0; index < count; ++index) survey.gpus.push_back(describe_gpu(index));
    if (std::ranges::none_of(survey.gpus, &std::string::empty, &GpuInfo::problem))
      survey.problem = count == 0 ? "the driver finds no GPU" : survey.gpus[0].problem;
  } catch (const Error& error) {
    survey = {{}, error.what()};
  }
  return survey;
}

std::unique_ptr<Backend> make_cuda_backend(const std::vector<int>& devices, const DeviceOptions& options) {
  GpuSurvey survey = survey_gpus();
  if (!survey.problem.empty()) throw Error("no GPU is usable: " + survey.problem);
  for (const int index : devices) {
    if (static_cast<std::size_t>(index) >= survey.gpus.size())
      throw InputError(
          fmt::format("there is no device cuda:{}; this machine has {}", index, counted(survey.gpus.size(), "GPU")));
    if (!survey.gpus[index].problem.empty())
      throw Error(fmt::format("cuda:{} is unusable: {}", index, survey.gpus[index].problem));
  }
  std::erase_if(survey.gpus, [&](const GpuInfo& gpu) {
    return devices.empty() ? !gpu.problem.empty() : std::ranges::count(devices, gpu.index) == 0;
  });
  // Ranks take the GPUs in turn; if there are more ranks, they share.
  std::vector<GpuInfo> own;
  for (std::size_t i = options.local_rank % survey.gpus.size(); i < survey.gpus.size(); i += options.local_size)
    own.push_back(survey.gpus[i]);
  return std::make_unique<CudaBackend>(std::move(own), options);
}

} // namespace shoal
