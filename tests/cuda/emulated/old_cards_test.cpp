// Cards and drivers that are older than the toolkit that built the program.
#include "emulated.hpp"

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/backends/cuda/device_memory.hpp>

namespace shoal::test {

class OldCards : public Emulated {
protected:
  /// NVIDIA's release notes: CUDA 12 begins at Maxwell, and CUDA 13 at Turing.
  static constexpr int oldest = CUDART_VERSION < 13000 ? 50 : 75;
  static constexpr int too_old = CUDART_VERSION < 13000 ? 37 : 70;
};

TEST_F(OldCards, TheEmulatorRunsAPassOnlyWhereTheBinaryHasCodeForIt) {
  const auto count_on = [](int architecture) {
    machine().devices[0].architecture = architecture;
    const cuda::CurrentDevice current(0);
    const cuda::DeviceBuffer zeros(4096);
    const cuda::DeviceBuffer counts(4096);
    const cuda::Stream stream;
    cuda::queue_pass(kernel::CountPass{}, {zeros.as<double>(), 0, 1, {}}, counts.as<double>(), stream.get());
    stream.wait("counting");
  };
  count_on(oldest);
  count_on(990); // From the PTX.
  EXPECT_EQ(machine().devices[0].static_launches, 2);
  EXPECT_THAT([&] { count_on(too_old); }, testing::ThrowsMessage<Error>(HasSubstr("no kernel image")));
  cudaGetLastError();
}

TEST_F(OldCards, ACardWithoutPassesIsRefusedBeforeAnyRun) {
  machine().devices = {{too_old}, {oldest}};
  const GpuSurvey survey = survey_gpus();
  EXPECT_THAT(survey.gpus.at(0).problem, HasSubstr("is older than anything that this build"));
  EXPECT_EQ(survey.gpus.at(1).problem, "");
}

TEST_F(OldCards, ADriverOfAnEarlierMajorVersionIsNamed) {
  machine().driver_version = 11080;
  EXPECT_THAT(survey_gpus().problem, HasSubstr("the NVIDIA driver is for CUDA 11.8, and this build needs"));
}

} // namespace shoal::test
