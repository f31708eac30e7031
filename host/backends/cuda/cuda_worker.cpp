// Runs chunks on one stream, in launches short enough for a display's watchdog and for Ctrl-C.
#include <shoal/host/backends/cuda/cuda_worker.hpp>

#include <algorithm>
#include <chrono>

namespace shoal::cuda {
namespace {

constexpr double launch_seconds = 0.1;

template <class T> using Pinned = std::unique_ptr<T, cudaError_t (*)(void*)>;

template <class T> Pinned<T> pinned(std::size_t count) {
  void* address = nullptr;
  check(cudaMallocHost(&address, count * sizeof(T)), "allocating pinned memory");
  return {static_cast<T*>(address), cudaFreeHost};
}

using Stream = std::unique_ptr<CUstream_st, cudaError_t (*)(cudaStream_t)>;

Stream make_stream() {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  return {stream, cudaStreamDestroy};
}

class CudaWorker : public Worker {
public:
  CudaWorker(const Plan& plan, std::shared_ptr<const Module> module, std::shared_ptr<const DeviceBuffer> data,
             std::size_t capacity, std::uint64_t launch_steps)
      : plan_(plan), module_(std::move(module)), data_(std::move(data)), capacity_(capacity),
        results_(capacity * plan.width() * sizeof(double)), parked_(capacity * module_->parked_bytes()),
        unfinished_(sizeof(kernel::u32)), host_results_(pinned<double>(capacity * plan.width())),
        host_unfinished_(pinned<kernel::u32>(1)), stream_(make_stream()), job_(plan.job), budget_(launch_steps),
        fixed_budget_(launch_steps > 0) {
    job_.data = data_->as<char>();
    job_.results = results_.as<double>();
    job_.parked = parked_.as<void>();
    job_.unfinished = unfinished_.as<kernel::u32>();
    if (plan.design.drawing)
      job_.canvas.sums = canvas_.emplace(job_.canvas.words() * sizeof(kernel::u64)).as<kernel::u64>();
    // At first, what a slow GPU does in a fraction of a second. A few threads are no faster than thousands.
    const double work = static_cast<double>(std::max<std::size_t>(capacity, 8192) * plan.functor.work) *
                        (plan.functor.watches ? 4 : 1) * (plan.functor.draws ? 20 : 1);
    if (!fixed_budget_) budget_ = static_cast<std::uint64_t>(std::max(1.0, 1e10 / work));
  }

  [[nodiscard]] std::size_t capacity() const override { return capacity_; }

  void solve(std::uint64_t first, std::size_t count, const ChunkProgress& progress) override {
    // The calling thread may last have served another device.
    check(cudaSetDevice(module_->device()), "selecting a device");
    fetched_ = false;
    job_.first = first;
    job_.count = static_cast<kernel::u32>(count);
    if (const std::size_t loaded = plan_.load_table(first, count, host_results_.get()))
      check(cudaMemcpyAsync(job_.results, host_results_.get(), loaded * sizeof(double), cudaMemcpyHostToDevice,
                            stream_.get()),
            "copying the table");

    std::uint64_t budget = budget_;
    std::size_t active = count;
    for (job_.round_end = 0; active > 0;) {
      job_.round_begin = job_.round_end;
      job_.round_end += budget;
      const auto start = std::chrono::steady_clock::now();
      active = launch();
      const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
      if (!fixed_budget_) {
        const double factor = std::min(launch_seconds / seconds, active > 0 ? 4.0 : 1.0);
        budget = static_cast<std::uint64_t>(std::clamp(static_cast<double>(budget) * factor, 1.0, 1e12));
        // The next chunk starts with every thread busy, so only such a launch can vouch for a larger budget.
        if (active == count || budget < budget_) budget_ = budget;
      }
      const double share =
          job_.steps > 0 ? std::min(1.0, static_cast<double>(job_.round_end) / static_cast<double>(job_.steps)) : 0;
      if (!progress(static_cast<double>(count) - static_cast<double>(active) * (1 - share))) throw Interrupted();
    }
  }

