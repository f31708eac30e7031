// Advances a hand-written functor with Shoal's kernels, compiled ahead of time: over host memory with any C++20
// compiler, and over a thrust::device_vector with nvcc. docs/cpp.md has an example.
#pragma once

#include <shoal/host/base/error.hpp>
#include <shoal/kernels/steppers/dop853.hpp>
#include <shoal/kernels/steppers/iteration.hpp>
#include <shoal/kernels/steppers/tableaus.hpp>

#if defined(__CUDACC__)
#include <shoal/kernels/entry/cuda.hpp>
#include <shoal/kernels/entry/launches.hpp>

#include <thrust/device_vector.h>
#else
#include <shoal/kernels/entry/cpu.hpp>
#endif

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstring>
#include <span>
#include <thread>
#include <type_traits>
#include <vector>

/// Marks a functor's call operator for both the host and the device.
#define SHOAL_HOST_DEVICE SHOAL_FN

namespace shoal {

/// A zero stands for the same default as on the command line.
struct Solve {
  double start = 0, end = 1;
  double dt = 0, rtol = 0, atol = 0;
  std::uint64_t max_steps = 0;
  unsigned threads = 0;
};

enum class Stepper : std::uint8_t { rk4, euler, tsit5, dopri5, dop853, map };

/// Where each column starts in the one array that holds an ensemble. A column has a double for each member.
template <class Functor> struct Columns {
  std::size_t members;

  [[nodiscard]] std::size_t initial(int i) const { return members * i; }
  [[nodiscard]] std::size_t parameter(int i) const { return initial(Functor::states + i); }
  [[nodiscard]] std::size_t time() const { return parameter(Functor::parameters); }
  [[nodiscard]] std::size_t state(int i) const { return time() + members * (1 + i); }
  /// 0 for ok, 2 for diverged, 3 for max_steps.
  [[nodiscard]] std::size_t status() const { return state(Functor::states); }
  [[nodiscard]] std::size_t size() const { return status() + members; }
};

#if !defined(__CUDACC__)
namespace kernel {

// So that a functor can write 2 * x as it would for doubles.
#define SHOAL_WITH_NUMBER(op) \
  template <class T, int... I> SHOAL_FN auto operator op(const PackOf<T, I...>& a, std::type_identity_t<T> b) { \
    return a op PackOf<T, I...>(b); \
  } \
  template <class T, int... I> SHOAL_FN auto operator op(std::type_identity_t<T> a, const PackOf<T, I...>& b) { \
    return PackOf<T, I...>(a) op b; \
  }
SHOAL_WITH_NUMBER(+)
SHOAL_WITH_NUMBER(-)
SHOAL_WITH_NUMBER(*)
SHOAL_WITH_NUMBER(/)
SHOAL_WITH_NUMBER(<)
SHOAL_WITH_NUMBER(>)
SHOAL_WITH_NUMBER(<=)
SHOAL_WITH_NUMBER(>=)
#undef SHOAL_WITH_NUMBER

} // namespace kernel
#endif

/// `select(x < 0, a, b)` takes the place of a branch.
using kernel::select;

namespace detail {

__attribute__((visibility("default"))) kernel::Job functor_job(const Solve& solve, const char* method, bool single,
                                                               unsigned states, unsigned parameters,
                                                               std::size_t members);

/// The user's functor in the form that generated ones have. Its own data travels as the uniform constants.
template <class User, Stepper S, class Number> struct Adapted : kernel::FunctorDefaults {
  static_assert(std::is_trivially_copyable_v<User> && sizeof(User) <= 1024,
                "a functor is copied to the device, and holds at most 1024 bytes");
  using Real = Number;
  template <Stepper Which, class Then, class Else> using If = kernel::Choose<S == Which, Then, Else>;
  using Method =
      If<Stepper::rk4, kernel::Rk4,
         If<Stepper::euler, kernel::Euler,
            If<Stepper::tsit5, kernel::Tsit5,
               If<Stepper::dopri5, kernel::Dopri5, If<Stepper::dop853, kernel::Dop853, kernel::Iteration>>>>>;
  static constexpr int states = User::states, constants = User::parameters, inputs = states + constants;
  static constexpr bool is_map = S == Stepper::map, stays_non_finite = !is_map;

  template <class V> static SHOAL_FN void rates(const kernel::Job& job, const V* c, const V& t, const V* x, V* dx) {
    User functor;
    memcpy(static_cast<void*>(&functor), job.settings<Real>().uniform, sizeof functor);
    functor(t, x, c, dx);
  }
  static SHOAL_FN void sample(const kernel::Job& job, const kernel::Axis*, kernel::u64, kernel::u32 slot,
                              double* values) {
    for (int i = 0; i < inputs; ++i) values[i] = job.result(i, slot);
  }
  static SHOAL_FN void set_up(const kernel::Job&, const double*, const double* values, double* x, double* c) {
    for (int i = 0; i < inputs; ++i) (i < states ? x[i] : c[i - states]) = values[i];
  }

  static kernel::Job job_for(const User& functor, const Solve& solve, double* data, std::size_t size) {
    const std::size_t width = Columns<User>{1}.size();
    if (size % width != 0) throw InputError("the array's size is not that of shoal::Columns for this functor");
    const char* names[] = {"rk4", "euler", "tsit5", "dopri5", "dop853", ""};
    kernel::Job job =
        functor_job(solve, names[static_cast<int>(S)], sizeof(Real) == sizeof(float), states, constants, size / width);
    job.results = data;
    std::memcpy(job.wide.uniform, &functor, sizeof functor);
    std::memcpy(job.narrow.uniform, &functor, sizeof functor);
    return job;
  }
};

#if defined(__CUDACC__)
template <class F>
__global__ void __launch_bounds__(kernel::threads_per_block, kernel::least_blocks<F>)
    functor_kernel(const SHOAL_GRID_CONSTANT kernel::Job job) {
  kernel::run_on_gpu<F>(job);
}

inline void check(cudaError_t error) {
  if (error != cudaSuccess) throw Error(std::string("running the kernel failed: ") + cudaGetErrorString(error));
}

/// Whole blocks, and no more than the current device holds at once.
template <class F> kernel::u32 threads_for(kernel::u32 members) {
  int device = 0;
  int multiprocessors = 0;
  int blocks = 0;
  check(cudaGetDevice(&device));
  check(cudaDeviceGetAttribute(&multiprocessors, cudaDevAttrMultiProcessorCount, device));
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, functor_kernel<F>, kernel::threads_per_block, 0));
  return std::min<kernel::u32>(std::max(blocks, 1) * multiprocessors, (members - 1) / kernel::threads_per_block + 1) *
         kernel::threads_per_block;
}
#endif

} // namespace detail

