// What a back end offers: workers that each solve one chunk of members at a time.
#pragma once

#include <shoal/host/base/monitor.hpp>
#include <shoal/host/ensemble/planning/plan.hpp>
#include <shoal/host/ensemble/scheduling/chunk.hpp>

namespace shoal {

/// What `Worker::gpu` says of a CPU core.
inline constexpr int no_gpu = -1;

/// Successive members.
struct MemberRange {
  std::uint64_t begin, end;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
};

/// Told how many of the chunk's members are done; returns false to stop.
using ChunkProgress = std::function<bool(double members_done)>;

/// One CPU core, or one stream of one GPU. Different workers run at the same time.
class Worker {
public:
  virtual ~Worker() = default;

  /// The index of its GPU.
  [[nodiscard]] virtual int gpu() const { return no_gpu; }
  /// The most members in a chunk.
  [[nodiscard]] virtual std::size_t capacity() const = 0;
  /// Throws `Interrupted` if `progress` says to stop.
  virtual void solve(std::uint64_t first, std::size_t count, const ChunkProgress& progress) = 0;
  /// Of `count` members of the last chunk, from its slot `begin`. They last until the worker is next called.
  virtual std::unique_ptr<Chunk> results(std::size_t begin, std::size_t count) = 0;
  /// Adds all that its members have drawn to `sums`. Called once, when no worker is busy.
  virtual void add_canvas(std::span<std::uint64_t> sums) = 0;
};

/// What a run asks of a back end.
struct Demand {
  static constexpr std::size_t all = SIZE_MAX;

  std::size_t block = 1; ///< Each worker must take at least so many members at once.
  std::size_t gpus = 0;  ///< How many `auto` should use, with 0 for the CPU. Other back ends have no choice.
};

/// The workers of one run. They need the plan and their back end to outlive them.
struct Workers {
  struct Gpu {
    int index;
    std::size_t threads; ///< That it can hold at once.
  };

  std::vector<std::unique_ptr<Worker>> all;
  std::string device;
  std::size_t least_chunk = 0; ///< The smallest that still runs at full speed, or 0 if chunks should not shrink.
  std::vector<Gpu> gpus = {};  ///< Empty on the CPU.
  unsigned host_threads = 1;   ///< That may digest a GPU's results.
};

/// What the CPU does in a run that has GPUs.
enum class CpuRole : std::uint8_t {
  none,    ///< Nothing, so a GPU's failure ends the run.
  standby, ///< Its bits may differ, so it steps in only if a GPU fails.
  follows, ///< It shares the members, once the GPUs have started.
  leads,   ///< It shares them, and begins while the GPUs start.
};

class Backend {
public:
  virtual ~Backend() = default;

  /// Such as "cpu (2 threads, avx2)". For `auto`, what it used last.
  [[nodiscard]] virtual std::string description() const = 0;
  /// Tells it which devices a run has used.
  virtual void record_use(const std::string& /*devices*/) {}
  /// How many GPUs would finish so many of the plan's members soonest, for `Demand::gpus`.
  virtual std::size_t gpus_wanted(const Plan&, std::uint64_t /*members*/, const Monitor&) { return 0; }
  [[nodiscard]] virtual CpuRole cpu_role(const Plan&) const { return CpuRole::none; }
  /// Roughly what a run that took so long in double precision would take in single.
  virtual double seconds_in_single(const Plan&, double seconds) { return seconds / 2; }
  /// Compiles the plan's kernel or finds it in the cache.
  virtual Workers prepare(const Plan& plan, const Demand& demand, const Monitor& monitor) = 0;

  /// For a back end that may use GPUs: the CPU, or null if there is no compiler.
  virtual Backend* cpu() { return nullptr; }
  /// A few members would leave a GPU idle.
  Backend& for_few_members() { return cpu() ? *cpu() : *this; }
  /// For a back end that may use GPUs: one of its GPUs alone, or null.
  virtual Backend* gpu(int /*index*/) { return nullptr; }
};

struct DeviceOptions {
  std::string device = "auto"; ///< `auto`, `cpu`, `cuda` or `cuda:0,2`.
  unsigned threads = 0;        ///< 0 for all the cores.
  /// Processes that share a machine divide its GPUs, and by default its cores.
  unsigned local_rank = 0, local_size = 1;

  // No result depends on these, and tests change them to show it. Left empty, they are chosen for speed.
  std::size_t chunk = 0;
  std::uint64_t launch_steps = 0;
  bool use_cache = true; ///< Of compiled kernels, on disk.
  std::string simd = {}; ///< Overrides `SHOAL_SIMD`.
};

} // namespace shoal
