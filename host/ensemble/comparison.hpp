// Compares two solutions of the same members, each output on its own scale.
#pragma once

#include <shoal/host/ensemble/accuracy.hpp>
#include <shoal/host/ensemble/results.hpp>

namespace shoal {

/// How large each output of each member gets. An error is judged against the value, but against no less than a
/// hundredth of this, so that a value which happens to be near zero does not make a small error look large.
class OutputSizes {
public:
  OutputSizes(const Model& model, const Plan& plan, const Results& solution);

  /// Takes in the same members at the end of a shorter span.
  void include(const Results& earlier);
  /// A state that should be zero is rounding noise, however it is solved. This finds how much from its terms.
  void allow_for_rounding(const Results& solution);

  /// Of a state, or from `states` on of a measure; or of its derivative.
  [[nodiscard]] double of(std::size_t member, unsigned output, bool derivative) const;

private:
  double& at(std::size_t member, unsigned output, bool derivative);
  void widen(std::size_t member, unsigned output, const Results& results, unsigned column);

  const Model& model_;
  const Plan& plan_;
  std::size_t outputs_;
  std::vector<double> sizes_, input_sizes_;
  std::vector<std::vector<unsigned>> measured_; ///< The states that each measure reads.
};

/// Its `member` is a position in the results. Nothing if every member failed both times.
std::optional<Accuracy> largest_error(const Plan& plan, const Results& coarse, const Results& fine,
                                      const OutputSizes& sizes);

} // namespace shoal
