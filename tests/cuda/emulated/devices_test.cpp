// The choice of a device, falling back from one, and what a run costs the host and the caller.
#include "emulated.hpp"

#include <shoal/host/backends/cuda/nvrtc_search.hpp>
#include <shoal/host/backends/estimate.hpp>
#include <shoal/host/ensemble/checking/hardware_check.hpp>
#include <shoal/host/ensemble/scheduling/placement.hpp>
#include <shoal/host/ensemble/scheduling/summary.hpp>
#include <shoal/host/studies/context.hpp>

#include <cuda.h>
#include <cuda_runtime_api.h>
#include <sys/wait.h>

#include <filesystem>
#include <thread>

namespace shoal::test {

using emulator::Access;
using testing::AllOf;
using testing::ElementsAre;
using testing::IsEmpty;

/// Sets an environment variable for a while.
class Setting {
public:
  Setting(const char* name, const std::string& value) : name_(name), before_(environment(name)) {
    setenv(name, value.c_str(), 1);
  }
  Setting(const Setting&) = delete;
  Setting& operator=(const Setting&) = delete;
  ~Setting() { before_.empty() ? unsetenv(name_) : setenv(name_, before_.c_str(), 1); }

private:
  const char* name_;
  std::string before_;
};

class Devices : public Emulated {
protected:
  /// Solves the request, and checks the results against the CPU's.
  Tally run_on(Backend& backend) {
    const Solved expected(request, on("cpu"));
    const Results results = collect(expected.plan, backend, monitor);
    EXPECT_TRUE(std::ranges::equal(results.state(2), expected.results.state(2)));
    return results.tally;
  }
  /// With `auto` told that a GPU is always worth having.
  Tally run_eagerly() {
    const Setting eager("SHOAL_GPU_FROM", "0");
    return run_on(*open_device(on("auto")));
  }

