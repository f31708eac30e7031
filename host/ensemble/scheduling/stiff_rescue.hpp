// Solves again, by the stiff method, the members on which the method that `auto` chose ran out of steps.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>

#include <mutex>

namespace shoal {

class StiffRescue {
public:
  StiffRescue(const Plan& plan, Backend& backend, const Monitor& monitor)
      : plan_(plan), backend_(backend), monitor_(monitor.silent()) {}

  /// From now on the workers' results have those members mended. They must not outlive this.
  void wrap(Workers& workers);
  [[nodiscard]] std::uint64_t members() const { return members_; }

private:
  class RescuingWorker;
  void mend(const kernel::ChunkView& chunk, double* values);

  const Plan& plan_;
  Backend& backend_;
  Monitor monitor_;
  std::mutex mutex_;
  std::uint64_t members_ = 0;
};

} // namespace shoal
