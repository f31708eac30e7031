// A CPU and a GPU that share a run, where either is slow, late or failing.
#include "scripted.hpp"

namespace shoal::test {

class Sharing : public testing::Test, public Backend {
protected:
  Sharing() {
    card.is_gpu = true;
    card.capacity = card.gpu_threads = 100;
  }

  [[nodiscard]] std::string description() const override { return "both"; }
  std::size_t gpus_wanted(const Plan&, std::uint64_t, const Monitor&) override { return 1; }
  [[nodiscard]] CpuRole cpu_role(const Plan&) const override { return role; }
  Backend* cpu() override { return &cores; }
  Workers prepare(const Plan& plan, const Demand& demand, const Monitor& watcher) override {
    if (demand.gpus > 0) while_starting(watcher);
    return (demand.gpus > 0 ? card : cores).prepare(plan, demand, watcher);
  }

  /// A chunk that gets nowhere until it is told to stop.
  static void hang(std::uint64_t, std::size_t, const ChunkProgress& progress) {
    EXPECT_TRUE(comes_true([&] { return !progress(0); }));
    throw Interrupted();
  }

  /// The GPU fails in its third chunk, and the cores wait for that.
  void fail_midway() {
    card.solver = [this](std::uint64_t, std::size_t, const ChunkProgress&) {
      if (++gpu_chunks == 3) throw Error("a fault");
    };
    cores.solver = [this](std::uint64_t, std::size_t count, const ChunkProgress&) {
      EXPECT_TRUE(comes_true([&] { return gpu_chunks >= 3; }));
      cpu_members += count;
    };
    card.workers = 1;
  }

  /// Checks that each of 3,000 members is drawn once.
  Tally draw() {
    const Request request("param a = 1; x' = a; init x = 0", "--vary a=0:1:3000");
    Design design = make_design(request.model, request.options.members);
    design.plotting = Plotting{{-1, 0}, {{{0, 1}, {0, 1}}}, {40, 25}};
    const Results results = collect({request.model, settle(request.model, request.options), design}, *this, monitor);
    EXPECT_TRUE(counts_up(results.input(0)));
    EXPECT_EQ(results.tally.canvas, std::vector<std::uint64_t>(3000, 1));
    return results.tally;
  }

