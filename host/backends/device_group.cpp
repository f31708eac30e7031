// Chooses among the GPUs and the CPU, and joins the workers of several GPUs.
#include <shoal/host/backends/device_group.hpp>

#include <shoal/host/backends/cpu/cpu_backend.hpp>
#include <shoal/host/backends/cpu/cpu_target.hpp>
#include <shoal/host/backends/estimate.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/codegen/host_compiler.hpp>
#include <shoal/host/ensemble/scheduling/placement.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <mutex>

namespace shoal {
namespace {

using Gpus = std::vector<std::unique_ptr<GpuBackend>>;

/// Ranks take the GPUs in turn; if there are more ranks, they share.
Gpus share_of(const std::vector<GpuInfo>& gpus, const DeviceOptions& options) {
  Gpus own;
  for (std::size_t i = gpus.empty() ? 0 : options.local_rank % gpus.size(); i < gpus.size(); i += options.local_size)
    own.push_back(make_gpu_backend(gpus[i], options));
  return own;
}

std::size_t capacity_of(const Workers& workers) {
  std::size_t members = 0;
  for (const auto& worker : workers.all) members += worker->capacity();
  return members;
}

class DeviceGroup : public Backend {
public:
  explicit DeviceGroup(const DeviceOptions& options)
      : options_(options), cpu_(make_cpu_backend(options)), has_compiler_(HostCompiler::find().has_value()) {}

  Backend* cpu() override { return has_compiler_ ? cpu_.get() : nullptr; }
  Backend* gpu(int index) override {
    const auto found = std::ranges::find(gpus_, index, [](const auto& gpu) { return gpu->info().index; });
    return found == gpus_.end() ? nullptr : found->get();
  }

protected:
  using Prepare = std::function<std::optional<Workers>(GpuBackend& gpu, const Demand& share)>;

  /// The workers of up to `demand.gpus` GPUs, but no more than the members need.
  Workers join_gpus(const Plan& plan, Demand demand, const Prepare& prepare) {
    constexpr std::uint64_t worth_a_gpu = 1 << 15;
    const std::uint64_t useful = (plan.members() - 1) / (options_.chunk > 0 ? options_.chunk : worth_a_gpu) + 1;
    demand.gpus = std::min<std::uint64_t>({demand.gpus, gpus_.size(), useful});
    Workers joined;
    std::vector<std::string> names;
    for (const auto& gpu : gpus_) {
      if (names.size() == demand.gpus) break;
      std::optional<Workers> more = prepare(*gpu, demand);
      if (!more) continue;
      std::ranges::move(more->all, std::back_inserter(joined.all));
      joined.gpus.push_back(more->gpus[0]);
      names.push_back(more->device);
    }
    joined.device = list_names(names);
    joined.host_threads = threads_for(options_);
    return joined;
  }

  [[nodiscard]] std::vector<GpuInfo> infos() const {
    std::vector<GpuInfo> all;
    for (const auto& gpu : gpus_) all.push_back(gpu->info());
    return all;
  }

  DeviceOptions options_;
  std::unique_ptr<Backend> cpu_;
  bool has_compiler_;
  Gpus gpus_;
};

class NamedGpus : public DeviceGroup {
public:
  NamedGpus(const std::vector<GpuInfo>& gpus, const DeviceOptions& options) : DeviceGroup(options) {
    gpus_ = share_of(gpus, options);
  }

  [[nodiscard]] std::string description() const override {
    std::vector<std::string> names;
    for (const auto& gpu : gpus_) names.push_back(gpu->description());
    return list_names(names);
  }

  double seconds_in_single(const Plan& plan, double seconds) override {
    return seconds / single_speedup({plan, plan.members()}, std::nullopt, infos());
  }

  Workers prepare(const Plan& plan, const Demand& demand, const Monitor& monitor) override {
    return join_gpus(plan, {demand.block, Demand::all},
                     [&](GpuBackend& gpu, const Demand& share) { return gpu.prepare(plan, share, monitor); });
  }
};

/// `SHOAL_GPU_FROM`, which replaces the estimate for the GPU.
std::optional<double> chosen_threshold() {
  const std::string text = environment("SHOAL_GPU_FROM");
  const std::optional<double> seconds = parse_number(text);
  if (!text.empty() && !(seconds && *seconds >= 0))
    throw InputError(fmt::format("SHOAL_GPU_FROM takes a number of seconds, not {}", quote(text)));
  return seconds;
}

class AutoBackend : public DeviceGroup {
public:
  explicit AutoBackend(const DeviceOptions& options)
      : DeviceGroup(options), target_(CpuTarget::for_this_machine(options.simd)),
        speed_{threads_for(options), target_.vector_bytes}, threshold_(chosen_threshold()) {}

  [[nodiscard]] std::string description() const override {
    const std::scoped_lock lock(mutex_);
    return last_device_.empty() ? cpu_->description() : last_device_;
  }

  void record_use(const std::string& devices) override {
    const std::scoped_lock lock(mutex_);
    last_device_ = devices;
  }

  /// Whoever has set a threshold wants the GPUs used, so the CPU must not finish before they have started.
  [[nodiscard]] CpuRole cpu_role(const Plan& plan) const override {
    if (!has_compiler_) return CpuRole::none;
    const bool fuses = target_.simd != "sse2";
    if (!fuses || !has_portable_bits(plan)) return CpuRole::standby;
    return threshold_ ? CpuRole::follows : CpuRole::leads;
  }