  void add_canvas(std::span<std::uint64_t> sums) override {
    check(cudaSetDevice(module_->device()), "selecting a device");
    std::vector<kernel::u64> own(sums.size());
    download(own.data(), job_.canvas.sums, sums.size_bytes());
    for (std::size_t i = 0; i < own.size(); ++i) sums[i] += own[i];
  }

  [[nodiscard]] kernel::ChunkView shape() const override {
    return {job_.results, job_.first, job_.count, job_.columns};
  }

  kernel::ChunkView fetch() override {
    if (!fetched_) download(host_results_.get(), job_.results, job_.count * plan_.width() * sizeof(double));
    fetched_ = true;
    return {host_results_.get(), job_.first, job_.count, job_.columns};
  }

  std::vector<double> reduce(const Pass& any_pass) override {
    std::vector<double> output(
        std::visit([&](const auto& pass) { return pass.items(shape()) * pass.width(shape()); }, any_pass));
    const std::size_t bytes = output.size() * sizeof(double);
    if (bytes == 0) return output;
    if (!reduced_ || reduced_->bytes() < bytes) reduced_.emplace(bytes + bytes / 16);
    run_pass(any_pass, shape(), reduced_->as<double>(), stream_.get());
    download(output.data(), reduced_->as<double>(), bytes);
    return output;
  }

private:
  void download(void* to, const void* from, std::size_t bytes) {
    check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, stream_.get()), "copying results");
    check(cudaStreamSynchronize(stream_.get()), "running the kernel");
  }

  /// Returns how many members need another round.
  std::size_t launch() {
    check(cudaMemsetAsync(job_.unfinished, 0, sizeof(kernel::u32), stream_.get()), "preparing a launch");
    void* argument = &job_;
    const unsigned blocks = (job_.count + kernel::threads_per_block - 1) / kernel::threads_per_block;
    check(Driver::get().launch(module_->kernel(), blocks, 1, 1, kernel::threads_per_block, 1, 1, 0, stream_.get(),
                               &argument, nullptr),
          "launching the kernel");
    download(host_unfinished_.get(), job_.unfinished, sizeof(kernel::u32));
    return *host_unfinished_;
  }

  const Plan& plan_;
  std::shared_ptr<const Module> module_;
  std::shared_ptr<const DeviceBuffer> data_;
  std::size_t capacity_;
  DeviceBuffer results_, parked_, unfinished_;
  std::optional<DeviceBuffer> reduced_, canvas_;
  Pinned<double> host_results_;
  Pinned<kernel::u32> host_unfinished_;
  Stream stream_;
  kernel::Job job_;
  std::uint64_t budget_;
  bool fixed_budget_;
  bool fetched_ = false;
};

} // namespace

Module::Module(int device, const std::string& code) : device_(device) {
  const Driver& driver = Driver::get();
  check(cudaSetDevice(device), "selecting a device");
  CUmodule loaded = nullptr;
  check(driver.load_module(&loaded, code.c_str()), "loading the kernel");
  module_.reset(loaded, [device, unload = driver.unload_module](CUmodule module) {
    cudaSetDevice(device);
    unload(module);
  });
  check(driver.get_function(&kernel_, loaded, "shoal_kernel"), "loading the kernel");
  CUdeviceptr address = 0;
  check(driver.get_global(&address, nullptr, loaded, "shoal_kernel_parked_bytes"), "loading the kernel");
  check(cudaMemcpy(&parked_bytes_, std::bit_cast<const void*>(address), sizeof parked_bytes_, cudaMemcpyDeviceToHost),
        "loading the kernel");
}

std::unique_ptr<Worker> make_worker(const Plan& plan, std::shared_ptr<const Module> module,
                                    std::shared_ptr<const DeviceBuffer> data, std::size_t capacity,
                                    std::uint64_t launch_steps) {
  return std::make_unique<CudaWorker>(plan, std::move(module), std::move(data), capacity, launch_steps);
}

} // namespace shoal::cuda
