// Gathers chunks into whole arrays in a GPU's memory, for other libraries to take over.
#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/backends/cuda/device_memory.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <mutex>

namespace shoal {
namespace {

/// Where the arrays lie in one buffer: first the columns, then the matrices of trajectories. All is in doubles.
struct ResultLayout {
  /// DLPack promises 256 bytes, and XLA's kernels count on some of them.
  static constexpr std::size_t alignment = 256 / sizeof(double);
  /// Saved values pass through a buffer of this size on their way to the matrices, unless one member has more.
  static constexpr std::size_t staging_target = std::size_t{1} << 20;

  explicit ResultLayout(const Plan& plan)
      : members(plan.members()), times(plan.columns().saves), quantities(times > 0 ? plan.columns().per_save() : 0),
        columns(plan.columns().count() - saved_columns()) {}

  static std::size_t aligned(std::size_t size) { return (size + alignment - 1) / alignment * alignment; }
  [[nodiscard]] std::size_t saved_columns() const { return times * quantities; }
  [[nodiscard]] std::size_t column_pitch() const { return aligned(members); }
  [[nodiscard]] std::size_t matrix_pitch() const { return aligned(members * times); }
  [[nodiscard]] std::size_t matrix(std::size_t quantity) const {
    return columns * column_pitch() + quantity * matrix_pitch();
  }
  [[nodiscard]] std::size_t size() const { return matrix(quantities); }
  [[nodiscard]] std::size_t staged_members() const {
    return times == 0 ? members : std::clamp<std::size_t>(staging_target / saved_columns(), 1, members);
  }

  std::size_t members, times, quantities, columns;
};

class ResidentResults : public GpuResults {
public:
  /// Its device must be current.
  ResidentResults(const Plan& plan, int gpu)
      : gpu_(gpu), layout_(plan), values_(layout_.size() * sizeof(double)),
        staging_(layout_.staged_members() * layout_.saved_columns() * sizeof(double)) {}

  [[nodiscard]] double* column(std::size_t index) const override {
    return values_.as<double>() + index * layout_.column_pitch();
  }
  [[nodiscard]] double* trajectories(std::size_t quantity) const override {
    return values_.as<double>() + layout_.matrix(quantity);
  }
  [[nodiscard]] int gpu() const override { return gpu_; }

  /// The chunk may lie in the host's memory, as one with members that turned stiff does.
  [[nodiscard]] std::string digest(Chunk& chunk) const override {
    const kernel::ChunkView whole = chunk.shape();
    const std::scoped_lock lock(mutex_);
    const cuda::CurrentDevice current(gpu_);
    for (kernel::u32 i = 0; i < layout_.columns; ++i)
      cuda::check(cudaMemcpyAsync(column(i) + whole.first, whole.column(i), whole.count * sizeof(double),
                                  cudaMemcpyDefault, stream_.get()),
                  "gathering results");
    const std::size_t at_once = layout_.staged_members();
    for (std::size_t begin = 0; layout_.times > 0 && begin < whole.count; begin += at_once)
      queue_trajectories(whole.part(begin, std::min(at_once, whole.count - begin)));
    stream_.wait("gathering results");
    return {};
  }

private:
  void queue_trajectories(const kernel::ChunkView& part) const {
    const std::size_t column_bytes = part.count * sizeof(double);
    cuda::check(cudaMemcpy2DAsync(staging_.as<double>(), column_bytes, part.column(part.columns.saved(0, 0)),
                                  part.pitch * sizeof(double), column_bytes, layout_.saved_columns(), cudaMemcpyDefault,
                                  stream_.get()),
                "gathering results");
    cuda::queue_transposition({.columns = staging_.as<double>(),
                               .members = part.count,
                               .times = layout_.times,
                               .quantities = layout_.quantities,
                               .matrices = trajectories(0) + part.first * layout_.times,
                               .matrix_pitch = layout_.matrix_pitch()},
                              stream_.get());
  }

  int gpu_;
  ResultLayout layout_;
  cuda::DeviceBuffer values_, staging_;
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
