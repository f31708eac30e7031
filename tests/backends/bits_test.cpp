// A member's bits depend on nothing but its own inputs.
#include "../support/solve.hpp"

#include <shoal/host/backends/cpu/cpu_target.hpp>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Bits);

inline std::vector<Request> bit_workloads() {
  return {{"lorenz", "--vary rho=0:28:203 --time 1"},
          {"lorenz", "--vary rho=0:28:203 --time 1 --precision single"},
          {"lorenz", "--vary rho=0:28:203 --time 1 --method tsit5 --measure max(z) --save-every 0.4"},
          {"sir-lethal", "--vary beta=1:5:203 --time 0.5"}};
}

TEST_P(Bits, IgnoreThreadsChunksAndLaunches) {
  DeviceOptions whole = device();
  whole.threads = 1;
  DeviceOptions pieces = device();
  pieces.threads = 3;
  pieces.chunk = 7;
  pieces.launch_steps = 37;
  for (const Request& request : bit_workloads())
    EXPECT_EQ(Solved(request, whole).bits(), Solved(request, pieces).bits());
}

TEST_P(Bits, IgnoreNeighbours) {
  const std::string words = " --time 1 --method tsit5 --measure max(z) --save-every 0.4";
  EXPECT_EQ(solve("lorenz", "--vary rho=0:28:29" + words).bits(21),
            solve("lorenz", "--vary rho=21:1e6:40" + words).bits(0));
}

TEST_P(Bits, AreThoseOfTheCpuForPolynomialModels) {
  if (CpuTarget::for_this_machine().simd == "sse2") GTEST_SKIP() << "this processor has no fused multiply-add";
  // On the CPU itself, a narrower instruction set stands in for the other device.
  DeviceOptions other = on("cpu");
  if (GetParam() == "cpu") {
    if (CpuTarget::for_this_machine().simd != "avx512")
      GTEST_SKIP() << "this processor has one vector width with fused multiply-adds";
    other.simd = "avx2";
  }
  for (const Request& request : bit_workloads())
    EXPECT_EQ(Solved(request, device()).bits(), Solved(request, other).bits());
}

} // namespace shoal::test
