// Statistics of each output over the ensemble, in memory that does not grow with it.
#pragma once

#include <shoal/host/ensemble/scheduling/execute.hpp>

namespace shoal {

inline constexpr auto quantile_levels = std::to_array({0.05, 0.25, 0.5, 0.75, 0.95});

/// Of the values that are not NaN, interpolating between order statistics as NumPy and R do by default.
std::array<double, quantile_levels.size()> quantiles_of(std::vector<double> values);

/// Of the members for which the output is defined. The end of a member that failed is not.
struct Statistics {
  std::string name;
  std::optional<double> time; ///< Of a saved state.
  std::uint64_t count = 0;
  double mean = 0, sd = 0, least = 0, greatest = 0;
  std::array<double, quantile_levels.size()> quantiles{};
  /// 0 if the quantiles are exact. Otherwise each is, with 99.9% confidence, the true quantile of a level
  /// that differs from its own by less than this.
  double level_error = 0;
};

/// Count, mean and sum of squared deviations, merged by the formula of Chan, Golub and LeVeque.
struct Moments {
  double count = 0, mean = 0, squares = 0, least = 0, greatest = 0;

  void merge(const Moments& other);
};

/// Quantiles come from every member up to this many, and beyond from one in each of as many equal runs.
inline constexpr std::uint64_t quantile_sample = 1 << 20;

class Summary : public Sink {
public:
  explicit Summary(const Plan& plan);

  [[nodiscard]] std::size_t block() const override { return block_; }
  [[nodiscard]] double packet_bytes() const override;
  [[nodiscard]] std::string digest(Chunk& chunk) const override;
  void absorb(std::uint64_t first, std::size_t count, std::string_view packet) override;

  void keep(Archive& archive) override;

  /// The final states (or each saved one), then the measures.
  [[nodiscard]] std::vector<Statistics> statistics(const Monitor& monitor = {}) const;

private:
  void flush() const;
  [[nodiscard]] Statistics describe(std::size_t output, std::string name, std::optional<double> time) const;

  const Plan& plan_;
  std::size_t outputs_, block_;
  kernel::SamplePass sampler_;
  std::uint64_t strata_;
  std::vector<Moments> moments_;
  // The sample lies output after output. It is written in batches, to keep the pieces large.
  mutable Spool sample_{std::size_t{96} << 20};
  mutable std::vector<std::vector<double>> batch_;
  mutable std::uint64_t flushed_ = 0;
};

} // namespace shoal
