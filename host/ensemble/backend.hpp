// What a back end offers: workers that each solve one chunk of members at a time.
#pragma once

#include <shoal/host/base/monitor.hpp>
#include <shoal/host/ensemble/pass.hpp>
#include <shoal/host/ensemble/plan.hpp>
#include <span>

namespace shoal {

/// A solved chunk, whose results stay on the device until they are asked for.
class Chunk {
public:
  virtual ~Chunk() = default;

  /// The members and the columns. Its pointer may be the device's.
  [[nodiscard]] virtual kernel::ChunkView shape() const = 0;
  /// The same with the results in host memory.
  virtual kernel::ChunkView fetch() = 0;
  /// Runs a pass where the results are, and returns its output.
  virtual std::vector<double> reduce(const Pass& pass) = 0;
};

/// Told how many of the chunk's members are done; returns false to stop.
using ChunkProgress = std::function<bool(double members_done)>;

/// One CPU core, or one stream of one GPU. Different workers run at the same time.
class Worker : public Chunk {
public:
  /// The most members in a chunk.
  [[nodiscard]] virtual std::size_t capacity() const = 0;
  /// Throws `Interrupted` if `progress` says to stop.
  virtual void solve(std::uint64_t first, std::size_t count, const ChunkProgress& progress) = 0;
  /// Adds all that its members have drawn to `sums`. Called once, when no worker is busy.
  virtual void add_canvas(std::span<std::uint64_t> sums) = 0;
};

class Backend {
public:
  virtual ~Backend() = default;

  /// Such as "cpu (2 threads, avx2)".
  [[nodiscard]] virtual std::string description() const = 0;
  /// Compiles the plan's kernel or finds it in the cache. Each worker can take at least `least_chunk`
  /// members, and needs the plan and this back end to outlive it.
  virtual std::vector<std::unique_ptr<Worker>> prepare(const Plan& plan, std::size_t least_chunk,
                                                       const Monitor& monitor) = 0;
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
  std::string simd;      ///< Overrides `SHOAL_SIMD`.
};

} // namespace shoal
