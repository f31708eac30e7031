// Gathers chunks into whole columns in a GPU's memory, for other libraries to take over.
#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/backends/cuda/device_memory.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <mutex>

namespace shoal {
namespace {

class ResidentResults : public GpuResults {
public:
  /// Its device must be current.
  ResidentResults(const Plan& plan, int gpu)
      : gpu_(gpu), members_(plan.members()), width_(plan.width()), values_(members_ * width_ * sizeof(double)) {}

  [[nodiscard]] double* data() const override { return values_.as<double>(); }
  [[nodiscard]] int gpu() const override { return gpu_; }

  /// A chunk with members that turned stiff lies in the host's memory.
  [[nodiscard]] std::string digest(Chunk& chunk) const override {
    const kernel::ChunkView part = chunk.shape();
    const std::scoped_lock lock(mutex_);
    const cuda::CurrentDevice current(gpu_);
    for (kernel::u32 i = 0; i < width_; ++i)
      cuda::check(cudaMemcpyAsync(data() + i * members_ + part.first, part.column(i), part.count * sizeof(double),
                                  cudaMemcpyDefault, stream_.get()),
                  "gathering results");
    stream_.wait("gathering results");
    return {};
  }

private:
  int gpu_;
  std::size_t members_, width_;
  cuda::DeviceBuffer values_;
  cuda::Stream stream_;
  mutable std::mutex mutex_;
};

} // namespace

std::shared_ptr<GpuResults> make_gpu_results(const Plan& plan, int gpu) {
  const cuda::CurrentDevice current(gpu);
  const double bytes = static_cast<double>(plan.members()) * static_cast<double>(plan.width() * sizeof(double));
  std::size_t free = 0;
  std::size_t total = 0;
  cuda::check(cudaMemGetInfo(&free, &total), "asking for its memory");
  if (bytes > 0.9 * static_cast<double>(free))
    throw InputError(fmt::format("keeping the results of {} takes {:.3g} GB, and cuda:{} has {:.3g} GB free",
                                 counted(plan.members(), "member"), bytes / 1e9, gpu, static_cast<double>(free) / 1e9));
  return std::make_shared<ResidentResults>(plan, gpu);
}

void copy_from_gpu(void* to, const void* from, std::size_t bytes, int gpu) {
  const cuda::CurrentDevice current(gpu);
  cuda::check(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToHost), "copying an array");
}

} // namespace shoal
