// Notices when a launcher has bound a rank to fewer cores than it could use.
#pragma once

#include <fmt/format.h>
#include <sched.h>

#include <cstring>
#include <optional>
#include <string>

namespace shoal {

/// Nothing if this rank has its share of the cores that the job may use on this machine.
inline std::optional<std::string> binding_warning(unsigned ranks_here) {
  cpu_set_t bound;
  if (sched_getaffinity(0, sizeof bound, &bound) != 0) return std::nullopt;
  // Asked for all cores, the kernel grants those of the job's control group. The binding is then put back.
  cpu_set_t allowed;
  std::memset(&allowed, 0xFF, sizeof allowed);
  if (sched_setaffinity(0, sizeof allowed, &allowed) != 0) return std::nullopt;
  const bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
  sched_setaffinity(0, sizeof bound, &bound);

  const int share = CPU_COUNT(&allowed) / static_cast<int>(ranks_here);
  if (!known || CPU_COUNT(&bound) >= share) return std::nullopt;
  return fmt::format("the launcher has bound this rank to {} of the {} cores that it could use; give mpirun "
                     "--bind-to none, or srun --cpus-per-task={}",
                     CPU_COUNT(&bound), share, share);
}

} // namespace shoal
