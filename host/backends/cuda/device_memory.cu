// Thrust's share of the back end.
#include <shoal/host/backends/cuda/device_memory.hpp>

#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system/system_error.h>

namespace shoal::cuda {
namespace {

template <class P> struct PassItem {
  P pass;
  kernel::ChunkView chunk;
  double* output;

  SHOAL_FN void operator()(kernel::u64 item) const { pass(chunk, item, output); }
};

/// Neighbouring items write neighbouring numbers.
struct TranspositionItem : Transposition {
  SHOAL_FN void operator()(kernel::u64 item) const {
    const kernel::u64 quantity = item / (members * times);
    const kernel::u64 place = item % (members * times);
    const kernel::u64 member = place / times;
    const kernel::u64 time = place % times;
    matrices[quantity * matrix_pitch + place] = columns[(time * quantities + quantity) * members + member];
  }
};

auto on_stream(cudaStream_t stream) { return thrust::cuda::par_nosync.on(stream); }

template <class Body> void translating_errors(const char* doing, const Body& body) {
  try {
    body();
  } catch (const thrust::system::system_error& failure) {
    throw Error(std::string("CUDA failed while ") + doing + ": " + failure.what());
  }
}

} // namespace

DeviceBuffer::DeviceBuffer(std::size_t bytes) : bytes_(bytes) {
  const Release release([](void* address) { cudaFree(address); });
  const std::size_t padded = (bytes / sizeof(double) + 1) * sizeof(double);
  void* address = nullptr;
  check(cudaMalloc(&address, padded), "allocating device memory");
  memory_ = {address, release};
  // Not on the default stream, where the caller's own kernels may be queued.
  const Stream stream;
  check(cudaMemsetAsync(address, 0, padded, stream.get()), "clearing device memory");
  stream.wait("clearing device memory");
}

void queue_transposition(const Transposition& transposition, cudaStream_t stream) {
  const kernel::u64 items = transposition.members * transposition.times * transposition.quantities;
  translating_errors("gathering results", [&] {
    thrust::for_each_n(on_stream(stream), thrust::counting_iterator<kernel::u64>(0), items,
                       TranspositionItem{transposition});
  });
}

int oldest_pass_architecture() {
  constexpr int ascending[] = {__CUDA_ARCH_LIST__};
  return ascending[0] / 10;
}

void queue_pass(const Pass& any_pass, const kernel::ChunkView& chunk, double* output, cudaStream_t stream) {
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
