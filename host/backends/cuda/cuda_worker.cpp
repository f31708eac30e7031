// Holds one stream's chunk of results, and copies or reduces it.
#include <shoal/host/backends/cuda/cuda_worker.hpp>

#include <shoal/host/backends/cuda/launcher.hpp>

namespace shoal::cuda {
namespace {

class CudaWorker : public Worker {
public:
  CudaWorker(const Plan& plan, std::shared_ptr<const Module> module, std::shared_ptr<const DeviceBuffer> data,
             std::size_t capacity, std::uint64_t launch_steps)
      : plan_(plan), module_(std::move(module)), data_(std::move(data)), capacity_(capacity),
        results_(capacity * plan.width() * sizeof(double)), host_results_(pinned<double>(capacity * plan.width())),
        launcher_(plan, *module_, capacity, launch_steps, stream_), job_(plan.job) {
    job_.data = data_->as<char>();
    job_.results = results_.as<double>();
    if (plan.design.drawing)
      job_.canvas.sums = canvas_.emplace(job_.canvas.words() * sizeof(kernel::u64)).as<kernel::u64>();
  }

  [[nodiscard]] std::size_t capacity() const override { return capacity_; }

  void solve(std::uint64_t first, std::size_t count, const ChunkProgress& progress) override {
    const CurrentDevice current(module_->device());
    fetched_ = false;
    job_.first = first;
    job_.count = static_cast<kernel::u32>(count);
    if (const std::size_t loaded = plan_.load_table(first, count, host_results_.get()))
      stream_.upload(job_.results, host_results_.get(), loaded * sizeof(double));
    launcher_.run(job_, progress);
  }

  void add_canvas(std::span<std::uint64_t> sums) override {
    const CurrentDevice current(module_->device());
    std::vector<kernel::u64> own(sums.size());
    stream_.download(own.data(), job_.canvas.sums, sums.size_bytes());
    for (std::size_t i = 0; i < own.size(); ++i) sums[i] += own[i];
  }

  [[nodiscard]] kernel::ChunkView shape() const override {
    return {job_.results, job_.first, job_.count, job_.columns};
  }

  kernel::ChunkView fetch() override {
    const CurrentDevice current(module_->device());
    if (!fetched_) stream_.download(host_results_.get(), job_.results, job_.count * plan_.width() * sizeof(double));
    fetched_ = true;
    return {host_results_.get(), job_.first, job_.count, job_.columns};
  }

  std::vector<double> reduce(const Pass& any_pass) override {
    std::vector<double> output(
        std::visit([&](const auto& pass) { return pass.items(shape()) * pass.width(shape()); }, any_pass));
    const std::size_t bytes = output.size() * sizeof(double);
    if (bytes == 0) return output;
    const CurrentDevice current(module_->device());
    if (!reduced_ || reduced_->bytes() < bytes) reduced_.emplace(bytes + bytes / 16);
    run_pass(any_pass, shape(), reduced_->as<double>(), stream_.get());
    stream_.download(output.data(), reduced_->as<double>(), bytes);
    return output;
  }

private:
  const Plan& plan_;
  std::shared_ptr<const Module> module_;
  std::shared_ptr<const DeviceBuffer> data_;
  std::size_t capacity_;
  DeviceBuffer results_;
  std::optional<DeviceBuffer> reduced_, canvas_;
  Owned<double> host_results_;
  Stream stream_;
  Launcher launcher_;
  kernel::Job job_;
  bool fetched_ = false;
};

} // namespace

std::unique_ptr<Worker> make_worker(const Plan& plan, std::shared_ptr<const Module> module,
                                    std::shared_ptr<const DeviceBuffer> data, std::size_t capacity,
                                    std::uint64_t launch_steps) {
  return std::make_unique<CudaWorker>(plan, std::move(module), std::move(data), capacity, launch_steps);
}

} // namespace shoal::cuda
