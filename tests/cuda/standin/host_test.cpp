// The CUDA back end on machines that are small, several, old or failing.
#include "../../support/solve.hpp"
#include "standin.hpp"

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/ensemble/summary.hpp>

namespace shoal::test {

using standin::machine;

class StandIn : public testing::Test {
protected:
  void TearDown() override {
    EXPECT_EQ(machine().resources, 0);
    machine() = {};
  }
  [[nodiscard]] bool matches_cpu(const DeviceOptions& device) const {
    return Solved(request, device).bits() == Solved(request, on("cpu")).bits();
  }

  Request request{"lorenz", "--vary rho=0:28:5000 --time 0.05"};
};

TEST_F(StandIn, AnEnsembleLargerThanMemoryRunsInChunks) {
  machine().memory = 100'000;
  EXPECT_TRUE(matches_cpu(on("cuda")));
  EXPECT_GT(machine().launches.at(0), 10);
}

TEST_F(StandIn, AFailedAllocationHalvesTheChunk) {
  machine().hidden_memory = machine().memory - 50'000;
  EXPECT_TRUE(matches_cpu(on("cuda")));
  machine().hidden_memory = machine().memory - 100;
  EXPECT_THAT([&] { Solved(request, on("cuda")); }, testing::ThrowsMessage<Error>(HasSubstr("out of memory")));
}

TEST_F(StandIn, ChunksSpreadOverTheChosenDevices) {
  machine().architectures = {90, 90, 90};
  request = {"lorenz", "--vary rho=0:28:5000 --time 1"};
  DeviceOptions device = on("cuda:0,2");
  device.chunk = 50;
  EXPECT_TRUE(matches_cpu(device));
  EXPECT_THAT(machine().launches, testing::ElementsAre(testing::Gt(0), 0, testing::Gt(0)));
  EXPECT_THAT(refusal([] { open_device(on("cuda:3"), 1); }), HasSubstr("no device cuda:3"));
}

TEST_F(StandIn, OnlyANewerDeviceGetsPtx) {
  for (const auto& [architecture, code] : {std::pair{90, "sm_90"}, {130, "compute_120"}}) {
    machine().architectures = {architecture};
    EXPECT_TRUE(matches_cpu(on("cuda")));
    EXPECT_EQ(machine().last_code, code);
  }
}

TEST_F(StandIn, AutoTakesAGpuOnlyIfItIsUsable) {
  EXPECT_THAT(open_device({}, 1'000'000)->description(), HasSubstr("cuda:0"));
  machine().architectures = {50};
  EXPECT_THAT(open_device({}, 1'000'000)->description(), HasSubstr("cpu"));
  EXPECT_THAT([] { open_device(on("cuda"), 1); }, testing::ThrowsMessage<Error>(HasSubstr("sm_50 is older")));
}

TEST_F(StandIn, LaunchesAreBoundedSoThatARunCanStop) {
  request = {"lorenz", "--vary rho=0:28:2 --time 1e9"};
  const Plan plan(request.model, request.options);
  const Monitor monitor{{}, [] { return !machine().launches.empty() && machine().launches[0] > 1; }};
  EXPECT_THROW(collect(plan, *open_device(on("cuda"), 2), monitor), Interrupted);
}

TEST_F(StandIn, AnyCallMayFailWithoutALeak) {
  request = {"lorenz", "--vary rho=0:28:6 --time 0.05"};
  const Plan plan(request.model, request.options);
  DeviceOptions device = on("cuda");
  device.chunk = 2;
  int failures = 0;
  for (long call = 0; machine().calls_until_failure < 0; ++call) {
    machine().calls_until_failure = call;
    try {
      Summary summary(plan);
      EXPECT_EQ(execute(plan, *open_device(device, 6), summary).statuses[kernel::ok], 6);
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), HasSubstr("CUDA failed while"));
      ++failures;
    }
    ASSERT_EQ(machine().resources, 0) << "after call " << call;
  }
  EXPECT_GT(failures, 40);
}

} // namespace shoal::test
