// Single precision must give nearly the same values as double, and resolve the range over which they vary.
#include <shoal/host/ensemble/checking/precision.hpp>

#include <shoal/host/ensemble/checking/comparison.hpp>

#include <cfloat>

namespace shoal {
namespace {

constexpr std::uint64_t tried_members = 128;
/// Less than what the accuracy check warns of, since members that were not tried may be worse.
constexpr double harmless_error = large_error / 4;
/// Of the range that an output covers.
constexpr double harmless_fraction = 1e-3;
/// Of its own value, for a measure that keeps its sign.
constexpr double harmless_in_a_tail = 0.01;
/// An output that varies by less than this fraction of its size is constant but for rounding in double precision.
constexpr double double_rounding = 1e-12;

Range extent_of(std::span<const double> values, Range range = {INFINITY, -INFINITY}) {
  for (const double value : values)
    if (std::isfinite(value)) range = range.joined({value, value});
  return range;
}

/// No member fails, and no value overflows, underflows or becomes undefined.
bool stays_in_range(const Plan& plan, const Results& single, const Results& wide) {
  if (single.tally.failed() + wide.tally.failed() > 0) return false;
  const auto alike = [](double a, double b) {
    return std::isfinite(a) == std::isfinite(b) && std::isnan(a) == std::isnan(b) && !(b != 0 && std::abs(b) < FLT_MIN);
  };
  for (std::size_t column = 0; column < plan.width(); ++column)
    if (!std::ranges::equal(single.column(column), wide.column(column), alike)) return false;
  return true;
}

bool resolves_inputs(const Results& wide) {
  for (unsigned i = 0; i < wide.columns().inputs; ++i)
    if (const Range range = extent_of(wide.input(i)); range.width() > 0 && !single_resolves(range, 1 / harmless_error))
      return false;
  return true;
}

/// An output with a large offset has a small relative error even if nothing is left of its variation. `start` has the
/// initial states.
bool resolves_outputs(const Plan& plan, const Results& single, const Results& wide, const Results& start,
                      Reported reported) {
  const double noise = std::max(double_rounding, reported == Reported::values ? 100 * plan.settings.rtol : 0);
  const auto resolves = [&](unsigned column, Range range) {
    if (!(range.width() > noise * std::max(-range.lower, range.upper))) return true;
    return std::ranges::equal(single.column(column), wide.column(column), [&](double a, double b) {
      return !(std::abs(a - b) > harmless_fraction * range.width());
    });
  };
  const kernel::Columns& columns = plan.columns();
  for (unsigned i = 0; i < columns.states + columns.measures; ++i) {
    std::vector<unsigned> own;
    if (i >= columns.states || reported != Reported::indices) own.push_back(columns.state(i));
    for (unsigned save = 0; save < columns.saves && i < columns.per_save(); ++save)
      own.push_back(columns.saved(save, i));
    Range whole = extent_of(i < columns.states ? start.state(i) : std::span<const double>{});
    for (const unsigned column : own) whole = extent_of(wide.column(column), whole);
    for (const unsigned column : own)
      if (!resolves(column, reported == Reported::values ? whole : extent_of(wide.column(column)))) return false;
  }
  return true;
}

/// A measure that spans decades, such as what is left of a dose, is read on a logarithmic scale.
bool resolves_small_measures(const Results& single, const Results& wide) {
  const kernel::Columns& columns = wide.columns();
  for (unsigned i = 0; i < columns.measures; ++i) {
    const unsigned column = columns.measure(i);
    const Range range = extent_of(wide.column(column));
    if (range.lower < 0 && range.upper > 0) continue;
    const double noise = double_rounding * std::max(-range.lower, range.upper);
    const auto close = [&](double a, double b) {
      return !(std::abs(a - b) > harmless_in_a_tail * std::abs(b) + noise);
    };
    if (!std::ranges::equal(single.column(column), wide.column(column), close)) return false;
  }
  return true;
}

} // namespace

std::optional<SolverSettings> settle_in_single(const Model& model, RunOptions options) {
  options.precision = Precision::float32;
  if (options.rtol && *options.rtol < least_rtol(options.precision)) return std::nullopt;
  try {
    return settle(model, options);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

bool single_resolves(Range range, double parts) {
  const double spacing = std::max<double>(FLT_EPSILON * std::max(-range.lower, range.upper), FLT_MIN);
  return std::max(-range.lower, range.upper) < FLT_MAX && spacing * parts <= range.width();
}

bool single_is_enough(const Model& model, const RunOptions& options, const Plan& plan, Reported reported,
                      Backend& backend, const Monitor& monitor) {
  const std::optional<SolverSettings> settings = settle_in_single(model, options);
  if (!settings) return false;
  Backend& solver = backend.for_few_members();
  const Monitor quiet = monitor.silent();
  Design sample = plan.design;
  sample.picks = spread_of(plan, tried_members);
  const Results wide = collect(Plan(model, plan.settings, sample), solver, quiet);
  if (wide.tally.failed() > 0 || !resolves_inputs(wide)) return false;

  // `--method auto` must choose as it will for the whole ensemble.
  const Plan narrow(model, Plan(model, *settings, plan.design).settings, sample);
  const Results single = collect(narrow, solver, quiet);
  if (!stays_in_range(plan, single, wide)) return false;
  if (reported != Reported::indices && !resolves_small_measures(single, wide)) return false;
  const Results start = collect(Plan(model, shortened(plan.settings, 0), sample), solver, quiet);
  if (!resolves_outputs(plan, single, wide, start, reported)) return false;
  const std::optional<Accuracy> difference = difference_between(model, narrow, single, wide, solver, quiet);
  return difference && difference->error <= harmless_error;
}

} // namespace shoal