  std::size_t gpus_wanted(const Plan& plan, std::uint64_t members, const Monitor& monitor) override {
    Workload work(plan, members);
    if (!has_compiler_) return Demand::all;
    if (threshold_) return cpu_seconds(work, speed_) >= *threshold_ ? Demand::all : 0;

    // Even to look for GPUs starts the driver, so a short run does not.
    const auto might_gain = [&] {
      return cpu_seconds(work, speed_) > gpu_run_seconds + (surveyed_ ? 0 : gpu_start_seconds) && has_gpu_driver();
    };
    // With fewer members than this, a GPU's slow threads cannot win, and timing some would be a large part of the run.
    const bool worth_timing = work.is_guess && members >= std::uint64_t{256} * std::max(speed_.threads, 8U);
    constexpr double surely_long = 30;
    if (worth_timing && cpu_seconds(work, speed_) < surely_long && has_gpu_driver() && !(surveyed_ && gpus_.empty()))
      measure_workload(work, plan, *cpu_, speed_, monitor);
    if (!might_gain()) return 0;

    survey();
    std::vector<std::pair<GpuInfo, Readiness>> gpus;
    for (const auto& gpu : gpus_) gpus.emplace_back(gpu->info(), gpu->readiness(plan));
    // If there is none, `prepare` says why.
    if (gpus.empty()) return cpu_seconds(work, speed_) > gpu_start_seconds + gpu_compile_seconds(plan) ? 1 : 0;
    return gpus_worth_starting(plan, work, speed_, gpus, cpu_role(plan) == CpuRole::leads);
  }

  /// A run that did not look for GPUs was too short to gain from one.
  double seconds_in_single(const Plan& plan, double seconds) override {
    if (!surveyed_ || gpus_.empty()) return Backend::seconds_in_single(plan, seconds);
    const double starting = gpus_[0]->readiness(plan).started ? 0 : gpu_start_seconds;
    return starting + seconds / single_speedup({plan, plan.members()}, speed_, infos());
  }

  Workers prepare(const Plan& plan, const Demand& demand, const Monitor& monitor) override {
    if (demand.gpus == 0 && has_compiler_) return cpu_->prepare(plan, demand, monitor);
    return gpus_or_cpu(plan, demand, monitor);
  }

private:
  Workers gpus_or_cpu(const Plan& plan, const Demand& demand, const Monitor& monitor) {
    survey();
    std::vector<std::string> problems = problems_;
    const auto attempt = [&](GpuBackend& gpu, const Demand& share) -> std::optional<Workers> {
      try {
        Workers workers = gpu.prepare(plan, share, monitor);
        const std::uint64_t enough = std::min<std::uint64_t>(plan.members() / share.gpus, gpu.info().threads / 64);
        if (capacity_of(workers) >= enough || !has_compiler_ || options_.chunk > 0) return workers;
        throw Error("it has free memory for only " + counted(capacity_of(workers), "member"));
      } catch (const Interrupted&) {
        throw;
      } catch (const Error& error) {
        problems.push_back(fmt::format("{} cannot take this run: {}", gpu.description(), first_lines(error.what())));
        return std::nullopt;
      }
    };
    Workers workers = join_gpus(plan, {demand.block, has_compiler_ ? demand.gpus : Demand::all}, attempt);
    const bool on_cpu = workers.all.empty();
    for (const std::string& problem : problems)
      monitor.warn(fmt::format("{}; going on with {}", problem, on_cpu ? "the CPU" : workers.device));
    return on_cpu ? cpu_->prepare(plan, demand, monitor) : std::move(workers);
  }

  /// A compiler's log is long, and its second line is the first complaint.
  static std::string first_lines(std::string message) {
    if (const std::size_t end = message.find('\n'); end != std::string::npos) message.replace(end, 1, ": ");
    return message.substr(0, message.find('\n'));
  }

  void survey() {
    std::call_once(once_, [&] {
      GpuSurvey found = survey_gpus();
      if (found.has_hardware && !found.problem.empty()) problems_.push_back("no GPU is usable: " + found.problem);
      std::erase_if(found.gpus, [](const GpuInfo& gpu) { return !gpu.problem.empty(); });
      gpus_ = share_of(found.gpus, options_);
      surveyed_ = true;
    });
  }

  CpuTarget target_;
  CpuSpeed speed_;
  std::optional<double> threshold_;
  std::once_flag once_;
  std::atomic<bool> surveyed_ = false;
  std::vector<std::string> problems_;
  mutable std::mutex mutex_;
  std::string last_device_;
};

} // namespace

std::unique_ptr<Backend> make_cuda_backend(const std::vector<int>& indices, const DeviceOptions& options) {
  GpuSurvey survey = survey_gpus();
  if (!survey.problem.empty()) throw Error("no GPU is usable: " + survey.problem);
  for (const int index : indices) {
    if (static_cast<std::size_t>(index) >= survey.gpus.size())
      throw InputError(
          fmt::format("there is no device cuda:{}; this machine has {}", index, counted(survey.gpus.size(), "GPU")));
    if (!survey.gpus[index].problem.empty())
      throw Error(fmt::format("cuda:{} is unusable: {}", index, survey.gpus[index].problem));
  }
  std::erase_if(survey.gpus, [&](const GpuInfo& gpu) {
    return indices.empty() ? !gpu.problem.empty() : std::ranges::count(indices, gpu.index) == 0;
  });
  return std::make_unique<NamedGpus>(survey.gpus, options);
}

std::unique_ptr<Backend> make_auto_backend(const DeviceOptions& options) {
  return std::make_unique<AutoBackend>(options);
}

} // namespace shoal
