// Partial rank correlation on a Latin hypercube. Ranks need every run, so the results are kept in memory.
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/studies/sensitivity/sampled.hpp>

#include <Eigen/Cholesky>
#include <boost/math/distributions/students_t.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

/// Ties share their average rank. Centred and of length 1, unless all are equal.
Eigen::VectorXd unit_ranks(std::span<const double> values) {
  std::vector<std::pair<double, Eigen::Index>> sorted;
  for (const double value : values) sorted.emplace_back(value, std::ssize(sorted));
  std::ranges::sort(sorted);
  Eigen::VectorXd ranks(values.size());
  for (std::size_t begin = 0, end = 0; begin < sorted.size(); begin = end) {
    while (end < sorted.size() && sorted[end].first == sorted[begin].first) ++end;
    for (std::size_t i = begin; i < end; ++i)
      ranks[sorted[i].second] = static_cast<double>(begin + end) - static_cast<double>(sorted.size());
  }
  return ranks.normalized();
}

} // namespace

Study prcc_study(const Problem& problem, Context& context) {
  Members members = problem.options.run.members;
  Study study{{}, Analysis::prcc, problem.factors, {"prcc", "p"}, 0};
  const auto inputs = std::ssize(study.factors);
  members.samples = study.samples = members.samples.value_or(10000);
  members.sampler = Sampler::lhs;
  if (study.samples < study.factors.size() + 3)
    throw InputError(fmt::format("PRCC of {} inputs needs at least {} samples", inputs, inputs + 3));
  if (problem.noisy) study.notes.emplace_back("each run has its own random draws, which weaken the correlations");
  study.plan = problem.plan(make_design(problem.model, members), context);
  Results results(*study.plan);
  problem.run(study, results, context);
  if (!context.has_results()) return study;

  Eigen::MatrixXd ranks(study.samples, inputs);
  for (Eigen::Index i = 0; i < inputs; ++i) {
    context.monitor().check();
    ranks.col(i) = unit_ranks(results.input(i));
  }
  Eigen::MatrixXd correlations = ranks.transpose().lazyProduct(ranks);
  const double freedom = static_cast<double>(study.samples) - 1 - std::round(correlations.trace());
  correlations.diagonal().setOnes(); // An input of zero width then takes no part.
  const Eigen::MatrixXd inverse = correlations.ldlt().solve(Eigen::MatrixXd::Identity(inputs, inputs));

  const kernel::ChunkView all{results.column(0).data(), 0, 1, results.columns()};
  for (std::size_t output = 0; output < study.findings.size(); ++output) {
    context.monitor().check();
    Finding& finding = study.findings[output];
    finding.figures.assign(inputs, {NAN, NAN});
    const std::span<const double> values = results.column(all.output(1 + all.columns.states + output) - all.results);
    const Eigen::Map<const Eigen::ArrayXd> y(values.data(), std::ssize(values));
    if (!y.allFinite()) continue;
    finding.mean = y[0] + (y - y[0]).mean();
    finding.variance = (y - finding.mean).square().sum() / static_cast<double>(y.size() - 1);
    if (!varies(*study.plan, finding.mean, finding.variance)) continue;

    // Each coefficient of the regression on all ranks, over its standard error, gives the partial correlation.
    const Eigen::VectorXd with_output = ranks.transpose() * unit_ranks(values);
    const Eigen::VectorXd slopes = inverse * with_output;
    const double unexplained = std::max(1 - slopes.dot(with_output), 1e-15);
    for (Eigen::Index i = 0; i < inputs; ++i) {
      const double ratio = slopes[i] / std::sqrt(unexplained * inverse(i, i));
      if (std::isfinite(ratio))
        finding.figures[i] = {
            ratio / std::hypot(ratio, 1),
            2 * boost::math::cdf(boost::math::students_t(freedom), -std::abs(ratio) * std::sqrt(freedom))};
    }
  }
  return study;
}

} // namespace shoal
