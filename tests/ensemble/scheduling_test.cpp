// The scheduler on one device.
#include "scripted.hpp"

#include <shoal/host/ensemble/scheduling/chunk_sizer.hpp>

#include <oneapi/tbb/global_control.h>

#include <filesystem>

namespace shoal::test {

TEST(Scheduling, AnyNumberOfChunksOvertakeASlowOne) {
  std::atomic<int> others = 0;
  Scripted backend;
  backend.solver = [&](std::uint64_t first, std::size_t, const ChunkProgress&) {
    if (first > 0) ++others;
    else EXPECT_TRUE(comes_true([&] { return others == 499; }));
  };
  EXPECT_TRUE(counts_up(collect(plan_of(5000), backend).input(0)));
}

TEST(Scheduling, AGpuTakesAnotherChunkWhenOneIsDownToItsSlowMembers) {
  std::atomic<int> started = 0;
  std::atomic<int> in_full = 0;
  Scripted backend;
  backend.is_gpu = true;
  backend.workers = 8;
  backend.capacity = 100;
  backend.solver = [&](std::uint64_t, std::size_t count, const ChunkProgress& progress) {
    EXPECT_LE(++in_full, 2);
    ++started;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    --in_full;
    progress(static_cast<double>(count - 1));
    EXPECT_TRUE(comes_true([&] { return started >= 8; }));
  };
  EXPECT_TRUE(counts_up(collect(plan_of(1200), backend).input(0)));
}

TEST(Scheduling, WaitingPacketsAreLimitedByTheirBytes) {
  struct Bulky : Sink {
    mutable std::atomic<int> waiting = 0;
    [[nodiscard]] std::string digest(Chunk&) const override {
      // Two workers have room for 8 MiB. Each may hold one more packet, and one more is being absorbed.
      EXPECT_LE(++waiting, 8 + 2 + 2);
      return std::string(1 << 20, 'x');
    }
    void absorb(std::uint64_t, std::size_t, std::string_view) override {
      std::this_thread::sleep_for(std::chrono::milliseconds(3));
      --waiting;
    }
  } sink;
  Scripted backend;
  EXPECT_EQ(execute(plan_of(600), backend, sink).members, 600);
}

TEST(Scheduling, AGpusLargeChunkIsDigestedInSlicesAtTheSinksBlocks) {
  struct Fetching : Sink {
    std::vector<double> seen;
    [[nodiscard]] std::size_t block() const override { return 7; }
    [[nodiscard]] bool fetches(std::uint64_t, std::size_t) const override { return true; }
    [[nodiscard]] std::string digest(Chunk& chunk) const override {
      const kernel::ChunkView view = chunk.fetch();
      EXPECT_EQ(view.first % 7, 0);
      EXPECT_LE(view.count, 10'000);
      return std::string(bytes_of(view.column(0), view.count));
    }
    void absorb(std::uint64_t, std::size_t, std::string_view packet) override {
      std::ranges::copy(unpack(packet), std::back_inserter(seen));
    }
  } sink;
  Scripted backend;
  backend.is_gpu = true;
  backend.capacity = 600'000;
  EXPECT_EQ(execute(plan_of(700'001), backend, sink).statuses[kernel::ok], 700'001);
  EXPECT_EQ(sink.seen.size(), 700'001);
  EXPECT_TRUE(counts_up(sink.seen));
}

TEST(Scheduling, TheFirstErrorStopsTheOtherWorkers) {
  Scripted backend;
  backend.solver = [&](std::uint64_t first, std::size_t, const ChunkProgress& progress) {
    if (first == 10) throw Error("the cause");
    EXPECT_TRUE(comes_true([&] { return !progress(0); }));
    throw Interrupted();
  };
  EXPECT_THAT([&] { collect(plan_of(100), backend); }, testing::ThrowsMessage<Error>("the cause"));
}

TEST(Scheduling, ARunLeavesTheProgramsOwnThreadsAlone) {
  using tbb::global_control;
  const global_control own(global_control::max_allowed_parallelism, 16);
  Scripted backend;
  backend.solver = [](std::uint64_t, std::size_t, const ChunkProgress&) {
    EXPECT_EQ(global_control::active_value(global_control::max_allowed_parallelism), 16);
  };
  EXPECT_EQ(collect(plan_of(100), backend).tally.members, 100);
}

TEST(Scheduling, ACheckpointDoesNotWaitForALargeOrSlowChunk) {
  const std::string path = testing::TempDir() + "scheduling-" + std::to_string(getpid()) + ".checkpoint";
  Checkpoint checkpoint(path, {}, 0.05);
  Scripted backend;
  backend.capacity = 1000;
  backend.least_chunk = 4;
  backend.solver = [&](std::uint64_t first, std::size_t count, const ChunkProgress&) {
    if (first == 0) EXPECT_EQ(count, 4);
    else EXPECT_TRUE(comes_true([&] { return std::filesystem::exists(path); }));
  };
  Sink nothing;
  EXPECT_EQ(execute(plan_of(3000), backend, nothing, {}, {nullptr, &checkpoint}).members, 3000);
  checkpoint.remove();
}

TEST(Scheduling, ACheckpointIsRefusedIfAutoNowChoosesAnotherPrecision) {
  const std::string path = testing::TempDir() + "precision-" + std::to_string(getpid()) + ".checkpoint";
  const auto resume = [&](Precision precision) {
    Plan plan = plan_of(30);
    plan.settings.auto_precision = true;
    plan.settings.precision = precision;
    Checkpoint checkpoint(path, {}, 0);
    checkpoint.open();
    Scripted backend;
    Sink nothing;
    return execute(plan, backend, nothing, {}, {nullptr, &checkpoint}).resumed;
  };
  EXPECT_EQ(resume(Precision::float32), 0);
  EXPECT_THAT(refusal([&] { resume(Precision::float64); }), HasSubstr("chose another precision"));
  EXPECT_EQ(resume(Precision::float32), 20);
  std::filesystem::remove(path);
}

TEST(Scheduling, ChunksGrowWhileTheyAreQuickAndShrinkWhenTheyAreSlow) {
  ChunkSizer sizer(16, 6000, 3);
  EXPECT_EQ(sizer.size(), 18);
  for (int chunk = 0; chunk < 6; ++chunk) sizer.record(static_cast<double>(sizer.size()), 1e-3);
  EXPECT_EQ(sizer.size(), 6000);
  sizer.record(6000, 6);
  EXPECT_EQ(sizer.size(), 240); // A quarter of a second holds 250, and these are whole packs and blocks.
  sizer.record(240, 600);
  EXPECT_EQ(sizer.size(), 18);
}

} // namespace shoal::test