#if defined(__CUDACC__)
/// Reads the initial values and parameters in `data`, and writes the last times, states and statuses there.
template <Stepper S = Stepper::rk4, class Real = double, class Functor>
void integrate(const Functor& functor, const Solve& solve, thrust::device_vector<double>& data) {
  using F = detail::Adapted<Functor, S, Real>;
  kernel::Job job = F::job_for(functor, solve, thrust::raw_pointer_cast(data.data()), data.size());
  if (job.count == 0) return;
  kernel::LaunchPlanner planner(detail::threads_for<F>(job.count), 100.0 * F::states, 0);
  const std::size_t list = std::size_t{planner.threads()} * kernel::GpuThread<F>::suspended_bytes;
  thrust::device_vector<char> suspended(2 * list);
  thrust::device_vector<kernel::LaunchCounters> counters(1);
  job.launch.from = thrust::raw_pointer_cast(suspended.data());
  job.launch.to = thrust::raw_pointer_cast(suspended.data()) + list;
  job.launch.counters = thrust::raw_pointer_cast(counters.data());
  kernel::LaunchCounters counted{};
  for (planner.begin(job); !planner.done();) {
    const auto start = std::chrono::steady_clock::now();
    counters[0] = kernel::LaunchCounters{0, 0, counted.taken};
    const kernel::u32 blocks = planner.next(job);
    detail::functor_kernel<F><<<blocks, kernel::threads_per_block>>>(job);
    detail::check(cudaGetLastError());
    counted = counters[0];
    planner.record(counted, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
}
#else
/// Reads the initial values and parameters in `data`, and writes the last times, states and statuses there.
template <Stepper S = Stepper::rk4, class Real = double, class Functor>
void integrate(const Functor& functor, const Solve& solve, std::span<double> data) {
  using F = detail::Adapted<Functor, S, Real>;
  constexpr kernel::u32 piece = 512;
  constexpr int interleave = F::states > 8 ? 1 : F::states > 4 || kernel::Layout<F>::Controller::adaptive ? 2 : 4;
  const kernel::Job job = F::job_for(functor, solve, data.data(), data.size());
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    const kernel::Poll go_on{[](void*, double) { return true; }, nullptr};
    for (std::size_t first = 0; (first = next.fetch_add(piece)) < job.count;)
      kernel::run_on_cpu<F, interleave>(job, go_on, first, std::min<kernel::u32>(first + piece, job.count));
  };
  std::vector<std::jthread> helpers(std::min(
      job.count / piece, std::max(solve.threads > 0 ? solve.threads : std::thread::hardware_concurrency(), 1U) - 1));
  for (std::jthread& helper : helpers) helper = std::jthread(work);
  work();
}
#endif

} // namespace shoal
