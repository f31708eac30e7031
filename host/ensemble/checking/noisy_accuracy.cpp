// Some members follow their own Brownian paths again with a quarter of the step. Single paths may well part, so only a
// shift of an output's mean or spread counts, and only as far as chance does not explain it.
#include <shoal/host/ensemble/checking/noisy_accuracy.hpp>

#include <shoal/host/base/option_name.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>

#include <fmt/format.h>

namespace shoal {
namespace {

constexpr std::uint64_t checked_paths = 512;
constexpr double large_shift = 0.01;

struct MeanAndSpread {
  double mean = 0, sd = 0;

  explicit MeanAndSpread(const Point& values) {
    const auto count = static_cast<double>(values.size());
    for (const double value : values) mean += value / count;
    for (const double value : values) sd += (value - mean) * (value - mean) / count;
    sd = std::sqrt(sd);
  }
};

/// Relative to the output's size, or to `least` if that is larger.
double shift_between(std::span<const double> coarse, std::span<const double> fine, double least) {
  Point values;
  Point changes;
  for (std::size_t m = 0; m < fine.size(); ++m) {
    if (!std::isfinite(coarse[m] - fine[m])) continue;
    values.push_back(fine[m]);
    changes.push_back(coarse[m] - fine[m]);
  }
  if (values.size() < 8) return 0;
  const MeanAndSpread own(values);
  const auto beyond_chance = [](const Point& differences) {
    const MeanAndSpread all(differences);
    return std::max(0.0, std::abs(all.mean) - 3 * all.sd / std::sqrt(static_cast<double>(differences.size())));
  };
  Point widenings;
  for (std::size_t m = 0; m < values.size(); ++m)
    widenings.push_back(std::abs(values[m] + changes[m] - own.mean) - std::abs(values[m] - own.mean));
  const double shift = std::max(beyond_chance(changes), beyond_chance(widenings));
  // A method of weak order 1 still has a quarter of the error.
  return shift > 0 ? shift / 0.75 / std::max({std::abs(own.mean), own.sd, least}) : 0;
}

} // namespace

std::optional<Accuracy> check_statistics(const Model& model, const Plan& plan, Backend& backend,
                                         const Monitor& monitor) {
  Design design = plan.design;
  const std::uint64_t members = design.members;
  const std::uint64_t room = std::clamp<std::uint64_t>((std::uint64_t{1} << 22) / plan.width(), 2, checked_paths);
  // Numbers beyond the last member repeat its inputs with other paths. A table has no such rows.
  const std::uint64_t count = design.table ? std::min(members, room) : room;
  design.picks.clear();
  for (std::uint64_t i = 0, each = std::max<std::uint64_t>(members / count, 1); i < count; ++i)
    design.picks.push_back(i * each + kernel::random_bits(1, i) % each);
  if (count < 8) return std::nullopt;
  const Results coarse = collect(Plan(model, plan.settings, design), backend, monitor);
  const Results fine = collect(Plan(model, finer_than(plan.settings), design), backend, monitor);

  Accuracy accuracy;
  accuracy.members = count;
  const kernel::Columns& columns = plan.columns();
  const auto judge = [&](unsigned column, const std::string& name) {
    // Of a state that has run down to a boundary at 0, only rounding is left.
    const std::optional<Variable> state = model.find(name);
    const std::optional<Expr> start = state && state->is_state ? model.states[state->index].initial : std::nullopt;
    const double shift =
        shift_between(coarse.column(column), fine.column(column), start ? 1e-6 * std::abs(model.value(*start)) : 0);
    if (shift > accuracy.error || accuracy.output.empty())
      std::tie(accuracy.error, accuracy.output) = std::pair(shift, name);
  };
  judge(columns.time(), plan.time_name());
  for (unsigned i = 0; i < columns.states + columns.measures; ++i)
    judge(columns.state(i), i < columns.states ? plan.state_names[i] : plan.measure_names[i - columns.states]);
  if (accuracy.error <= large_shift) return accuracy;
  const Remedy remedy = refinement(plan.settings, std::min(3 * accuracy.error / large_shift, 100.0));
  accuracy.suggested_step = remedy.settings.dt;
  accuracy.warning = fmt::format("the mean or the spread of {} has an estimated relative error of {:.1e}; try {}",
                                 accuracy.output, accuracy.error, remedy.options);
  return accuracy;
}

} // namespace shoal
