// The CUDA back end on machines that are small, several, old or failing.
#include "emulated.hpp"

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/ensemble/scheduling/summary.hpp>

namespace shoal::test {

TEST_F(Emulated, AnEnsembleLargerThanMemoryRunsInChunks) {
  machine().memory = 100'000;
  EXPECT_TRUE(matches_cpu(on("cuda")));
  EXPECT_GT(machine().devices[0].launches, 10);
}

TEST_F(Emulated, AFailedAllocationHalvesTheChunk) {
  machine().hidden_memory = machine().memory - 50'000;
  EXPECT_TRUE(matches_cpu(on("cuda")));
  machine().hidden_memory = machine().memory - 100;
  EXPECT_THAT([&] { Solved(request, on("cuda")); }, testing::ThrowsMessage<Error>(HasSubstr("out of memory")));
}

TEST_F(Emulated, ChunksSpreadOverTheChosenDevices) {
  machine().devices.resize(3);
  request = {"lorenz", "--vary rho=0:28:5000 --time 1"};
  DeviceOptions device = on("cuda:0,2");
  device.chunk = 50;
  EXPECT_TRUE(matches_cpu(device));
  for (const int index : {0, 1, 2}) EXPECT_EQ(machine().devices[index].launches > 0, index != 1) << index;
  EXPECT_THAT(refusal([] { open_device(on("cuda:3"), 1); }), HasSubstr("no device cuda:3"));
}

TEST_F(Emulated, OnlyANewerDeviceGetsPtx) {
  for (const auto& [architecture, code] : {std::pair{90, "sm_90"}, {91, "compute_90"}}) {
    machine().devices = {{architecture}};
    EXPECT_TRUE(matches_cpu(on("cuda")));
    EXPECT_EQ(machine().last_code, code);
  }
}

TEST_F(Emulated, AnOldGpuIsRefusedByName) {
  machine().devices = {{35}};
  EXPECT_THAT([] { open_device(on("cuda"), 1); }, testing::ThrowsMessage<Error>(HasSubstr("sm_35 is older")));
}

TEST_F(Emulated, LaunchesAreBoundedSoThatARunCanStop) {
  request = {"lorenz", "--vary rho=0:28:2 --time 1e9"};
  const Plan plan(request.model, request.options);
  const Monitor monitor{{}, [] { return machine().devices[0].launches > 1; }};
  EXPECT_THROW(collect(plan, *open_device(on("cuda"), 2), monitor), Interrupted);
}

TEST_F(Emulated, AnyCallMayFailWithoutALeak) {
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
