// An array of doubles that moves from memory to a nameless temporary file when it grows large.
#pragma once

#include <shoal/host/base/descriptor.hpp>

#include <span>
#include <vector>

namespace shoal {

class Spool {
public:
  explicit Spool(std::size_t memory_bytes) : capacity_(memory_bytes / sizeof(double)) {}

  void write(std::uint64_t index, std::span<const double> values);
  /// Safe from several threads at once.
  void read(std::uint64_t index, std::span<double> values) const;

private:
  std::size_t capacity_;
  std::vector<double> memory_;
  Descriptor file_;
};

} // namespace shoal
