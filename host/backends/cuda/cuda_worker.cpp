// Holds one stream's chunk of results, and copies or reduces parts of it.
#include <shoal/host/backends/cuda/cuda_worker.hpp>

#include <shoal/host/backends/cuda/launcher.hpp>

namespace shoal::cuda {
namespace {

/// A stream, and the room that it needs to bring results to the host. None is taken until a sink asks for results.
class Downloader {
public:
  Downloader(int device, const Stream& stream, std::size_t width) : device_(device), stream_(stream), width_(width) {}

  kernel::ChunkView fetch(const kernel::ChunkView& part) {
    const CurrentDevice current(device_);
    double* const host = host_room(part.count * width_);
    const std::size_t bytes = part.count * sizeof(double);
    if (part.pitch == part.count) {
      stream_.download(host, part.results, bytes * width_);
    } else {
      check(cudaMemcpy2DAsync(host, bytes, part.results, part.pitch * sizeof(double), bytes, width_,
                              cudaMemcpyDeviceToHost, stream_.get()),
            "copying results");
      stream_.wait("copying results");
    }
    return {host, part.first, part.count, part.columns};
  }

  void reduce(const kernel::ChunkView& part, std::span<const Pass> passes, std::span<double> output) {
    const CurrentDevice current(device_);
    // Freeing device memory waits for every stream, so the buffer grows in large steps.
    if (!reduced_ || reduced_->bytes() < output.size_bytes()) reduced_.emplace(output.size_bytes() / 2 * 3);
    double* out = reduced_->as<double>();
    for (const Pass& pass : passes) {
      queue_pass(pass, part, out, stream_.get());
      out += output_size(pass, part);
    }
    stream_.wait("reducing results"); // A copy to memory that is not pinned would spin until then.
    stream_.download(output.data(), reduced_->as<double>(), output.size_bytes());
  }

private:
  double* host_room(std::size_t count) {
    if (count > room_) {
      room_ = 0;
      pinned_.reset();
      try {
        pinned_ = pinned<double>(count);
      } catch (const OutOfMemory&) {
        pageable_.resize(count); // Slower, but as good.
      }
      room_ = count;
    }
    return pinned_ ? pinned_.get() : pageable_.data();
  }

  int device_;
  const Stream& stream_;
  std::size_t width_;
  std::optional<DeviceBuffer> reduced_;
  Owned<double> pinned_;
  std::vector<double> pageable_;
  std::size_t room_ = 0;
};

class DeviceChunk : public Chunk {
public:
  DeviceChunk(Downloader& downloader, const kernel::ChunkView& view) : downloader_(downloader), view_(view) {}

  [[nodiscard]] kernel::ChunkView shape() const override { return view_; }
  kernel::ChunkView fetch() override {
    if (!fetched_) fetched_ = downloader_.fetch(view_);
    return *fetched_;
  }

private:
  void run(std::span<const Pass> passes, std::span<double> output) override {
    downloader_.reduce(view_, passes, output);
  }

  Downloader& downloader_;
  kernel::ChunkView view_;
  std::optional<kernel::ChunkView> fetched_;
};

class CudaWorker : public Worker {
public:
  CudaWorker(const Plan& plan, std::shared_ptr<SharedData> shared, std::size_t capacity, std::uint64_t launch_steps)
      : plan_(plan), shared_(std::move(shared)), capacity_(capacity),
        results_(capacity * plan.columns().in_chunk() * sizeof(double)),
        launcher_(plan, *shared_->module, capacity, launch_steps, stream_),
        downloader_(shared_->module->device(), stream_, plan.columns().in_chunk()), job_(plan.job) {
    job_.data = shared_->tables.as<char>();
    job_.results = results_.as<double>();
    if (shared_->canvas) job_.canvas.sums = shared_->canvas->as<kernel::u64>();
  }

  [[nodiscard]] int gpu() const override { return shared_->module->device(); }
  [[nodiscard]] std::size_t capacity() const override { return capacity_; }

  void solve(std::uint64_t first, std::size_t count, const ChunkProgress& progress) override {
    const CurrentDevice current(gpu());
    job_.first = first;
    job_.count = static_cast<kernel::u32>(count);
    if (const auto& table = plan_.design.table) {
      inputs_.resize(table->names.size() * count);
      stream_.upload(job_.results, inputs_.data(), plan_.load_table(first, count, inputs_.data()) * sizeof(double));
    }
    launcher_.run(job_, progress);
  }

  std::unique_ptr<Chunk> results(std::size_t begin, std::size_t count) override {
    const kernel::ChunkView all{job_.results, job_.first, job_.count, job_.columns};
    return std::make_unique<DeviceChunk>(downloader_, all.part(begin, count));
  }

  void add_canvas(std::span<std::uint64_t> sums) override {
    if (!shared_->canvas) return;
    const CurrentDevice current(gpu());
    std::vector<kernel::u64> own(sums.size());
    stream_.download(own.data(), job_.canvas.sums, sums.size_bytes());
    for (std::size_t i = 0; i < own.size(); ++i) sums[i] += own[i];
    shared_->canvas.reset();
  }

private:
  const Plan& plan_;
  std::shared_ptr<SharedData> shared_;
  std::size_t capacity_;
  DeviceBuffer results_;
  std::vector<double> inputs_; ///< From the table.
  Stream stream_;
  Launcher launcher_;
  Downloader downloader_;
  kernel::Job job_;
};

} // namespace

SharedData::SharedData(const Plan& plan, std::shared_ptr<const Module> loaded)
    : module(std::move(loaded)), tables(plan.design.data.bytes().size()) {
  if (plan.design.plotting) canvas.emplace(plan.job.canvas.words() * sizeof(kernel::u64));
  const Stream stream;
  stream.upload(tables.as<char>(), plan.design.data.bytes().data(), tables.bytes());
  stream.wait("copying the inputs");
}

std::unique_ptr<Worker> make_worker(const Plan& plan, std::shared_ptr<SharedData> shared, std::size_t capacity,
                                    std::uint64_t launch_steps) {
  return std::make_unique<CudaWorker>(plan, std::move(shared), capacity, launch_steps);
}

} // namespace shoal::cuda
