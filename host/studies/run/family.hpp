// The ensemble of a run. If a size varies, that is one model for each of its values, with their results lined up.
#pragma once

#include <shoal/host/ensemble/checking/precision.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/studies/context.hpp>

namespace shoal {

class Family {
public:
  Family(const Model& model, const RunOptions& options, Context& context);

  /// If a size varies, this only describes the results: they have the states that all the models share.
  std::shared_ptr<Plan> plan;

  [[nodiscard]] bool varies_size() const { return !parts_.empty(); }
  /// For every size. The arguments are those from which it was made.
  [[nodiscard]] bool single_is_enough(const Model& model, const RunOptions& options, Reported reported) const;
  /// As the study's main ensemble.
  Tally solve(Sink& sink);
  /// On the side.
  [[nodiscard]] Results collect() const;
  /// Warns of failures, and if asked estimates the error.
  void review(Outcome& outcome, bool check);

private:
  struct Part {
    double size;
    Outcome outcome;
  };
  void line_up(const Part& part, std::size_t position, const Results& own, Results& all) const;

  Context& context_;
  std::vector<Part> parts_;
  std::size_t input_ = 0; ///< The size's place among the inputs.
};

} // namespace shoal