  std::vector<std::string> warnings;
  Monitor monitor{{}, {}, [this](const std::string& message) { warnings.push_back(message); }};
};

Plan plan_for(const std::string& model, const std::string& words) {
  const Request request(model, words);
  return {request.model, request.options};
}

TEST_F(Devices, AutoWeighsTheWorkAndNotTheMembers) {
  machine().multiprocessors = 100;
  DeviceOptions options = on("auto");
  options.threads = 8;
  const auto wanted = [&](const std::string& words) {
    const Plan plan = plan_for("lorenz", words);
    return open_device(options)->gpus_wanted(plan, plan.members(), monitor);
  };
  EXPECT_EQ(wanted("--vary rho=0:28:1000000 --time 0.1 --dt 0.01"), 0);
  EXPECT_EQ(wanted("--vary rho=0:28:4000 --time 1e5 --dt 0.01"), 1);
  EXPECT_EQ(wanted("--vary rho=0:28:8 --time 1e7 --dt 0.01"), 0);
  // An adaptive method's steps are not known beforehand.
  EXPECT_EQ(wanted("--vary rho=25:28:50000 --time 0.01 --method tsit5"), 0);
  EXPECT_EQ(wanted("--vary rho=25:28:50000 --time 1e4 --method tsit5"), 1);
  EXPECT_FALSE(machine().devices[0].has_context);
}

TEST(Estimate, CountsTheCompileTheStartAndSlowDoubles) {
  const GpuInfo consumer{0, "", 86, 28, 0, "", 0, 64};
  const auto chosen = [&](const std::string& words, unsigned threads, Readiness readiness, std::size_t count = 1) {
    const Plan plan = plan_for("lorenz", "--time 10 --dt 0.01 " + words);
    const std::vector gpus(count, std::pair(consumer, readiness));
    return gpus_worth_starting(plan, {plan, plan.members()}, {threads, 64}, gpus, false);
  };
  EXPECT_EQ(chosen("--vary rho=0:28:1e9 --precision single", 16, {}), 1);
  EXPECT_EQ(chosen("--vary rho=0:28:1e9", 16, {}), 0);
  // About two thirds of a second on one core.
  const std::string modest = "--vary rho=0:28:6e5 --precision single";
  EXPECT_EQ(chosen(modest, 1, {}), 0);
  EXPECT_EQ(chosen(modest, 1, {false, true}), 1);
  EXPECT_EQ(chosen(modest, 4, {false, true}), 0);
  EXPECT_EQ(chosen(modest, 4, {true, true}), 1);
  EXPECT_EQ(chosen(modest, 1, {false, true}, 8), 1);
  EXPECT_EQ(chosen("--vary rho=0:28:1e10 --precision single", 1, {}, 8), 8);
}

TEST(Estimate, AGpuThatIsSlowerThanTheCpuIsStillWorthStartingBesideIt) {
  const Plan plan = plan_for("lorenz", "--time 10 --dt 0.01 --vary rho=0:28:1e9");
  const Workload work(plan, plan.members());
  const auto chosen = [&](int multiprocessors, bool beside_cpu) {
    const std::array gpus = {std::pair(GpuInfo{0, "", 89, multiprocessors, 0, "", 0, 64}, Readiness{})};
    return gpus_worth_starting(plan, work, {16, 64}, gpus, beside_cpu);
  };
  EXPECT_EQ(chosen(128, false), 0);
  EXPECT_EQ(chosen(128, true), 1);
  EXPECT_EQ(chosen(20, true), 0);
}

TEST(Estimate, AGpusLeadShrinksAsMembersOutgrowItsRegistersAndItsSharedMemory) {
  const auto lead = [](int stages) {
    const Plan plan = plan_for("sir-staged", "--vary beta=1:5:1e9 --no-measures --set M=" + std::to_string(stages));
    const Workload work(plan, plan.members());
    return cpu_seconds(work, {16, 64}) / gpu_seconds(work, {0, "", 90, 132, 0, "", 0, 2});
  };
  EXPECT_GT(lead(5), 10);
  // Shared memory moves 16 doubles in a cycle, where the registers feed 64 units.
  EXPECT_NEAR(lead(35) / lead(5), 0.25, 0.01);
  // 3 TB/s are 4e11 doubles a second, and 16 cores make 5e11 operations.
  EXPECT_LT(lead(1000), 1);
}

TEST_F(Devices, AnyCallMayFailAndTheCpuFinishesTheRunOrThePicture) {
  const Setting eager("SHOAL_GPU_FROM", "0");
  request = {"lorenz", "--vary rho=0:28:12 --time 0.05"};
  Design design = make_design(request.model, request.options.members);
  design.plotting = Plotting{{0, 1}, {{{-30, 30}, {-30, 30}}}, {300, 300}};
  DeviceOptions options = on("auto");
  options.chunk = 6;
  for (const Plan& plan :
       {Plan(request.model, request.options), Plan(request.model, settle(request.model, request.options), design)}) {
    const std::unique_ptr<Backend> backend = open_device(options);
    const Results expected = collect(plan, *backend->cpu());
    collect(plan, *backend);
    warnings.clear();
    for (long call = 0; machine().calls_until_failure < 0; ++call) {
      machine().calls_until_failure = call;
      const Results results = collect(plan, *backend, monitor);
      ASSERT_TRUE(std::ranges::equal(results.state(2), expected.state(2))) << "call " << call;
      ASSERT_TRUE(results.tally.canvas == expected.tally.canvas) << "call " << call;
      ASSERT_EQ(results.tally.statuses, expected.tally.statuses) << "call " << call;
    }
    machine().calls_until_failure = -1;
    EXPECT_THAT(warnings, testing::Contains(HasSubstr("failed during the run: CUDA failed while launching")));
  }
}

TEST_F(Devices, OnlyDevicesWithEqualBitsShareARun) {
  const auto role = [](const std::string& rate, const std::string& device, const std::string& simd = {}) {
    DeviceOptions options = on(device);
    options.simd = simd;
    return open_device(options)->cpu_role(plan_for("x' = " + rate + "; init x = 1", ""));
  };
  EXPECT_EQ(role("-x", "auto"), CpuRole::leads);
  EXPECT_EQ(role("-erf(x)", "auto"), CpuRole::standby);
  EXPECT_EQ(role("-x", "auto", "sse2"), CpuRole::standby);
  EXPECT_EQ(role("-x", "cuda"), CpuRole::none);
}

TEST_F(Devices, SingleIsSuggestedOnceWhereItIsEnoughAndSeveralTimesAsFast) {
  const auto advice = [&](const std::string& device, double seconds, bool enough, RunCache* cache = nullptr) {
    Context context({.cache = cache});
    context.open({device, 1});
    Outcome outcome{.plan = std::make_shared<Plan>(request.model, request.options)};
    outcome.tally.seconds = seconds;
    context.suggest_single(outcome, [&] { return enough; });
    return outcome.notes;
  };
  EXPECT_THAT(advice("cuda", 100, true), IsEmpty());
  machine().single_to_double = 64;
  EXPECT_THAT(advice("cuda", 100, true), ElementsAre(HasSubstr("--precision auto")));
  EXPECT_THAT(advice("cuda", 100, false), IsEmpty());
  EXPECT_THAT(advice("cuda", 0.01, true), IsEmpty());
  EXPECT_THAT(advice("cpu", 100, true), IsEmpty());
  RunCache cache;
  EXPECT_EQ(advice("cuda", 100, true, &cache).size(), 1);
  EXPECT_THAT(advice("cuda", 100, true, &cache), IsEmpty());
}

TEST_F(Devices, AutoGoesOnWithoutAGpuThatCannotTakeTheRun) {
  const std::vector<emulator::Device> broken = {
      {91, Access::full}, {91, Access::exclusive}, {91, Access::prohibited}, {91, Access::open, true}};
  for (const emulator::Device& device : broken) {
    machine().devices = {device};
    warnings.clear();
    EXPECT_THAT(run_eagerly().device, HasSubstr("cpu"));
    EXPECT_THAT(warnings, ElementsAre(AllOf(HasSubstr("cuda:0"), HasSubstr("going on with the CPU"))));
    EXPECT_THROW(run_on(*open_device(on("cuda"))), Error);

    machine().devices = {device, {}};
    warnings.clear();
    EXPECT_THAT(run_eagerly().device, testing::StartsWith("cuda:1"));
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("going on with cuda:1")));
    EXPECT_THROW(run_on(*open_device(on("cuda"))), Error);
  }
}

