// The real NVRTC compiles every model and feature, into lean code.
#include "../support/solve.hpp"

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/formats/formats.hpp>

namespace shoal::test {

inline std::string cuda_text(const Request& request) {
  return cuda_source(Plan(request.model, request.options).functor);
}

class Nvrtc : public testing::TestWithParam<std::tuple<int, std::string>> {
protected:
  void SetUp() override {
    if (!nvrtc_version()) GTEST_SKIP() << "this build has no NVRTC";
  }
  static std::string log_of(const std::string& model, const std::string& words) {
    const auto& [architecture, precision] = GetParam();
    const CompiledGpuKernel kernel =
        compile_for_gpu(cuda_text({model, words + " --precision " + precision}), architecture, GpuCode::cubin);
    EXPECT_TRUE(kernel.code.starts_with("\177ELF")) << model;
    return kernel.log;
  }
};

INSTANTIATE_TEST_SUITE_P(, Nvrtc, testing::Combine(testing::Values(75, 90, 120), testing::Values("double", "single")),
                         [](const auto& each) {
                           return "sm_" + std::to_string(std::get<0>(each.param)) + "_" + std::get<1>(each.param);
                         });

constexpr const char* no_spills = " 0 bytes spill stores, 0 bytes spill loads";

TEST_P(Nvrtc, CompilesTheCatalogueWithoutSpills) {
  for (const CatalogueEntry& entry : catalogue())
    EXPECT_THAT(log_of(entry.name, ""), HasSubstr(no_spills)) << entry.name;
}

TEST_P(Nvrtc, CompilesEveryFeature) {
  const std::string watchful = "x'' = -x; param a = 1, b = 1, c = 1; init x = 1, x' = 0; when x < 0: x' = -a*x'; at b: "
                               "a = normal(0, 1); every c: stop\n"
                               "measure m = mean(x) + decay_time(x) + count(x > 0) + lyapunov() + argmin(x)";
  EXPECT_THAT(log_of(watchful, "--method tsit5 --save-every 1 --vary a=normal(0,1) --vary b=triangular(0,1,2) "
                               "--samples 8 --sampler lhs --vary c=1:2:3:log"),
              HasSubstr("spill"));
  for (const std::string method : {"euler", "dopri5", "tsit5"})
    EXPECT_THAT(log_of("sirs", "--vary beta=uniform(0,1) --samples 8 --method " + method), HasSubstr(no_spills));
  EXPECT_THAT(log_of("lorenz", "--method dop853"), HasSubstr("registers"));
  EXPECT_THAT(log_of("sir-staged", "--set M=20"), HasSubstr("registers"));
}

} // namespace shoal::test
