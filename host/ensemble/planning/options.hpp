// How to solve. What is left unset comes from the model, or has a default.
#pragma once

#include <shoal/host/base/tidy.hpp>
#include <shoal/host/codegen/functor.hpp>
#include <shoal/host/ensemble/planning/members.hpp>

#include <cmath>

namespace shoal {

using options::TimeSpan;

constexpr double least_rtol(Precision precision) { return precision == Precision::float32 ? 1e-6 : 1e-14; }
constexpr double least_atol(Precision precision) { return precision == Precision::float32 ? 1e-30 : 1e-290; }

struct RunOptions {
  Members members;
  std::optional<TimeSpan> time;
  std::optional<double> dt; ///< For an adaptive method, the first step.
  std::optional<double> max_dt;
  std::string method;
  std::optional<double> rtol, atol;
  std::optional<std::uint64_t> max_steps;
  std::optional<double> after;
  std::optional<double> save_every;
  std::vector<double> save_at;
  Precision precision = Precision::float64;
  bool auto_precision = false; ///< A study may turn double precision into single, after a trial.
};

/// The options as they are really used.
struct SolverSettings {
  const Method* method = nullptr;
  Precision precision = Precision::float64;
  TimeSpan time;
  double dt = 0; ///< 0 lets an adaptive method choose.
  double max_dt = INFINITY;
  double rtol = 0, atol = 0;
  bool scales_atol = false; ///< A state below 1 gets `atol` times its size.
  std::uint64_t max_steps = 0;
  /// With noise: how many times the blocks of a Brownian path are halved into steps.
  std::optional<int> halvings;
  bool automatic = false;      ///< `auto` has chosen the method.
  bool auto_precision = false; ///< And likewise the precision.
  /// If not 0, a member that needs more steps than this is taken to be stiff, and is solved again by the stiff method.
  std::uint64_t stiff_after = 0;
  double after = 0;
  std::vector<double> save_times;
  std::vector<std::string> warnings;

  [[nodiscard]] double direction() const { return time.end < time.start ? -1 : 1; }
  [[nodiscard]] double elapsed(double t) const { return (t - time.start) * direction(); }
  [[nodiscard]] double span() const { return elapsed(time.end); }
  /// The order of Taylor's method at this tolerance.
  [[nodiscard]] int taylor_order() const;
  /// The number of steps of length `step` that cover the span, the last perhaps shortened.
  [[nodiscard]] double steps_of(double step) const;
};

/// Fills in the defaults and checks every value.
SolverSettings settle(const Model& model, const RunOptions& options);

} // namespace shoal
