// The emulator itself: it computes what CUDA defines, counts what warps issue, and catches what a GPU forbids.
#include "emulated.hpp"

#include <shoal/host/backends/cuda/cuda_backend.hpp>

#include <cuda.h>
#include <cuda_runtime_api.h>
#include <sys/wait.h>
#include <unistd.h>

#include <bit>

namespace shoal::test {

class Interpreter : public Emulated {
protected:
  static constexpr unsigned threads = 64;

  void SetUp() override {
    ASSERT_EQ(cudaSetDevice(0), cudaSuccess);
    ASSERT_EQ(cudaMalloc(&memory, threads * sizeof(unsigned)), cudaSuccess);
  }
  void TearDown() override {
    cudaFree(memory);
    cudaGetLastError();
    Emulated::TearDown();
  }

  /// Runs one block of the kernel `k(unsigned* out)`, and returns the first error.
  int run(const std::string& ptx) {
    CUmodule module = nullptr;
    CUfunction kernel = nullptr;
    void* argument = static_cast<void*>(&memory);
    int error = cuModuleLoadData(&module, ptx.c_str());
    if (error != 0) return error;
    error = cuModuleGetFunction(&kernel, module, "k");
    if (error == 0) error = cuLaunchKernel(kernel, 1, 1, 1, threads, 1, 1, 0, nullptr, &argument, nullptr);
    if (error == 0) error = cudaMemcpy(out.data(), memory, sizeof out, cudaMemcpyDeviceToHost);
    cuModuleUnload(module);
    return error;
  }

  /// The body finds the thread's number in %r0 and its place in %rd0, and %r1 is stored there.
  int run_body(const std::string& body) {
    return run(".version 8.0\n.target sm_75\n.address_size 64\n.entry k(.param .u64 out) {\n"
               ".reg .b32 %r<4>; .reg .b64 %rd<2>; .reg .pred %p<2>;\n"
               "mov.u32 %r0, %tid.x; ld.param.u64 %rd0, [out]; mad.wide.u32 %rd0, %r0, 4, %rd0;\n" +
               body + "\nst.global.u32 [%rd0], %r1; ret; }");
  }

  void* memory = nullptr;
  std::array<unsigned, threads> out{};
};

TEST_F(Interpreter, WarpsAndBlocksWorkTogether) {
  const std::string source = R"(
    __noinline__ __device__ unsigned triangle(unsigned n, unsigned* calls) {
      atomicAdd(calls, 1U);
      return n * (n + 1) / 2;
    }
    extern "C" __global__ void k(unsigned* out) {
      __shared__ unsigned calls, mirror[64];
      const unsigned t = threadIdx.x;
      if (t == 0) calls = 0;
      __syncthreads();
      mirror[t] = t % 2 ? triangle(t, &calls) : 2 * triangle(t / 2, &calls);
      __syncthreads();
      unsigned sum = t;
      for (int distance = 16; distance > 0; distance /= 2) sum += __shfl_xor_sync(~0U, sum, distance);
      const unsigned thirds = __popc(__ballot_sync(~0U, t % 3 == 0));
      out[t] = mirror[63 - t] + sum + thirds + calls + __shfl_up_sync(~0U, t, 1) + __all_sync(~0U, t < 40);
    })";
  ASSERT_EQ(run(compile_for_gpu(source, 90, GpuCode::ptx).code), 0);
  for (unsigned t = 0; t < threads; ++t) {
    const unsigned n = 63 - t;
    const unsigned mirrored = n % 2 == 1 ? n * (n + 1) / 2 : n / 2 * (n / 2 + 1);
    EXPECT_EQ(out[t], mirrored + (t < 32 ? 496 + 1 : 1520) + 11 + 64 + (t % 32 == 0 ? t : t - 1)) << t;
  }
}

TEST_F(Interpreter, LanesPartAndMeetAgain) {
  // Of 8 instructions, 7 have all lanes, and the addition has 8 lanes of the first warp.
  ASSERT_EQ(run_body("setp.ge.u32 %p0, %r0, 8; @%p0 bra L; add.u32 %r2, %r0, 1; L: activemask.b32 %r1;"), 0);
  EXPECT_THAT(out, testing::Each(~0U));
  EXPECT_EQ(machine().instructions, 2 * 7 + 1);
  EXPECT_EQ(machine().lane_instructions, 64 * 7 + 8);
}

TEST_F(Interpreter, AVoteWaitsForLanesThatTookAnotherWay) {
  // The early return moves the post-dominator of the first branch past the vote.
  ASSERT_EQ(run_body("and.b32 %r2, %r0, 1; setp.eq.u32 %p0, %r2, 0; @%p0 bra L; setp.eq.u32 %p1, %r0, 1; @%p1 ret;"
                     "L: vote.sync.ballot.b32 %r1, !%p0, -1;"),
            0);
  EXPECT_EQ(out[0], 0xAAAAAAA8);
  EXPECT_EQ(out[63], 0xAAAAAAAA);
}

TEST_F(Interpreter, FreshRegistersHoldGarbage) {
  ASSERT_EQ(run_body(""), 0);
  EXPECT_THAT(out, testing::Each(0xCDCDCDCD));
}

