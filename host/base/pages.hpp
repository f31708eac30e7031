// Advice to the system about large arrays.
#pragma once

#include <sys/mman.h>

#include <memory>

namespace shoal {

/// For memory that has not been touched yet. It then takes fewer faults, and fewer entries in the address cache.
inline void prefer_huge_pages(void* begin, std::size_t bytes) {
  if (bytes >= std::size_t{2} << 20 && std::align(4096, 1, begin, bytes)) madvise(begin, bytes, MADV_HUGEPAGE);
}

} // namespace shoal
