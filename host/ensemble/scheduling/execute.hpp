// Spreads a plan's members over a back end's workers, and hands the results on in order.
#pragma once

#include <shoal/host/ensemble/scheduling/checkpoint.hpp>
#include <shoal/host/ensemble/scheduling/communicator.hpp>
#include <shoal/host/ensemble/scheduling/sink.hpp>

#include <array>

namespace shoal {

/// What became of the members.
struct Tally {
  std::uint64_t members = 0;
  std::uint64_t resumed = 0;                             ///< Of those, how many a checkpoint held.
  std::uint64_t turned_stiff = 0;                        ///< Those that the stiff method took over, in this process.
  std::array<std::uint64_t, 4> statuses{};               ///< By `kernel::Status`.
  std::array<std::uint64_t, kernel::Work::kinds> work{}; ///< By `kernel::Work`.
  std::vector<std::uint64_t> undefined;                  ///< For each measure, among the members that did not fail.
  std::vector<std::uint64_t> canvas;                     ///< What they drew; see `kernel::Canvas`.
  double compile_seconds = 0;
  double seconds = 0;
  std::string device = {};    ///< All that worked on them, such as "cuda:1 (NVIDIA L4)".
  std::vector<int> gpus = {}; ///< Those that gave results, and did not fail.

  [[nodiscard]] std::uint64_t failed() const { return statuses[kernel::diverged] + statuses[kernel::max_steps]; }
};

/// What a run reaches beyond this process. Only the leader's sink absorbs anything, and only it has a checkpoint.
struct Scope {
  Communicator* communicator = nullptr;
  Checkpoint* checkpoint = nullptr;

  [[nodiscard]] bool leads() const { return communicator == nullptr || communicator->rank() == 0; }
};

std::string_view status_name(int status);

Tally execute(const Plan& plan, Backend& backend, Sink& sink, const Monitor& monitor = {}, const Scope& scope = {});

} // namespace shoal
