// The members a second that the host side sustains behind a GPU whose kernels and copies cost nothing, beside the
// rates of the disk and of memory. The argument is the folder for the files, by default the current one.
#include <shoal/host/backends/cpu/cpu_backend.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/pages.hpp>
#include <shoal/host/ensemble/scheduling/threads.hpp>
#include <shoal/host/studies/run/run.hpp>
#include <shoal/host/studies/sensitivity/study.hpp>

#include <fmt/format.h>

#include <chrono>
#include <cmath>
#include <cstring>
#include <ctime>
#include <filesystem>

namespace shoal::bench {
namespace {

/// Those of an H100.
constexpr std::size_t gpu_threads = 270'336;
constexpr std::size_t chunk_members = 8 * gpu_threads;
constexpr std::size_t streams = 8;

/// One chunk of made-up results, which stands for every chunk. Each kind of pass is run once, and then copied.
class CannedResults {
public:
  explicit CannedResults(const Plan& plan) : values_(chunk_members * plan.columns().in_chunk()) {
    for (std::size_t i = 0; i < chunk_members * plan.width(); ++i)
      if (i / chunk_members != plan.columns().status()) values_[i] = 20 * std::sin(static_cast<double>(i));
  }

  [[nodiscard]] const double* data() const { return values_.data(); }

  const std::vector<double>& output_of(const Pass& pass, const kernel::ChunkView& view) {
    const std::scoped_lock lock(mutex_);
    std::vector<double>& output = outputs_[{pass.index(), view.count, output_size(pass, view)}];
    if (output.empty()) output = HostChunk(view).reduce(pass);
    return output;
  }

private:
  std::vector<double> values_;
  std::mutex mutex_;
  std::map<std::array<std::size_t, 3>, std::vector<double>> outputs_;
};

class FreeChunk : public Chunk {
public:
  FreeChunk(CannedResults& canned, const kernel::ChunkView& view) : canned_(canned), view_(view) {}

  [[nodiscard]] kernel::ChunkView shape() const override { return view_; }
  kernel::ChunkView fetch() override { return view_; }

private:
  /// The driver, too, copies a pass's output with a core.
  void run(std::span<const Pass> passes, std::span<double> output) override {
    auto out = output.begin();
    for (const Pass& pass : passes) out = std::ranges::copy(canned_.output_of(pass, view_), out).out;
  }

  CannedResults& canned_;
  kernel::ChunkView view_;
};

class FreeWorker : public Worker {
public:
  FreeWorker(const Plan& plan, CannedResults& canned) : columns_(plan.columns()), canned_(canned) {}

