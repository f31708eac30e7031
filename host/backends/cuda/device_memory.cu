// Thrust's share of the back end. The tests also build this file as plain C++, on Thrust's CPU system.
#include <shoal/host/backends/cuda/device_memory.hpp>

#include <shoal/host/backends/cuda/api.hpp>

#include <thrust/device_malloc_allocator.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system/system_error.h>

namespace shoal::cuda {
namespace {

/// Thrust's own allocator throws from `deallocate` once the device has failed, which would end the process.
struct CheckedAllocator : thrust::device_malloc_allocator<double> {
  template <class> struct rebind { // NOLINT(readability-identifier-naming): Thrust's name
    using other = CheckedAllocator;
  };

  static pointer allocate(size_type count) {
    void* address = nullptr;
    check(cudaMalloc(&address, count * sizeof(double)), "allocating device memory");
    return pointer(static_cast<double*>(address));
  }
  static void deallocate(pointer address, size_type) noexcept { cudaFree(address.get()); }
};

template <class P> struct PassItem {
  P pass;
  kernel::ChunkView chunk;
  double* output;

  SHOAL_FN void operator()(kernel::u64 item) const { pass(chunk, item, output + item * pass.width(chunk)); }
};

auto on_stream([[maybe_unused]] cudaStream_t stream) {
#if THRUST_DEVICE_SYSTEM == THRUST_DEVICE_SYSTEM_CUDA
  return thrust::cuda::par.on(stream);
#else
  return thrust::device;
#endif
}

template <class Body> void translating_errors(const char* doing, const Body& body) {
  try {
    body();
  } catch (const thrust::system::system_error& failure) {
    throw Error(std::string("CUDA failed while ") + doing + ": " + failure.what());
  }
}

} // namespace

struct DeviceBuffer::Storage {
  thrust::device_vector<double, CheckedAllocator> words;
};

DeviceBuffer::DeviceBuffer(std::size_t bytes) : storage_(std::make_unique<Storage>()), bytes_(bytes) {
  translating_errors("clearing device memory", [&] { storage_->words.resize(bytes / sizeof(double) + 1); });
  // Thrust clears on the default stream, which the workers' streams do not wait for.
  check(cudaStreamSynchronize(nullptr), "clearing device memory");
  address_ = thrust::raw_pointer_cast(storage_->words.data());
}

DeviceBuffer::~DeviceBuffer() = default;

void run_pass(const Pass& any_pass, const kernel::ChunkView& chunk, double* output, cudaStream_t stream) {
  std::visit(
      [&]<class P>(const P& pass) {
        translating_errors("reducing results", [&] {
          thrust::for_each_n(on_stream(stream), thrust::counting_iterator<kernel::u64>(0), pass.items(chunk),
                             PassItem<P>{pass, chunk, output});
        });
      },
      any_pass);
}

} // namespace shoal::cuda
