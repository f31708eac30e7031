// Does numbered pieces of work on several threads, and takes their results in order.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace shoal {

/// Calls `work(thread, piece)` for each piece below `pieces`, and `take(piece, its result)` one at a time. Only
/// a few results ever wait. At the first exception it calls `give_up`, waits for the threads and throws it.
void in_order(std::uint64_t pieces, std::size_t threads,
              const std::function<std::string(std::size_t, std::uint64_t)>& work,
              const std::function<void(std::uint64_t, std::string)>& take, const std::function<void()>& give_up);

} // namespace shoal