  Scripted cores, card;
  CpuRole role = CpuRole::follows;
  std::function<void(const Monitor&)> while_starting = [](const Monitor&) {};
  std::atomic<std::size_t> gpu_chunks = 0, cpu_members = 0;
  std::vector<std::string> warnings;
  Monitor monitor{{}, {}, [this](const std::string& message) { warnings.push_back(message); }};
};

TEST_F(Sharing, TheCpuWorksWhileTheGpuStarts) {
  role = CpuRole::leads;
  while_starting = [&](const Monitor&) { EXPECT_TRUE(comes_true([&] { return cpu_members >= 100; })); };
  card.solver = [&](std::uint64_t, std::size_t, const ChunkProgress&) { ++gpu_chunks; };
  cores.solver = [&](std::uint64_t first, std::size_t count, const ChunkProgress&) {
    EXPECT_TRUE(comes_true([&] { return first < 200 || gpu_chunks > 0; }));
    cpu_members += count;
  };
  const Results results = collect(plan_of(5000), *this, monitor);
  EXPECT_TRUE(counts_up(results.input(0)));
  EXPECT_EQ(results.tally.device, "gpu, cpu");
}

TEST_F(Sharing, ARunDoesNotWaitForAGpuThatIsStillStarting) {
  role = CpuRole::leads;
  while_starting = [](const Monitor& watcher) {
    EXPECT_TRUE(comes_true(watcher.cancelled));
    throw Interrupted();
  };
  EXPECT_EQ(collect(plan_of(500), *this, monitor).tally.device, "cpu");
  EXPECT_THAT(warnings, testing::IsEmpty());
}

TEST_F(Sharing, EitherDeviceFinishesTheChunksThatTheOtherSitsOn) {
  for (Scripted* slow : {&card, &cores}) {
    const Solver quick = std::exchange(slow->solver, hang);
    role = slow == &card ? CpuRole::follows : CpuRole::leads;
    const Results results = collect(plan_of(5003), *this, monitor);
    EXPECT_TRUE(counts_up(results.input(0)));
    EXPECT_EQ(results.tally.statuses[kernel::ok], 5003);
    EXPECT_EQ(results.tally.gpus.empty(), slow == &card);
    slow->solver = quick;
  }
  EXPECT_THAT(warnings, testing::IsEmpty());
}

TEST_F(Sharing, ASlowChunkAtTheHeadOfAFullQueueIsRepeatedAtTheSinksBlocks) {
  struct Bulky : Sink {
    mutable std::atomic<int> waiting = 0;
    [[nodiscard]] std::size_t block() const override { return 7; }
    [[nodiscard]] std::string digest(Chunk& chunk) const override {
      EXPECT_EQ(chunk.shape().first % 7, 0);
      EXPECT_LE(++waiting, 2 * 4 + 4); // Four of these fill the queue.
      std::string packet;
      packet.reserve(1 << 25);
      return packet;
    }
    void absorb(std::uint64_t, std::size_t, std::string_view) override { --waiting; }
  } sink;
  card.solver = hang;
  EXPECT_EQ(execute(plan_of(600), *this, sink).members, 600);
}

TEST_F(Sharing, AGpuThatFailsCostsOnlyItsChunk) {
  for (const CpuRole cpu_role : {CpuRole::follows, CpuRole::standby}) {
    role = cpu_role;
    gpu_chunks = cpu_members = 0;
    fail_midway();
    const Results results = collect(plan_of(3000), *this, monitor);
    EXPECT_TRUE(counts_up(results.input(0)));
    EXPECT_EQ(results.tally.device, "gpu, cpu");
    EXPECT_EQ(cpu_members, 3000 - 2 * 100);
  }
  EXPECT_THAT(warnings, testing::ElementsAre("gpu failed during the run: a fault; going on with the CPU",
                                             HasSubstr("whose last digits may differ")));
  role = CpuRole::none;
  gpu_chunks = 0;
  EXPECT_THAT([&] { collect(plan_of(3000), *this); }, testing::ThrowsMessage<Error>("a fault"));
}

TEST_F(Sharing, AStandbyCpuSolvesNothingWhileTheGpuIsSound) {
  role = CpuRole::standby;
  EXPECT_EQ(collect(plan_of(3000), *this).tally.device, "gpu");
}

TEST_F(Sharing, AnErrorOfTheCpuOrAnInterruptEndsTheRun) {
  card.solver = hang;
  cores.solver = [](std::uint64_t, std::size_t, const ChunkProgress&) { throw Error("the cause"); };
  EXPECT_THAT([&] { collect(plan_of(3000), *this); }, testing::ThrowsMessage<Error>("the cause"));
  cores.solver = [&](std::uint64_t first, std::size_t count, const ChunkProgress& progress) {
    cpu_members += count;
    hang(first, count, progress);
  };
  monitor.cancelled = [&] { return cpu_members > 0; };
  EXPECT_THROW(collect(plan_of(3000), *this, monitor), Interrupted);
  EXPECT_THAT(warnings, testing::IsEmpty());
}

TEST_F(Sharing, ARanksStripesAreSharedAndOutliveItsGpu) {
  /// Rank 1 of three, whose partners agree with it.
  struct Follower : Communicator {
    [[nodiscard]] unsigned rank() const override { return 1; }
    [[nodiscard]] unsigned size() const override { return 3; }
    [[nodiscard]] unsigned local_rank() const override { return 0; }
    [[nodiscard]] unsigned local_size() const override { return 1; }
    void send(std::string message) override { std::ranges::copy(unpack(message), std::back_inserter(sent)); }
    std::string receive(unsigned) override { return {}; }
    void abort(int) override {}
    std::uint64_t broadcast(std::uint64_t own) override { return leaders.at(asked++).value_or(own); }
    std::uint64_t least(std::uint64_t value) override { return value; }
    void sum(std::span<std::uint64_t>) override {}
    // The GPUs, the fingerprint, and two stages' ends and stripes.
    std::vector<std::optional<std::uint64_t>> leaders = {1, {}, 0, 2950, 100, 2950, 2950, 100};
    std::size_t asked = 0;
    std::vector<double> sent;
  } follower;
  /// Tells of each member by a negative number, which no count is.
  struct Naming : Sink {
    [[nodiscard]] std::string digest(Chunk& chunk) const override {
      std::vector<double> names;
      for (std::size_t m = 0; m < chunk.shape().count; ++m) names.push_back(-chunk.fetch().column(0)[m]);
      return pack(names);
    }
  } sink;
  role = CpuRole::leads;
  cores.capacity = 7;
  fail_midway();
  execute(plan_of(2950), *this, sink, monitor, {&follower});
  std::erase_if(follower.sent, [](double value) { return value >= 0; });
  std::vector<double> expected;
  for (int member = 0; member < 2950; ++member)
    if (member / 100 % 3 == 1) expected.push_back(-member);
  EXPECT_EQ(follower.sent, expected);
  EXPECT_EQ(warnings.size(), 1);
}

TEST_F(Sharing, WhatAFailedGpuHasDrawnIsDrawnAgain) {
  fail_midway();
  EXPECT_EQ(draw().device, "cpu");
  EXPECT_EQ(cpu_members, 3000);
}

TEST_F(Sharing, APictureIsTakenFromAGpuThatWouldFinishLate) {
  card.solver = [&](std::uint64_t first, std::size_t count, const ChunkProgress& progress) {
    if (first > 0) hang(first, count, progress);
    ++gpu_chunks;
  };
  draw();
  EXPECT_EQ(gpu_chunks, 1);
  EXPECT_THAT(warnings, testing::IsEmpty());
}

} // namespace shoal::test
