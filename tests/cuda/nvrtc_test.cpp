// The real NVRTC compiles every model into lean code. test_sweep.py compiles every kind of kernel.
#include "../support/solve.hpp"

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/formats/formats.hpp>

namespace shoal::test {

class Nvrtc : public testing::TestWithParam<std::tuple<int, std::string>> {
protected:
  void SetUp() override {
    if (!nvrtc_version()) GTEST_SKIP() << "this build has no NVRTC";
  }
  static int spilled_bytes(const std::string& model, const std::string& words) {
    const auto& [architecture, precision] = GetParam();
    const Request request(model, words + " --precision " + precision);
    const CompiledGpuKernel kernel =
        compile_for_gpu(Plan(request.model, request.options).functor, architecture, GpuCode::cubin);
    EXPECT_TRUE(kernel.code.starts_with("\177ELF")) << model;
    // The assembler reports on each function, whether it spills or not.
    EXPECT_THAT(kernel.log, HasSubstr(" bytes spill stores"));
    return kernel.spilled_bytes();
  }
};

constexpr std::array architectures = {75, 90, 120};

INSTANTIATE_TEST_SUITE_P(, Nvrtc,
                         testing::Combine(testing::ValuesIn(architectures), testing::Values("double", "single")),
                         [](const auto& each) {
                           return "sm_" + std::to_string(std::get<0>(each.param)) + "_" + std::get<1>(each.param);
                         });

/// Each model has both precisions, and the architectures take turns.
TEST_P(Nvrtc, CompilesTheCatalogueWithoutSpills) {
  const auto& [architecture, precision] = GetParam();
  auto turn = std::ranges::find(architectures, architecture) - architectures.begin() + (precision == "single" ? 1 : 0);
  for (const CatalogueEntry& entry : catalogue()) {
    if (turn++ % std::ssize(architectures) != 0) continue;
    EXPECT_EQ(spilled_bytes(entry.name, ""), 0) << entry.name;
  }
}

TEST_P(Nvrtc, CompilesTheExplicitMethodsWithoutSpills) {
  for (const Method& method : methods()) {
    if (method.implicit || method.expands || method.chooses || method.always_stochastic) continue;
    const std::string name(method.name);
    EXPECT_EQ(spilled_bytes("sirs", "--vary beta=uniform(0,1) --samples 8 --method " + name), 0) << name;
  }
}

TEST(Spills, AreSeenInAKernelThatHasTooFewRegisters) {
  if (!nvrtc_version()) GTEST_SKIP() << "this build has no NVRTC";
  // So many threads have 32 registers each, and the 40 numbers need 80.
  const std::string source = R"(extern "C" __global__ void __launch_bounds__(1024, 2) k(volatile double* x) {
    double held[40];
    _Pragma("unroll") for (int i = 0; i < 40; ++i) held[i] = x[i];
    _Pragma("unroll") for (int i = 0; i < 40; ++i) x[i] = held[39 - i];
  })";
  EXPECT_GT(compile_for_gpu(source, 90, GpuCode::cubin).spilled_bytes(), 0);
}

} // namespace shoal::test
