// The CPU's rate and the compile times are measured ones. The GPU's follow from NVIDIA's tables of arithmetic units.
#include <shoal/host/backends/estimate.hpp>

#include <shoal/host/codegen/gpu_source.hpp>

#include <algorithm>
#include <chrono>

namespace shoal {
namespace {

constexpr double guessed_steps = 1000;

double lanes_of(const Workload& work, const CpuSpeed& cpu) { return cpu.vector_bytes / (work.in_double ? 8.0 : 4.0); }

/// Operations a second, with every lane in use.
double core_rate(const Workload& work, const CpuSpeed& cpu) { return 4e9 * lanes_of(work, cpu); }

/// The cycles for which one operation keeps a multiprocessor's memory busy. Counted on published models, it goes with
/// about one access to a stack, or half of one where the stages stay in registers.
double memory_cycles(const Workload& work, GpuMemory memory, const GpuInfo& gpu) {
  constexpr double shared_bytes_a_cycle = 128;
  const double global_bytes_a_cycle = gpu.double_cost <= 4 ? 13 : 5; // Cards with fast doubles have fast memory.
  const double accesses = memory == GpuMemory::registers ? 0 : memory == GpuMemory::split ? 0.5 : 1;
  return accesses * (work.in_double ? 8 : 4) /
         (memory == GpuMemory::global ? global_bytes_a_cycle : shared_bytes_a_cycle);
}

} // namespace

Workload::Workload(const Plan& plan, std::uint64_t count)
    : members(static_cast<double>(count)), operations(0), is_guess(plan.functor.adaptive || plan.can_stop),
      in_double(plan.settings.precision == Precision::float64), functor(&plan.functor) {
  const double steps = functor->adaptive ? guessed_steps : static_cast<double>(plan.job.steps);
  const double each_step = static_cast<double>(functor->work) * (functor->watches || functor->adaptive ? 2 : 1) *
                               static_cast<double>(1 + 2 * plan.design.derivatives.tangents) +
                           (plan.design.plotting ? 400 : 0);
  operations = steps * each_step + 100 * static_cast<double>(plan.design.inputs.size());
}

double cpu_seconds(const Workload& work, const CpuSpeed& cpu) {
  return std::max(work.members / cpu.threads, lanes_of(work, cpu)) * work.operations / core_rate(work, cpu);
}

double gpu_seconds(const Workload& work, const GpuInfo& gpu, std::size_t sharing) {
  constexpr double cycles_a_second = 1.5e9;
  const double cost = work.in_double ? gpu.double_cost : 1;
  const bool narrow = gpu.architecture == 60 || (gpu.architecture >= 70 && gpu.architecture <= 80);
  const double units = (narrow ? 64.0 : 128.0) / cost; // In each multiprocessor.
  constexpr double efficiency = 0.7;
  // However few they are, threads wait for their own results, and a warp's 32 take turns at the units.
  const double alone = std::max(3.0, 32 / units);
  const GpuMemory memory = gpu_memories_for(*work.functor, gpu.architecture).front();
  const double waiting = memory == GpuMemory::shared
                             ? alone / static_cast<double>(members_in_shared_memory(*work.functor, gpu.architecture))
                             : 0;
  const double cycles_each = std::max({1 / units, memory_cycles(work, memory, gpu), waiting}) / efficiency;
  const double busy = work.members / static_cast<double>(sharing) / gpu.multiprocessors * cycles_each;
  return work.operations * std::max(busy, alone) / cycles_a_second;
}

double gpu_compile_seconds(const Plan& plan) { return 0.7 + 1e-3 * static_cast<double>(plan.functor.graph.size()); }

std::size_t gpus_worth_starting(const Plan& plan, const Workload& work, const CpuSpeed& cpu,
                                std::span<const std::pair<GpuInfo, Readiness>> gpus, bool beside_cpu) {
  constexpr double least_gain = 1.2;
  const double cpu_alone = cpu_seconds(work, cpu);
  std::size_t best = 0;
  double least = cpu_alone / least_gain;
  double starting = 0;
  double compiling = 0;
  double rate = 0; // In runs a second.
  for (std::size_t count = 1; count <= gpus.size(); ++count) {
    const auto& [gpu, readiness] = gpus[count - 1];
    starting += gpu_run_seconds + (readiness.started ? 0 : gpu_start_seconds);
    if (!readiness.compiled) compiling = gpu_compile_seconds(plan);
    const double ready = starting + compiling;
    rate += 1 / gpu_seconds(work, gpu, count);
    double solving = static_cast<double>(count) / rate;
    if (beside_cpu) {
      const double left = std::max(1 - ready / cpu_alone, 0.0);
      const double one_member = gpu_seconds(work, gpu, SIZE_MAX);
      solving = std::max(left / (1 / solving + 1 / cpu_alone), one_member);
    }
    if (ready + solving < least) std::tie(best, least) = std::pair(count, ready + solving);
  }
  return best;
}

double single_speedup(Workload work, const std::optional<CpuSpeed>& cpu, std::span<const GpuInfo> gpus) {
  const auto rate = [&] {
    double sum = cpu ? 1 / cpu_seconds(work, *cpu) : 0;
    for (const GpuInfo& gpu : gpus) sum += 1 / gpu_seconds(work, gpu);
    return sum;
  };
  const double in_double = rate();
  work.in_double = false;
  return rate() / in_double;
}

void measure_workload(Workload& work, const Plan& plan, Backend& cpu, const CpuSpeed& speed, const Monitor& monitor) {
  using Clock = std::chrono::steady_clock;
  constexpr std::uint64_t places = 4;
  const Workers workers = cpu.prepare(plan, {}, monitor);
  Worker& worker = *workers.all[0];
  const std::size_t count = std::min<std::uint64_t>(
      {std::max<std::size_t>(workers.least_chunk, 1), worker.capacity(), plan.members() / places});
  if (count == 0) return;

  const Clock::time_point start = Clock::now();
  const auto elapsed = [&] { return std::chrono::duration<double>(Clock::now() - start).count(); };
  double done = 0;
  try {
    for (std::uint64_t place = 0; place < places; ++place) {
      const auto before = static_cast<double>(place * count);
      worker.solve((plan.members() - count) / (places - 1) * place, count, [&](double members) {
        done = before + members;
        return elapsed() < 0.1;
      });
      done = before + static_cast<double>(count);
    }
  } catch (const Interrupted&) {
    done = std::max(done, static_cast<double>(count) / 10); // Members that have not ended may go on for long.
  }
  work.operations = elapsed() / done * core_rate(work, speed);
  work.is_guess = false;
}

} // namespace shoal
