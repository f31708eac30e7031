// A member's bits depend on nothing but its own inputs.
#include "../support/solve.hpp"

#include <shoal/host/backends/cpu/cpu_target.hpp>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Bits);

/// Its members reach each function's ordinary, singular and huge arguments.
constexpr const char* functions_model = R"(param a = 1; time 1; init x = 0.3, y = 0.7
  x' = sin(a*x) + cos(a*x)*tanh(y) - x*exp(-y*y) + 0.1*exprel(x - 0.3)
  y' = (1 + x*x)^-0.3 - log(1 + y*y) + 0.1*cos(1e12*a)*atan(x)
  measure m1 = final(tan(1e20*x) + sinh(y) + cosh(x) + asinh(a*y) + log1p(x*x) + log10(y*y) + atan2(x, a))
  measure m2 = final(asin(x)), m3 = final(acos(x)), m4 = final(atanh(x)), m5 = final(acosh(a)), m6 = final(x^a))";

inline std::vector<Request> bit_workloads() {
  return {{"lorenz", "--vary rho=0:28:203 --time 1"},
          {"lorenz", "--vary rho=0:28:203 --time 1 --precision single"},
          {"lorenz", "--vary rho=0:28:203 --time 1 --method tsit5 --measure max(z) --save-every 0.4"},
          {"sir-lethal", "--vary beta=1:5:203 --time 0.5"},
          {functions_model, "--vary a=-4:4:65 --dt 0.1"},
          {functions_model, "--vary a=-4:4:65 --dt 0.1 --precision single"}};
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

TEST_P(Bits, OfAFunctionAreTheSameWhetherItsArgumentIsSetOrVaried) {
  if (CpuTarget::for_this_machine().simd == "sse2") GTEST_SKIP() << "this processor has no fused multiply-add";
  const std::string model = "x(n+1) = exp(a) + a^0.3 + tanh(a) + sin(a) + log(a); param a = 1; init x = 0; time 1";
  const Solved varied = solve(model, "--vary a=0.125:4:32");
  for (std::size_t m = 0; m < 32; ++m)
    EXPECT_EQ(solve(model, "--set a=" + std::to_string(varied("a", m)))("x"), varied("x", m));
}

TEST_P(Bits, AreThoseOfTheCpu) {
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