TEST_F(Devices, AutoWarnsOfAnUnusableGpuButNotOfAMissingOne) {
  machine().devices = {};
  EXPECT_THAT(run_eagerly().gpus, IsEmpty());
  EXPECT_THAT(warnings, IsEmpty());
  machine().devices = {{35}};
  EXPECT_THAT(run_eagerly().gpus, IsEmpty());
  machine().devices = {{}};
  machine().hidden_memory = machine().memory - 100;
  EXPECT_THAT(run_eagerly().gpus, IsEmpty());
  machine().forked = 1;
  EXPECT_THAT(run_eagerly().gpus, IsEmpty());
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("sm_35 is older"), HasSubstr("out of memory"), HasSubstr("forked")));
}

TEST_F(Devices, AutoGoesOnWhenNvrtcRejectsTheKernel) {
  const Setting eager("SHOAL_GPU_FROM", "0");
  Plan plan(request.model, request.options);
  plan.functor.source += "\n#ifdef __CUDACC_RTC__\n#error not today\n#endif\n";
  EXPECT_EQ(collect(plan, *open_device(on("auto")), monitor).tally.statuses[kernel::ok], 5000);
  EXPECT_THAT(warnings, ElementsAre(AllOf(HasSubstr("not today"), HasSubstr("going on with the CPU"))));
}

