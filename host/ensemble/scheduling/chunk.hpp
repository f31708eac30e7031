// The results of some successive members, as a sink sees them.
#pragma once

#include <shoal/host/ensemble/scheduling/pass.hpp>

#include <span>
#include <vector>

namespace shoal {

/// Solved members, whose results stay on the device until they are asked for.
class Chunk {
public:
  virtual ~Chunk() = default;

  /// The members and the columns. Its pointer may be the device's.
  [[nodiscard]] virtual kernel::ChunkView shape() const = 0;
  /// The same with the results in host memory.
  virtual kernel::ChunkView fetch() = 0;

  /// Runs passes where the results are, and returns their outputs one after another. A GPU is waited for only once.
  std::vector<double> reduce(std::vector<Pass> passes);
  std::vector<double> reduce(const Pass& pass) { return reduce(std::vector{pass}); }
  /// The counts of `kernel::CountPass` for all the members. They are taken along with the first passes.
  const std::vector<double>& counts();

private:
  virtual void run(std::span<const Pass> passes, std::span<double> output) = 0;

  std::vector<double> counts_;
};

/// Results that lie in host memory.
class HostChunk : public Chunk {
public:
  explicit HostChunk(const kernel::ChunkView& view) : view_(view) {}

  [[nodiscard]] kernel::ChunkView shape() const override { return view_; }
  kernel::ChunkView fetch() override { return view_; }

private:
  void run(std::span<const Pass> passes, std::span<double> output) override;

  kernel::ChunkView view_;
};

} // namespace shoal
