// Compiles a plan's kernel for this processor and runs chunks through it.
#include <shoal/host/backends/cpu/cpu_backend.hpp>

#include <shoal/host/backends/cpu/cpu_target.hpp>
#include <shoal/host/base/pages.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/codegen/cache.hpp>
#include <shoal/host/codegen/host_compiler.hpp>

#include <fmt/format.h>
#include <oneapi/tbb/info.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <thread>

namespace shoal {
namespace {

using CpuKernel = bool (*)(const kernel::Job*, const kernel::Poll*);

class CpuWorker : public Worker {
public:
  CpuWorker(const Plan& plan, std::shared_ptr<const LoadedLibrary> library, std::size_t capacity,
            std::shared_ptr<std::vector<kernel::u64>> sums)
      : plan_(plan), library_(std::move(library)),
        kernel_(reinterpret_cast<CpuKernel>(library_->symbol("shoal_kernel"))), job_(plan.job), capacity_(capacity),
        sums_(std::move(sums)) {
    job_.data = plan.design.data.bytes().data();
    job_.canvas.sums = sums_->data();
  }

  [[nodiscard]] std::size_t capacity() const override { return capacity_; }

  void solve(std::uint64_t first, std::size_t count, const ChunkProgress& progress) override {
    results_.resize(count * plan_.columns().in_chunk());
    job_.first = first;
    job_.count = static_cast<kernel::u32>(count);
    job_.results = results_.data();
    if (plan_.design.plotting && own_pixels_.empty()) lay_canvas();
    plan_.load_table(first, count, job_.results);
    ChunkProgress listener = std::cref(progress);
    const kernel::Poll poll{[](void* context, double done) { return (*static_cast<ChunkProgress*>(context))(done); },
                            &listener};
    if (!kernel_(&job_, &poll)) throw Interrupted();
  }

  void add_canvas(std::span<std::uint64_t> sums) override {
    for (std::size_t i = 0; i < sums_->size(); ++i) sums[i] += (*sums_)[i];
    sums_->clear();
    for (std::size_t i = 0; i < job_.canvas.pixels() && !own_pixels_.empty(); ++i)
      if (job_.canvas.own_tones[i] != 0)
        job_.canvas.empty(i, [&](int word, kernel::u64 part) { sums[kernel::Canvas::depth * i + word] += part; });
  }

  std::unique_ptr<Chunk> results(std::size_t begin, std::size_t count) override {
    const kernel::ChunkView all{results_.data(), job_.first, job_.count, job_.columns};
    return std::make_unique<HostChunk>(all.part(begin, count));
  }

private:
  /// On the thread that draws, so that the memory lies near its core.
  void lay_canvas() {
    const std::size_t pixels = job_.canvas.pixels();
    const bool shaded = plan_.design.plotting->shade != kernel::Shade::none;
    own_pixels_.reserve(shaded ? 2 * pixels : pixels);
    // Each row of the picture would otherwise take an entry in the address cache.
    prefer_huge_pages(own_pixels_.data(), own_pixels_.capacity() * sizeof(kernel::u32));
    own_pixels_.resize(own_pixels_.capacity());
    job_.canvas.own_tones = own_pixels_.data();
    if (shaded) job_.canvas.own_shades = &own_pixels_[pixels];
  }

  const Plan& plan_;
  std::shared_ptr<const LoadedLibrary> library_;
  CpuKernel kernel_;
  kernel::Job job_;
  std::size_t capacity_;
  std::vector<double> results_;
  std::vector<kernel::u32> own_pixels_;
  std::shared_ptr<std::vector<kernel::u64>> sums_; ///< Shared by all workers.
};

class CpuBackend : public Backend {
public:
  explicit CpuBackend(const DeviceOptions& options)
      : target_(CpuTarget::for_this_machine(options.simd)), threads_(threads_for(options)), chunk_(options.chunk),
        use_cache_(options.use_cache) {}

  [[nodiscard]] std::string description() const override {
    return fmt::format("cpu ({}, {})", counted(threads_, "thread"), target_.simd);
  }

  Workers prepare(const Plan& plan, const Demand& demand, const Monitor& monitor) override {
    const std::shared_ptr<const LoadedLibrary> library = load(plan.functor, monitor);
    const std::size_t capacity = std::max(chunk_ > 0 ? chunk_ : chunk_for(plan), demand.block);
    std::vector<std::unique_ptr<Worker>> workers(
        std::min<std::uint64_t>(threads_, (plan.members() - 1) / capacity + 1));
    const auto sums = std::make_shared<std::vector<kernel::u64>>(plan.job.canvas.words());
    for (auto& worker : workers) worker = std::make_unique<CpuWorker>(plan, library, capacity, sums);
    return {std::move(workers), description(), chunk_ > 0 ? 0 : lanes_for(plan)};
  }

private:
  [[nodiscard]] std::size_t lanes_for(const Plan& plan) const {
    return target_.interleave(plan.functor) * target_.vector_bytes /
           (plan.settings.precision == Precision::float32 ? 4 : 8);
  }

  /// Whole packs, enough chunks to balance the threads, and results that stay in the cache.
  [[nodiscard]] std::size_t chunk_for(const Plan& plan) const {
    const std::size_t lanes = lanes_for(plan);
    const std::size_t by_memory = (std::size_t{1} << 16) / plan.width();
    if (by_memory < lanes) return std::clamp<std::size_t>(by_memory * 32, 1, lanes);
    // Waking another thread takes longer than a very small run.
    const double steps = plan.functor.adaptive ? 1000 : static_cast<double>(plan.job.steps) + 1;
    const auto worthwhile = static_cast<std::size_t>(2e6 / (steps * static_cast<double>(plan.functor.work)));
    const std::size_t by_balance =
        threads_ == 1 ? by_memory : std::max<std::size_t>(plan.members() / (16 * std::size_t{threads_}), worthwhile);
    return std::max(lanes, std::min({by_memory, by_balance, std::size_t{8192}}) / lanes * lanes);
  }

  std::shared_ptr<const LoadedLibrary> load(const Functor& functor, const Monitor& monitor) {
    const std::scoped_lock lock(mutex_);
    if (const auto found = loaded_.find(functor.source); found != loaded_.end()) return found->second;
    const HostCompiler compiler = HostCompiler::require();
    const std::string source = target_.source(functor);
    const std::vector<std::string> flags = target_.compiler_flags(functor, Dialect::gcc);
    const std::string identity =
        fmt::format("{}\n{}\n{}\n{}", compiler.identity, Processor::here().features, fmt::join(flags, " "), source);
    if (loaded_.size() == 64) loaded_.clear();
    const auto build = [&] {
      if (monitor.compiling) monitor.compiling();
      const Dialect dialect = compiler.dialect(monitor);
      return compiler.build(source, dialect, target_.compiler_flags(functor, dialect), monitor);
    };
    return loaded_[functor.source] = std::make_shared<LoadedLibrary>(use_cache_ ? cached(identity, build) : build());
  }

  CpuTarget target_;
  unsigned threads_;
  std::size_t chunk_;
  bool use_cache_;
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<const LoadedLibrary>> loaded_;
};

} // namespace

unsigned available_threads() { return static_cast<unsigned>(tbb::info::default_concurrency()); }

unsigned threads_for(const DeviceOptions& options) {
  if (options.threads > 0) return options.threads;
  // A launcher may already have bound each process to its own cores.
  return std::clamp(std::thread::hardware_concurrency() / options.local_size, 1U, available_threads());
}

std::unique_ptr<Backend> make_cpu_backend(const DeviceOptions& options) {
  return std::make_unique<CpuBackend>(options);
}

} // namespace shoal
