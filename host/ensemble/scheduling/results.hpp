// An ensemble's results, kept whole in memory.
#pragma once

#include <shoal/host/ensemble/scheduling/execute.hpp>

namespace shoal {

class Results : public Sink {
public:
  /// Throws an `InputError` if they could not fit in this machine's memory.
  explicit Results(const Plan& plan);

  [[nodiscard]] std::size_t members() const { return members_; }
  [[nodiscard]] const kernel::Columns& columns() const { return columns_; }
  /// The columns follow each other in memory.
  [[nodiscard]] std::span<const double> column(std::size_t i) const { return {values_.get() + i * members_, members_}; }

  [[nodiscard]] std::span<const double> input(unsigned i) const { return column(i); }
  [[nodiscard]] std::span<const double> time() const { return column(columns_.time()); }
  [[nodiscard]] std::span<const double> state(unsigned i) const { return column(columns_.state(i)); }
  [[nodiscard]] std::span<const double> measure(unsigned i) const { return column(columns_.measure(i)); }
  [[nodiscard]] std::span<const double> saved(unsigned save, unsigned i) const {
    return column(columns_.saved(save, i));
  }
  [[nodiscard]] int status(std::size_t member) const { return static_cast<int>(column(columns_.status())[member]); }
  [[nodiscard]] bool failed(std::size_t member) const { return status(member) >= kernel::diverged; }

  [[nodiscard]] bool fetches(std::uint64_t, std::size_t) const override { return true; }
  void absorb_elsewhere() override { elsewhere_ = true; }
  /// Copies the results straight to their place, unless they must go to another process.
  [[nodiscard]] std::string digest(Chunk& chunk) const override;
  void absorb(std::uint64_t first, std::size_t count, std::string_view packet) override;

  void keep(Archive& archive) override;

  [[nodiscard]] double* data() { return values_.get(); }
  [[nodiscard]] kernel::ChunkView view() const {
    return {values_.get(), 0, static_cast<kernel::u32>(members_), columns_};
  }

  Tally tally;

private:
  std::size_t members_, width_;
  std::uint64_t absorbed_ = 0;
  bool elsewhere_ = false;
  kernel::Columns columns_;
  std::unique_ptr<double[]> values_; // Left uninitialised, unlike a vector
};

/// The points that a member has logged on a section, oldest first: each its states, and then the elapsed time.
std::vector<std::vector<double>> section_log(const Results& results, std::size_t member);

/// Runs a plan into memory.
Results collect(const Plan& plan, Backend& backend, const Monitor& monitor = {});

} // namespace shoal
