// A model restated for one run: which parameters vary, what the step loop must watch, and what it reports.
#pragma once

#include <shoal/host/codegen/diffusion.hpp>
#include <shoal/host/codegen/functor_data.hpp>
#include <shoal/host/codegen/switches.hpp>

namespace shoal {

/// In its graph a `parameter` is the same for all members. One that varies has become an `input`, one
/// that events change is `held`, and one that follows from those has given way to its definition. In a flow, all that
/// the step loop evaluates has the modes of switches in place of its jumps.
struct Specialised {
  struct Action {
    Expr target; ///< A `state` or a `held` leaf.
    Expr value;
  };
  struct Handler {
    Trigger trigger;
    Expr source; ///< The condition, or the elapsed time of the first firing.
    std::vector<Action> actions;
    bool stops;
    std::optional<Expr> next = {}; ///< See `Firings`.
    bool initially = false, fails = false;
  };

  struct Accumulator {
    std::string_view type; ///< In `kernels/observers/accumulators.hpp`.
    std::size_t source;    ///< Its signal, condition or integrand.

    bool operator==(const Accumulator&) const = default;
  };

  Graph graph;
  std::vector<Expr> rates, initial;
  NoiseColumns noises;      ///< The rates are then the drifts of Itô equations.
  std::vector<Expr> traced; ///< The formulas that are saved with the states.
  std::unordered_map<Expr, Expr> held_initial;
  std::vector<Handler> events;
  Slots signals, conditions, integrands;
  std::vector<Accumulator>
      accumulators;          ///< Sorted by their types. Number i gives the `reduction` leaves 2i+1 and 2i+2.
  std::vector<Expr> outputs; ///< The `reduction` leaf 0 is NaN for a failed member, else zero.

  std::optional<SwitchFinder> switches; ///< Of a flow.
  std::optional<Expr> longest_step;
  std::optional<Expr> section; ///< Positive where its condition holds.
  std::vector<Expr> scales;    ///< See `state_scales`.

  Specialised(const Model& stated, const KernelSpec& spec);
  Specialised(const Specialised&) = delete;
  Specialised& operator=(const Specialised&) = delete;

  /// A number that is positive where the condition holds and passes through zero where it changes.
  Expr event_function(Expr condition);

private:
  /// The `parameter` leaves that follow the model's own.
  enum class Run : std::uint8_t { start, direction, span };
  Expr of_run(Run which) { return graph.leaf(Op::parameter, stated_parameters_ + static_cast<std::size_t>(which)); }

  void add_noise(const Model& model, Rewriter& running);
  void find_switches(const Model& model, const KernelSpec& spec);
  void add_measures(const Model& model, Rewriter& running, const std::vector<Expr>& parameters);
  Expr reduction(const Reduction& wanted, Expr argument);
  Expr locked(Expr e);
  Expr locked_condition(Expr condition) { return switches ? switches->lock_condition(condition) : condition; }
  void estimate_scales(Expr span);
  void bound_steps(const KernelSpec& spec);

  std::size_t stated_parameters_;
  std::vector<Expr> smooth_; ///< What has been locked, without its safeguards.
};

} // namespace shoal