TEST_F(Interpreter, RoundsAndFlushesAsTold) {
  const std::pair<const char*, float> cases[] = {{"div.rn.f32 %r1, 0f3F800000, 0f40400000;", 0x1.555556p-2F},
                                                 {"div.rz.f32 %r1, 0f3F800000, 0f40400000;", 0x1.555554p-2F},
                                                 {"rcp.approx.f32 %r1, 0f40400000;", 0x1.555554p-2F},
                                                 {"mul.rn.f32 %r1, 0f00800000, 0f3F000000;", 0x1p-127F},
                                                 {"mul.rn.ftz.f32 %r1, 0f00800000, 0f3F000000;", 0},
                                                 {"min.f32 %r1, 0f7FFFFFFF, 0f40400000;", 3},
                                                 {"min.f32 %r1, 0f00000000, 0f80000000;", -0.0F},
                                                 {"cvt.rp.f32.s32 %r1, 16777217;", 16777218}};
  for (const auto& [instruction, expected] : cases) {
    ASSERT_EQ(run_body(instruction), 0) << instruction;
    EXPECT_THAT(out, testing::Each(std::bit_cast<unsigned>(expected))) << instruction;
  }
}

TEST_F(Interpreter, CatchesWhatIsForbiddenOrUnknown) {
  const std::tuple<const char*, int, const char*> cases[] = {
      {"ld.global.u32 %r1, [%rd0+4];", cudaErrorIllegalAddress, "out of bounds at line 7, lane 31, warp 1"},
      {"ld.global.u16 %r1, [%rd0+1];", cudaErrorMisalignedAddress, "misaligned"},
      {"bar.warp.sync 1;", cudaErrorLaunchFailure, "not in its own mask"},
      {"setp.lt.u32 %p0, %r0, 8; @%p0 bar.warp.sync -1; @!%p0 bar.warp.sync -1;", cudaErrorLaunchFailure,
       "never get there"},
      {"trap;", cudaErrorLaunchFailure, "trap"},
      {"sad.u32 %r1, %r0, %r0, %r0;", cudaErrorInvalidPtx, "unknown instruction"},
      {"add.sat.s32 %r1, %r0, %r0;", cudaErrorInvalidPtx, "unknown modifier .sat"}};
  for (const auto& [body, error, message] : cases) {
    EXPECT_EQ(run_body(body), error) << body;
    EXPECT_THAT(machine().last_fault, HasSubstr(message));
    machine().devices[0].fault = 0;
  }
}

TEST_F(Interpreter, TheDriverReservesAFrameForEveryResidentThread) {
  machine().multiprocessors = 132;
  machine().threads_per_multiprocessor = 2048;
  EXPECT_EQ(run_body(".local .b8 frame[150000];"), cudaErrorMemoryAllocation);
  EXPECT_EQ(run_body(".local .b8 frame[1000];"), 0);
  EXPECT_EQ(machine().devices[0].reserved_bytes, 1000 * 132 * 2048);
  machine().memory = std::size_t{1} << 40;
  EXPECT_EQ(run_body(".local .b8 frame[524289];"), cudaErrorInvalidValue);
}

TEST_F(Interpreter, QueuedWorkHappensOnlyWhenItIsWaitedFor) {
  cudaStream_t stream = nullptr;
  cudaEvent_t event = nullptr;
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  cudaEventCreateWithFlags(&event, cudaEventBlockingSync);
  cudaMemsetAsync(memory, 0, sizeof out, stream);
  cudaEventRecord(event, stream);
  cudaMemcpy(out.data(), memory, sizeof out, cudaMemcpyDeviceToHost);
  EXPECT_THAT(out, testing::Each(0xCDCDCDCD));
  cudaEventSynchronize(event);
  cudaMemcpy(out.data(), memory, sizeof out, cudaMemcpyDeviceToHost);
  EXPECT_THAT(out, testing::Each(0));
  EXPECT_EQ(machine().blocking_waits, 1);
  EXPECT_EQ(machine().spinning_waits, 2);
  EXPECT_EQ(machine().bytes_to_host, 2 * sizeof out);
  cudaEventDestroy(event);
  cudaStreamDestroy(stream);
}

TEST_F(Interpreter, AForkedChildCannotUseTheContext) {
  const pid_t child = fork();
  if (child == 0) _exit(cudaSetDevice(0));
  int status = 0;
  waitpid(child, &status, 0);
  EXPECT_EQ(WEXITSTATUS(status), cudaErrorInitializationError);
}

TEST_F(Emulated, OneCorruptInstructionFailsTheComparisonWithTheCpu) {
  request = {"x(n+1) = r*x*(1 - x) + 0.01; param r = 3; init x = 0.3", "--vary r=3.6,3.7,3.8,3.9 --time 200"};
  EXPECT_TRUE(matches_cpu(on("cuda")));
  bool noticed = false;
  for (int which = 1; which <= 20 && !noticed; ++which) {
    machine().corrupt = which;
    noticed = !matches_cpu(on("cuda"));
  }
  EXPECT_TRUE(noticed);
}

} // namespace shoal::test
