// The devices of one run as they come and go: GPUs that start while the CPU works, and the CPU that steps in for one.
#pragma once

#include <shoal/host/ensemble/scheduling/placement.hpp>
#include <shoal/host/ensemble/scheduling/threads.hpp>

#include <atomic>
#include <future>
#include <list>
#include <map>
#include <mutex>

namespace shoal {

/// Only `excuse` may be called from a worker's thread.
class Team {
public:
  Team(const Plan& plan, Backend& backend, Placement placement, std::size_t block, const Monitor& monitor);
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team() { called_off_ = true; }

  /// Those that were placed, and then at most one more: the CPU's or the GPUs'.
  std::list<Workers> groups;

  /// Whether the CPU and GPUs work side by side, or are about to.
  [[nodiscard]] bool is_mixed() const { return role_ >= CpuRole::follows; }
  /// Such as "cuda:1 (NVIDIA L4)", for a device of one of the groups.
  [[nodiscard]] std::string name_of(int device) const;

  /// Adds a group that has become ready or needed, and returns it; or else null. It also passes on waiting warnings.
  Workers* recruit();
  /// Returns whether the run can go on after this failure of a device. If so, the user will be warned.
  bool excuse(int device, const std::string& cause);
  /// Gives up on a group that is still starting, and passes on the last warnings.
  void finish();

private:
  void start(Backend& backend, Demand demand);
  void pass_on_warnings();

  const Plan& plan_;
  Backend& backend_;
  const Monitor& monitor_;
  std::size_t block_;
  CpuRole role_;
  std::atomic<bool> needs_cpu_ = false, called_off_ = false;

  std::mutex mutex_;
  std::vector<std::string> warnings_;
  std::map<int, std::string> failures_; ///< The first of each GPU. It is emptied once the user has been warned.

  std::packaged_task<Workers()> start_;
  std::future<Workers> started_;
  std::optional<Thread> starter_;
};

} // namespace shoal
