// Every feature gives the CPU's bits wherever a GPU thread keeps its numbers. A stack that is too shallow would trap.
#include "emulated.hpp"

#include <shoal/host/codegen/gpu_source.hpp>
#include <shoal/host/ensemble/planning/derivatives.hpp>

#include <fmt/format.h>

#include <cstring>
#include <set>

namespace shoal::test {
namespace {

struct Feature {
  const char* name;
  const char* statements; ///< They define `drive`.
  const char* words;
  std::size_t tangents = 0;
};

constexpr const char* smooth = "drive = sin(t) + cos(t)*x[1]^1.3";
constexpr const char* sliding = "drive = if(x[1] < 0.55, 3, -3)";
constexpr const char* noisy = "noise W; drive = 0.3*W; when x[1] > 0.6: x[2] = 0.1";
constexpr const char* events = "drive = 2; when x[1] > 0.6: x[1] = 0.2, k = 1.01*k; every 0.3: x[2] = uniform(0, 1)";
constexpr const char* outputs = "drive = 1; output total = k*sum(x); measure area = integral(x[2]^2)";

// clang-format off
constexpr auto features = std::to_array<Feature>({
    {"Rk4", smooth, "--dt 0.1"},
    {"Rk4WithEventsInSingle", events, "--dt 0.1 --precision single --measure max(x[2])"},
    {"Tsit5WithSavesAndAnIntegral", outputs, "--method tsit5 --save-every 0.3"},
    {"Dop853WithAPeak", smooth, "--method dop853 --measure max(x[2])"},
    {"TaylorWithAPeak", smooth, "--method taylor --measure max(x[2])"},
    {"RosenbrockWithAPeak", smooth, "--method rosenbrock --measure max(x[2])"},
    {"RosenbrockWithEventsAndSaves", events, "--method rosenbrock --save-every 0.3"},
    {"RosenbrockInSingle", outputs, "--method rosenbrock --precision single --save-every 0.3"},
    {"RosenbrockWithDerivatives", smooth, "--method rosenbrock", 3},
    {"RosenbrockWithDerivativesInSingle", outputs, "--method rosenbrock --precision single", 2},
    {"Tsit5WithDerivativesOfEvents", "drive = 2; when x[1] > 0.6: x[1] = 0.2", "--method tsit5", 2},
    {"AnExponent", events, "--dt 0.1 --measure lyapunov()"},
    {"AStiffExponent", smooth, "--method rosenbrock --measure lyapunov()"},
    {"ASlideWithAnExponent", sliding, "--method tsit5 --measure lyapunov() --measure integral(x[2])"},
    {"AStiffSlide", sliding, "--method rosenbrock"},
    {"NoiseWithPassages", noisy, "--dt 0.1 --method sra"},
});
// clang-format on

/// A chain of reactions, with its first state driven.
std::string chain(int states, const char* statements) {
  return fmt::format("size M = {}; param k = 1; init x = 0.5; time 1\n{}\n"
                     "x[1]' = drive - k*x[1]*x[M]\n"
                     "x[j]' = k*x[j-1] - x[j]/(1 + x[j-1]^2) for j in 2:M",
                     states, statements);
}

class Memory : public Emulated, public testing::WithParamInterface<int> {
protected:
  /// Adds the place that it tried to `seen`.
  static void expect_bits_of_cpu(const Feature& feature, int states, std::set<GpuMemory>& seen) {
    // So little shared memory sends a hundred states to global memory. NVRTC has no assembler for this architecture.
    constexpr int architecture = 76;
    machine().devices = {{.architecture = architecture}};
    const Request request(chain(states, feature.statements), fmt::format("--vary k=1:2:37 {}", feature.words));
    Plan plain(request.model, request.options);
    std::vector<Variable> variables = {*request.model.find("k"), {true, 0}, {true, 1}};
    variables.resize(feature.tangents);
    if (feature.tangents > 0) differentiate(plain.design, request.model, variables);
    const Plan plan(request.model, plain.settings, plain.design);
    seen.insert(gpu_memories_for(plan.functor, architecture).front());
    DeviceOptions gpu = on("cuda");
    gpu.launch_steps = 5;
    const Results ours = collect(plan, *open_device(gpu));
    const Results cpus = collect(plan, *open_device(on("cpu")));
    ASSERT_EQ(cpus.tally.failed(), 0);
    for (unsigned column = 0; column < plan.width(); ++column)
      ASSERT_THAT(ours.column(column), testing::Pointwise(testing::NanSensitiveDoubleNear(0), cpus.column(column)))
          << states << " states, column " << column;
  }
};

INSTANTIATE_TEST_SUITE_P(, Memory, testing::Range(0, int{features.size()}),
                         [](const auto& each) { return features.at(each.param).name; });

/// The smallest and the largest size take turns, unless SHOAL_TRIALS asks for more.
TEST_P(Memory, GivesTheBitsOfTheCpu) {
  std::set<GpuMemory> seen;
  const bool all = std::getenv("SHOAL_TRIALS") != nullptr;
  const Feature& feature = features.at(GetParam());
  const bool is_stiff_slide = std::strcmp(feature.name, "AStiffSlide") == 0; // Its matrix is dense.
  if (all || GetParam() % 2 == 0) expect_bits_of_cpu(feature, 7, seen);
  const bool has_fixed_step = std::strstr(feature.words, "--dt") != nullptr; // It has few stages to keep.
  expect_bits_of_cpu(feature, has_fixed_step ? 40 : 14, seen);
  if (all || GetParam() % 2 == 1) expect_bits_of_cpu(feature, is_stiff_slide ? 35 : 210, seen);
  EXPECT_GE(*seen.rbegin(), GpuMemory::split);
}

TEST(GpuMemory, IsSlowerForLargerModels) {
  const auto place = [](int states, int architecture) {
    const Request request(chain(states, smooth), "--method rosenbrock --measure max(x[1])");
    return gpu_memories_for(Plan(request.model, request.options).functor, architecture).front();
  };
  EXPECT_EQ(place(3, 90), GpuMemory::registers);
  EXPECT_EQ(place(7, 90), GpuMemory::split);
  EXPECT_EQ(place(150, 90), GpuMemory::shared);
  EXPECT_EQ(place(150, 75), GpuMemory::global);
  EXPECT_EQ(place(1000, 90), GpuMemory::global);
}

} // namespace
} // namespace shoal::test