TEST_F(Devices, AForkedProcessGoesOnWithTheCpu) {
  const Setting eager("SHOAL_GPU_FROM", "0");
  const std::unique_ptr<Backend> backend = open_device(on("auto"));
  EXPECT_THAT(run_on(*backend).device, testing::StartsWith("cuda:0"));
  const pid_t child = fork();
  if (child == 0) {
    alarm(120);
    const bool fell_back = run_on(*backend).gpus.empty() && warnings.size() == 1;
    _exit(fell_back && warnings[0].find("forked") != std::string::npos && !HasFailure() ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

TEST_F(Devices, TheCallerKeepsItsDeviceOrItsLackOfOne) {
  machine().devices.resize(3);
  std::thread([&] {
    CUcontext before = nullptr;
    CUcontext after = nullptr;
    run_on(*open_device(on("cuda:2")));
    EXPECT_EQ(cuCtxGetCurrent(&after), CUDA_SUCCESS);
    EXPECT_EQ(after, nullptr);

    EXPECT_EQ(cudaSetDevice(1), cudaSuccess);
    cuCtxGetCurrent(&before);
    run_on(*open_device(on("cuda:2")));
    int device = -1;
    cudaGetDevice(&device);
    cuCtxGetCurrent(&after);
    EXPECT_EQ(device, 1);
    EXPECT_EQ(after, before);
  }).join();
  EXPECT_FALSE(machine().devices[0].has_context);
}

TEST_F(Devices, ASummaryPinsNothingFetchesLittleAndNeverSpins) {
  machine().free_kernels = 1;
  machine().instead_of_kernel = [](const void* arguments) {
    kernel::Job job{};
    std::memcpy(&job, arguments, sizeof job);
    job.launch.counters->taken = job.count;
  };
  const Plan plan = plan_for("lorenz", "--vary rho=0:28:100000 --time 0.05");
  const std::unique_ptr<Backend> backend = open_device(on("cuda"));
  backend->prepare(plan, {}, {});
  machine().blocking_waits = machine().spinning_waits = 0;
  Sink nothing;
  execute(plan, *backend, nothing);
  EXPECT_LT(machine().bytes_to_host, 100'000);
  const std::size_t waits = std::exchange(machine().blocking_waits, 0);

  Summary summary(plan);
  execute(plan, *backend, summary);
  EXPECT_LT(machine().peak_pinned_bytes, 1000); // The launches' counters.
  EXPECT_EQ(machine().spinning_waits + machine().polls, 0);
  // Its two passes share the wait for the counts. Each stream also clears its buffer once.
  EXPECT_LE(machine().blocking_waits, waits + 4);
}

TEST_F(Devices, AChunkThatIsLargerThanTheHostsBufferComesInParts) {
  request = {"lorenz", "--vary rho=0:28:2000 --time 0.05 --save-every 0.0001"};
  EXPECT_TRUE(matches_cpu(on("cuda")));
  EXPECT_GT(machine().bytes_to_host, 24'000'000);
  EXPECT_LT(machine().peak_pinned_bytes, 17'000'000);
}

TEST_F(Devices, ACompileStopsWhenTheCallerDoes) {
  DeviceOptions options = on("cuda");
  options.use_cache = false;
  const Plan plan(request.model, request.options);
  const Monitor stop{{}, [] { return true; }};
  EXPECT_THROW(compile_for_gpu(plan.functor, 90, GpuCode::ptx, stop), Interrupted);
  EXPECT_THROW(collect(plan, *open_device(options), stop), Interrupted);
  EXPECT_EQ(machine().last_code, "");
  EXPECT_TRUE(matches_cpu(options));
}

TEST_F(Devices, TheCheckAfterARunFindsOneBadInstruction) {
  const auto check = [&] {
    const Plan plan(request.model, request.options);
    const std::unique_ptr<Backend> backend = open_device(on("cuda"));
    check_hardware(request.model, plan, collect(plan, *backend).tally, *backend, monitor);
  };
  check();
  EXPECT_THAT(warnings, IsEmpty());
  machine().corrupt = -1;
  check();
  EXPECT_THAT(warnings, ElementsAre(AllOf(HasSubstr("cuda:0"), HasSubstr("does not agree with the CPU"))));
}

TEST_F(Devices, AnUnderflowIsNoFault) {
  request = {"param a = 1; x(n+1) = x*a/10; init x = 1; measure size = final(log(x))", "--vary a=0.99:1:8 --time 315"};
  const Plan plan(request.model, request.options);
  const std::unique_ptr<Backend> backend = open_device(on("cuda"));
  EXPECT_EQ(compare_devices(request.model, plan, *backend, *backend->cpu(), monitor).difference, "");
}

TEST_F(Devices, ChaosAndLibraryFunctionsAreNoFaultButOtherEquationsAre) {
  const auto map = [](const std::string& factor) {
    return Request("param a = 1; x(n+1) = " + factor + "*a*sin(pi*x)*erf(4 + x); init x = 0.3",
                   "--vary a=0.95:1:40 --time 300");
  };
  request = map("1");
  const Plan plan(request.model, request.options);
  const std::unique_ptr<Backend> backend = open_device(on("cuda"));
  const Agreement found = compare_devices(request.model, plan, *backend, *backend->cpu(), monitor);
  EXPECT_FALSE(found.bit_for_bit);
  EXPECT_EQ(found.difference, "");

  /// Solves a slightly different map, whatever it is asked.
  struct Faulty : Backend {
    Backend* inner = nullptr;
    std::optional<Plan> own;
    Model model;
    [[nodiscard]] std::string description() const override { return "faulty"; }
    Workers prepare(const Plan& asked, const Demand& demand, const Monitor& watcher) override {
      return inner->prepare(own.emplace(model, asked.settings, make_design(model, members)), demand, watcher);
    }
    Members members;
  } faulty;
  faulty.inner = backend->cpu();
  faulty.model = map("0.99999").model;
  faulty.members = request.options.members;
  EXPECT_THAT(compare_devices(request.model, plan, faulty, *backend->cpu(), monitor).difference, HasSubstr("x of"));
}

TEST_F(Devices, AResumedRunKeepsToItsKindOfDeviceOrSaysSo) {
  request = {"param a = 1; x(n+1) = 1*a*sin(pi*x)*erf(4 + x); init x = 0.3", "--vary a=0.95:1:40 --time 300"};
  const Plan plan(request.model, request.options);
  const std::string path = testing::TempDir() + "devices-" + std::to_string(getpid()) + ".checkpoint";
  const auto solve = [&](const std::string& device, const char* gpu_from, bool resumes) {
    const Setting threshold("SHOAL_GPU_FROM", gpu_from);
    DeviceOptions options = on(device);
    options.chunk = 20;
    Checkpoint checkpoint(path, {}, 0);
    if (resumes) checkpoint.open();
    Sink nothing;
    // The checkpoint that stays behind is from half way.
    const Tally tally = execute(plan, *open_device(options), nothing, monitor, {nullptr, &checkpoint});
    EXPECT_EQ(tally.resumed, resumes ? 20 : 0);
    return tally.gpus.size();
  };
  EXPECT_EQ(solve("auto", "0", false), 1);
  EXPECT_EQ(solve("auto", "1e9", true), 1);
  EXPECT_EQ(solve("auto", "1e9", false), 0);
  EXPECT_EQ(solve("auto", "0", true), 0);
  EXPECT_THAT(warnings, IsEmpty());
  EXPECT_EQ(solve("cuda", "0", true), 1);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("were solved on the CPU, and the rest go to cuda:0")));
  std::filesystem::remove(path);
}

TEST_F(Devices, RanksFallBackTogether) {
  /// Rank 0 of two, whose partner has no GPU.
  struct Pair : Communicator {
    [[nodiscard]] unsigned rank() const override { return 0; }
    [[nodiscard]] unsigned size() const override { return 2; }
    [[nodiscard]] unsigned local_rank() const override { return 0; }
    [[nodiscard]] unsigned local_size() const override { return 1; }
    void send(std::string) override {}
    std::string receive(unsigned) override { return {}; }
    void abort(int) override {}
    std::uint64_t broadcast(std::uint64_t value) override { return value; }
    std::uint64_t least(std::uint64_t value) override { return questions++ == 0 ? 0 : value; }
    void sum(std::span<std::uint64_t>) override {}
    int questions = 0;
  } pair;
  const Setting eager("SHOAL_GPU_FROM", "0");
  const Plan plan(request.model, request.options);
  const std::unique_ptr<Backend> backend = open_device(on("auto"));
  Remainder remainder{plan.members(), 1, DeviceKinds::unknown};
  EXPECT_THAT(place(plan, remainder, *backend, &pair, monitor).workers.device, HasSubstr("cpu"));
  EXPECT_EQ(remainder.kinds, DeviceKinds::cpu);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("all ranks run on the CPU")));
}

