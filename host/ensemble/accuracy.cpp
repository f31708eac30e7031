// Compares a spread of members with the same members at half the step.
#include <shoal/host/ensemble/accuracy.hpp>

#include <shoal/host/base/option_name.hpp>
#include <shoal/host/ensemble/results.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

class Comparison {
public:
  Comparison(const Plan& plan, const Results& coarse, const Results& fine, const Results& start)
      : plan_(plan), coarse_(coarse), fine_(fine), start_(start) {}

  std::optional<Accuracy> run() {
    bool compared = false;
    for (std::size_t m = 0; m < fine_.members(); ++m) {
      if (coarse_.failed(m) && fine_.failed(m)) continue;
      // Running out of steps is what the user asked for, not an error of the step.
      if (coarse_.status(m) == kernel::max_steps || fine_.status(m) == kernel::max_steps) continue;
      compared = true;
      if (coarse_.status(m) != fine_.status(m)) note(m, INFINITY, "the status");
      else compare_member(m);
    }
    worst_.members = fine_.members();
    return compared ? std::optional(worst_) : std::nullopt;
  }

private:
  void note(std::size_t m, double error, const std::string& output) {
    if (error <= worst_.error && !worst_.output.empty()) return;
    worst_.error = error;
    worst_.output = output;
    worst_.member = m;
  }

  /// `floor` keeps a value that happens to be near zero from making a small error look large.
  void compare(std::size_t m, unsigned column, double floor, const std::string& output) {
    const double a = coarse_.column(column)[m];
    const double b = fine_.column(column)[m];
    if (!std::isfinite(a) || !std::isfinite(b)) return;
    note(m, a == b ? 0 : std::abs(a - b) / std::max({std::abs(b), floor, plan_.settings.atol}), output);
  }

  void compare_member(std::size_t m) {
    const kernel::Columns& columns = plan_.columns();
    double largest = 0;
    for (unsigned i = 0; i < columns.states; ++i) largest = std::max(largest, std::abs(fine_.state(i)[m]));
    compare(m, columns.time(), plan_.settings.span() / 100, plan_.time_name());
    for (unsigned i = 0; i < columns.states; ++i) {
      double size = std::max(largest / 10, std::abs(start_.state(i)[m]));
      for (unsigned save = 0; save < columns.saves; ++save) size = std::fmax(size, std::abs(fine_.saved(save, i)[m]));
      compare(m, columns.state(i), size / 100, plan_.state_names[i]);
      for (unsigned save = 0; save < columns.saves; ++save)
        compare(m, columns.saved(save, i), size / 100, plan_.state_names[i]);
    }
    for (unsigned i = 0; i < columns.measures; ++i) {
      double size = 1e-3 * largest;
      for (const double value : fine_.measure(i))
        if (std::isfinite(value)) size = std::max(size, std::abs(value));
      compare(m, columns.measure(i), size / 100, plan_.measure_names[i]);
    }
  }

  const Plan& plan_;
  const Results &coarse_, &fine_, &start_;
  Accuracy worst_;
};

/// The nearest of 1, 2 and 5 times a power of ten that is no larger.
double round_step(double step) {
  const double unit = std::pow(10.0, std::floor(std::log10(step)));
  const double digit = step / unit;
  if (digit >= 4.999) return tidy(5 * unit);
  return tidy(digit >= 1.999 ? 2 * unit : unit);
}

std::string advice(const SolverSettings& settings, Accuracy& accuracy) {
  const char* chaos =
      accuracy.error > 0.1 && std::isfinite(accuracy.error)
          ? ". If the model is chaotic, no setting makes a long trajectory exact, though its statistics may hold"
          : "";
  if (settings.method->adaptive)
    return fmt::format("try {} {}{}", option_name(fmt::format("--rtol {:.0e}", std::max(settings.rtol / 1000, 1e-14))),
                       option_name(fmt::format("--atol {:.0e}", settings.atol / 1000)), chaos);
  const double shrink = std::pow(large_error / 30 / std::min(accuracy.error, 1.0), 1.0 / settings.method->order);
  accuracy.suggested_step = round_step(std::min(settings.dt, settings.span()) * std::min(shrink, 0.5));
  return fmt::format("try {} or {}{}{}", option_name(fmt::format("--dt {}", *accuracy.suggested_step)),
                     option_name("--method tsit5"),
                     std::isinf(accuracy.error) ? " (rosenbrock if the model is stiff)" : "", chaos);
}

} // namespace

std::vector<std::uint64_t> spread_of(const Plan& plan) {
  const std::uint64_t members = plan.design.members;
  const std::uint64_t by_memory = std::max<std::uint64_t>(2, (std::uint64_t{1} << 21) / plan.width());
  const std::uint64_t count = std::min({members, by_memory, std::clamp<std::uint64_t>(members / 512, 16, 128)});
  std::vector<std::uint64_t> picks;
  for (std::uint64_t i = 0; i < count; ++i)
    picks.push_back(i * (members / count) + i * (members % count) / count +
                    kernel::random_bits(1, i) % (members / count));
  picks.front() = 0;
  picks.back() = members - 1;
  return picks;
}

std::optional<Accuracy> check_accuracy(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor) {
  if (plan.is_map || plan.settings.span() == 0) return std::nullopt;
  Design design = plan.design;
  design.picks = spread_of(plan);
  design.derivatives = false;
  Backend& solver = backend.cpu() ? *backend.cpu() : backend; // So few members would leave a GPU idle.
  const auto solve = [&](const SolverSettings& settings) {
    return collect(Plan(model, settings, design), solver, monitor.silent());
  };

  SolverSettings wide = plan.settings;
  wide.precision = Precision::float64;
  SolverSettings finer = wide;
  finer.dt = std::min(finer.dt, finer.span()) / 2;
  finer.rtol = std::max(finer.rtol / 64, 1e-15);
  finer.atol /= 64;
  finer.max_steps = std::min(finer.max_steps, UINT64_MAX / 4) * (finer.method->adaptive ? 4 : 2);
  SolverSettings standing = plan.settings;
  standing.time.end = standing.after = standing.time.start;
  standing.save_times.resize(std::min<std::size_t>(standing.save_times.size(), 1));

  const Results fine = solve(finer);
  const Results start = solve(standing);
  std::optional<Accuracy> accuracy = Comparison(plan, solve(plan.settings), fine, start).run();
  if (!accuracy) return accuracy;
  // Richardson: the finer solution still has 2^-order of the error.
  if (!finer.method->adaptive) accuracy->error /= 1 - std::exp2(-finer.method->order);
  accuracy->member = design.picks[accuracy->member];
  if (accuracy->error <= large_error) return accuracy;

  const std::string finding =
      std::isinf(accuracy->error)
          ? fmt::format("member {} ends with another status when it is solved more finely", accuracy->member)
          : fmt::format("{} of member {} has an estimated relative error of {:.1e}", accuracy->output, accuracy->member,
                        accuracy->error);
  const std::optional<Accuracy> in_double =
      plan.settings.precision == Precision::float32 ? Comparison(plan, solve(wide), fine, start).run() : accuracy;
  accuracy->warning = in_double && in_double->error < accuracy->error / 10
                          ? finding + ", mostly from rounding; try " + option_name("--precision double")
                          : fmt::format("{}; {}", finding, advice(plan.settings, *accuracy));
  return accuracy;
}

} // namespace shoal
