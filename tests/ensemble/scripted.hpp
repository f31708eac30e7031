// A back end whose members take as long as the test says.
#pragma once

#include "../support/solve.hpp"

#include <atomic>
#include <numeric>
#include <thread>

namespace shoal::test {

using Solver = std::function<void(std::uint64_t first, std::size_t count, const ChunkProgress& progress)>;

/// Each member's first column is its index, and the others are 0. It draws a dot in the canvas's word of that
/// index, as soon as its chunk begins.
class ScriptedWorker : public Worker {
public:
  ScriptedWorker(const Plan& plan, Solver solver, std::size_t capacity, int gpu)
      : plan_(plan), solver_(std::move(solver)), capacity_(capacity), gpu_(gpu) {}

  [[nodiscard]] int gpu() const override { return gpu_; }
  [[nodiscard]] std::size_t capacity() const override { return capacity_; }
  void solve(std::uint64_t first, std::size_t count, const ChunkProgress& progress) override {
    for (std::size_t member = first; member < first + count; ++member) drawn_.push_back(member);
    solver_(first, count, progress);
    values_.assign(count * plan_.columns().in_chunk(), 0);
    std::iota(values_.data(), values_.data() + count, static_cast<double>(first));
    view_ = {values_.data(), first, static_cast<kernel::u32>(count), plan_.columns()};
  }
  std::unique_ptr<Chunk> results(std::size_t begin, std::size_t count) override {
    return std::make_unique<HostChunk>(view_.part(begin, count));
  }
  void add_canvas(std::span<std::uint64_t> sums) override {
    for (const std::size_t member : drawn_) ++sums[member];
  }

private:
  const Plan& plan_;
  Solver solver_;
  std::size_t capacity_;
  int gpu_;
  std::vector<double> values_;
  std::vector<std::size_t> drawn_;
  kernel::ChunkView view_{};
};

struct Scripted : Backend {
  Solver solver = [](std::uint64_t, std::size_t, const ChunkProgress&) {};
  std::size_t workers = 2, capacity = 10, least_chunk = 0;
  bool is_gpu = false;
  std::size_t gpu_threads = 1;

  [[nodiscard]] std::string description() const override { return is_gpu ? "gpu" : "cpu"; }
  Workers prepare(const Plan& plan, const Demand&, const Monitor&) override {
    Workers made{{}, description(), least_chunk};
    while (made.all.size() < workers)
      made.all.push_back(std::make_unique<ScriptedWorker>(plan, solver, capacity, is_gpu ? 0 : no_gpu));
    if (is_gpu) made.gpus = {{0, gpu_threads}};
    made.host_threads = 2;
    return made;
  }
};

inline Plan plan_of(std::uint64_t members) {
  const Request request("param a = 1; x' = a; init x = 0", "--vary a=0:1:" + std::to_string(members));
  return {request.model, request.options};
}

/// Gives up after a long while, so that a fault fails the test and does not hang it.
inline bool comes_true(const std::function<bool()>& condition) {
  for (int tries = 0; tries < 20000 && !condition(); ++tries) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  return condition();
}

inline bool counts_up(std::span<const double> values) {
  double next = 0;
  return std::ranges::all_of(values, [&](double value) { return value == next++; });
}

} // namespace shoal::test