TEST(NvrtcSearch, LooksInPipsAndCondasFolders) {
  const std::filesystem::path root = testing::TempDir() + "nvrtc-" + std::to_string(getpid());
  for (const char* folder :
       {"venv/lib/python3.12", "conda/lib/python3.11", "conda/targets/x86_64-linux", "home/.local/lib/python3.10"})
    std::filesystem::create_directories(root / folder);
  const Setting venv("VIRTUAL_ENV", root / "venv");
  const Setting conda("CONDA_PREFIX", root / "conda");
  const Setting home("HOME", root / "home");
  const Setting path("PYTHONPATH", "here:" + (root / "packages").string());
  const std::vector<std::filesystem::path> folders = nvrtc_folders();
  for (const char* folder :
       {"venv/lib/python3.12/site-packages/nvidia/cuda_nvrtc/lib", "venv/lib/python3.12/site-packages/nvidia/cu13/lib",
        "conda/lib", "conda/targets/x86_64-linux/lib", "conda/lib/python3.11/site-packages/nvidia/cu13/lib",
        "home/.local/lib/python3.10/site-packages/nvidia/cuda_nvrtc/lib", "packages/nvidia/cu13/lib"})
    EXPECT_EQ(std::ranges::count(folders, root / folder), 1) << folder;
  EXPECT_TRUE(std::ranges::all_of(folders, &std::filesystem::path::is_absolute));
  std::filesystem::remove_all(root);
}

TEST(NvrtcSearch, TriesTheVersionsThatTheDriverCanLoad) {
  EXPECT_THAT(nvrtc_majors(12, 12), ElementsAre(12));
  EXPECT_THAT(nvrtc_majors(12, 13), ElementsAre(12, 13));
  EXPECT_THAT(nvrtc_majors(13, 14), ElementsAre(13, 12));
  EXPECT_THAT(nvrtc_majors(12, 0), ElementsAre(12, 13));
}

} // namespace shoal::test
