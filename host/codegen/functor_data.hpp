// A functor as data: all that the kernels need to know of a model in one run, in no language.
#pragma once

#include <shoal/host/codegen/jacobian.hpp>
#include <shoal/host/codegen/methods.hpp>
#include <shoal/host/codegen/series.hpp>
#include <shoal/host/model/model.hpp>
#include <shoal/kernels/canvas.hpp>
#include <shoal/kernels/job.hpp>

#include <algorithm>
#include <variant>

namespace shoal {

enum class Precision : std::uint8_t { float64, float32 };

/// One input that differs between members.
struct KernelInput {
  Variable variable;
  /// Functions of `kernels/math/sampling.hpp`. With no `source`, the host supplies the values.
  std::string_view source, distribution;
};

/// Everything that changes a kernel's code. Values of parameters, the span and the step do not.
struct KernelSpec {
  const Method* method = nullptr;
  Precision precision = Precision::float64;
  std::vector<KernelInput> inputs;
  bool saves = false;
  std::size_t tangents = 0; ///< By so many inputs a member differentiates at once.
  bool captures = false;
  std::optional<std::array<int, 2>> plotted; ///< The states that are rasterised; -1 is time.
  kernel::Shade shade = kernel::Shade::none;
  bool scales_atol = false;
  enum class Section : std::uint8_t { none, condition, strobe };
  Section section = Section::none;
  bool logs_section = false;
  bool turns = false; ///< A plotted or captured state is an angle.
};

/// The arguments of the kernels' observers of the same names.
namespace observing {

struct Tangent {};
/// Accumulators of one type, which stand together.
struct Several {
  std::string_view type; ///< As in `reduction_kinds()`.
  std::size_t first, count;
};
struct Measures {
  std::size_t outputs;
  bool smooth_signals;
  std::vector<Several> accumulators;
};
struct Passage {
  std::size_t conditions;
};
struct Saving {
  std::size_t traced;
};
struct Section {
  bool strobe;
};
struct SectionLog {};
struct Rasteriser {
  std::array<int, 2> plotted;
  kernel::Shade shade;
  bool curved, jumps, turns, dots;
};
struct Capture {
  bool turns, at_steps;
};

} // namespace observing

using ObserverData = std::variant<observing::Tangent, observing::Measures, observing::Passage, observing::Saving,
                                  observing::Section, observing::SectionLog, observing::Rasteriser, observing::Capture>;

enum class LimiterKind : std::uint8_t { timed_switches, timed_events, forcing, domain_edges };

/// The fields of `kernel::Event`, and the event's functions.
struct EventData {
  Trigger trigger;
  std::size_t source; ///< Its condition, or the constant that holds its first time.
  int status;         ///< That it gives its member.
  bool initially;
  Code act, reschedule;

  [[nodiscard]] bool is_timed() const { return trigger != Trigger::when && trigger != Trigger::once; }
};

/// The arguments of `kernel::Switches`. The sliding ones come first, then the other located ones, then the timed.
struct SwitchesData {
  std::size_t sliding = 0, located = 0;
  int depth = 0;
  std::vector<bool> is_floor; ///< Of each.
};

/// Counts and truths with the names of `kernel::FunctorDefaults` mean the same as there.
struct FunctorData {
  const Method* method = nullptr; ///< The one asked for, or its substitute.
  std::string warning;

  Graph graph;                 ///< Over the model's parameters, then the start time, the direction and the span.
  std::vector<Expr> equations; ///< The rates before they are optimised.
  std::vector<Expr> uniforms;  ///< For `Settings::uniform`.
  std::vector<Expr> shared;    ///< For `Job::shared_values`: the initial states, and then the `shared` cells.
  std::vector<KernelInput> inputs;

  std::size_t states = 0, constants = 0, tangents = 0, signals = 0, conditions = 0, noises = 0;
  std::size_t followed_states = 0;
  std::size_t transcendentals = 0; ///< How many the rates compute.
  bool is_map = false, adaptive = false, single = false;
  bool autonomous = false, stays_non_finite = false, rough_integrands = false, scales_tolerance = false;
  bool random = false;
  bool draws_in_rates = false;
  bool has_noise = false;           ///< The stepper is stochastic, even if there are no `noises`.
  bool has_transcendentals = false; ///< The equations call functions such as `sin`.
  bool has_events = false;          ///< Or switches.
  bool watches = false;             ///< There are events, measures or saves to look after in the step loop.
  bool plots = false;
  bool unrolled = false;   ///< Loops over the states are written out.
  bool long_lists = false; ///< Loops over the events, measures and inputs are not.

  SwitchesData switches;
  std::vector<EventData> events;
  std::vector<std::size_t> sources; ///< Of each accumulator: its signal, condition or integrand.
  std::vector<LimiterKind> limiters;
  std::vector<ObserverData> observers;

  // The functions. Those that the run does not need are empty.
  Code rates, guards, approach, longest_step, section, scales;
  Code subtract_jacobian;
  SparseElimination sparse;
  SeriesCode expand;
  Code diffusion_increments, variance_rates, bridge_corrections;
  Code watch, trace, report;
  std::vector<Code> integrate; ///< Each integrand.
  Code set_up;                 ///< It runs after the states have got their `shared` values.

  template <class Kind> [[nodiscard]] bool has_observer() const {
    return std::ranges::any_of(observers, [](const ObserverData& one) { return std::holds_alternative<Kind>(one); });
  }
};

FunctorData describe_functor(const Model& model, const KernelSpec& spec);

} // namespace shoal