  [[nodiscard]] int gpu() const override { return 0; }
  [[nodiscard]] std::size_t capacity() const override { return chunk_members; }
  void solve(std::uint64_t first, std::size_t, const ChunkProgress&) override { first_ = first; }
  std::unique_ptr<Chunk> results(std::size_t begin, std::size_t count) override {
    const kernel::ChunkView all{canned_.data(), first_, chunk_members, columns_};
    return std::make_unique<FreeChunk>(canned_, all.part(begin, count));
  }
  void add_canvas(std::span<std::uint64_t>) override {}

private:
  kernel::Columns columns_;
  CannedResults& canned_;
  std::uint64_t first_ = 0;
};

/// For repeats of one plan.
class FreeGpu : public Backend {
public:
  [[nodiscard]] std::string description() const override { return "a GPU that costs nothing"; }
  Workers prepare(const Plan& plan, const Demand&, const Monitor&) override {
    if (!canned_) canned_.emplace(plan);
    Workers workers{{}, description(), 0, {{0, gpu_threads}}, available_threads()};
    while (workers.all.size() < streams) workers.all.push_back(std::make_unique<FreeWorker>(plan, *canned_));
    return workers;
  }

private:
  std::optional<CannedResults> canned_;
};

struct Seconds {
  double wall = INFINITY, processor = INFINITY;
};

/// The best of three runs, after one that warms up.
Seconds timed(const std::function<void()>& body, const std::function<void()>& tidy = [] {}) {
  Seconds best;
  for (int repeat = 0; repeat < 4; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    const std::clock_t ticks = std::clock();
    body();
    const double wall = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    const double processor = static_cast<double>(std::clock() - ticks) / CLOCKS_PER_SEC;
    if (repeat > 0) best = {std::min(best.wall, wall), std::min(best.processor, processor)};
    tidy();
  }
  return best;
}

/// Calls a study of Lorenz's equations with two sampled inputs.
template <class Options, class Result>
std::function<void()> on_free_gpu(Result (*study)(Options, Context&), Options options) {
  options.vary = {parse_vary("rho=uniform(20,30)"), parse_vary("sigma=uniform(9,11)")};
  options.check = false;
  const Caller caller{.source = std::make_shared<Source>(find_model("lorenz")),
                      .wants_arrays = options.output.empty(),
                      .backend = std::make_shared<FreeGpu>()};
  return [=] {
    Context context(caller);
    study(options, context);
  };
}

void show(const char* what, double members, const Seconds& seconds, const std::string& beside) {
  fmt::print("{:12} {:9.3g} members/s {:7.2f} ns of processor time each   {}\n", what, members / seconds.wall,
             1e9 * seconds.processor / members, beside);
}

std::string share_of(const char* limit, std::size_t bytes, const Seconds& ours, const Seconds& plain) {
  return fmt::format("{:.2f} of {}'s {:.2f} GB/s", plain.wall / ours.wall, limit,
                     static_cast<double>(bytes) / plain.wall / 1e9);
}

void measure_file(const char* what, const std::string& path, std::uint64_t members) {
  std::size_t bytes = 0;
  const auto tidy = [&] {
    bytes = std::filesystem::file_size(path);
    std::filesystem::remove(path);
  };
  const Seconds ours = timed(on_free_gpu(run_ensemble, options::Run{.samples = members, .output = {path}}), tidy);
  const std::string block(1 << 20, 'x');
  const Seconds plain = timed(
      [&] {
        OutputFile file(path);
        for (std::size_t at = 0; at < bytes; at += block.size())
          file.write(std::string_view(block).substr(0, bytes - at));
        file.commit();
      },
      tidy);
  show(what, static_cast<double>(members), ours, share_of("the disk", bytes, ours, plain));
}

void measure_arrays(std::uint64_t members) {
  const auto run = on_free_gpu(run_ensemble, options::Run{.samples = members, .measures = options::Names{}});
  const Seconds ours = timed(run);
  // All cores copy as many bytes into new memory: two inputs, the time, three states and the status.
  const std::size_t bytes = members * 7 * sizeof(double);
  const std::vector<char> source(chunk_members * 7 * sizeof(double), 1);
  ThreadPool pool(available_threads());
  const Seconds plain = timed([&] {
    constexpr std::size_t piece = 1 << 21;
    const auto target = std::make_unique_for_overwrite<char[]>(bytes);
    prefer_huge_pages(target.get(), bytes);
    pool.for_each(bytes / piece, [&](std::size_t i) {
      std::memcpy(&target[i * piece], &source[i % (source.size() / piece) * piece], piece);
    });
  });
  show("arrays", static_cast<double>(members), ours, share_of("memory", bytes, ours, plain));
}

void measure_all(const std::string& folder) {
  constexpr std::uint64_t many = std::uint64_t{1} << 31;
  show("summary", many, timed(on_free_gpu(run_ensemble, options::Run{.samples = many, .summary = true})), "target 1e9");
  const options::Sensitivity sobol{.samples = many / 4, .measures = options::Names{"final(z)"}};
  show("Sobol study", many, timed(on_free_gpu(study_sensitivity, sobol)), "target 1e9");
  measure_file(".npy", folder + "/shoal-bench-host.npy", 1 << 23);
  measure_file(".csv", folder + "/shoal-bench-host.csv", 1 << 21);
  measure_arrays(1 << 24);
}

} // namespace
} // namespace shoal::bench

int main(int count, char** words) { // NOLINT(bugprone-exception-escape)
  shoal::bench::measure_all(count > 1 ? words[1] : ".");
}
