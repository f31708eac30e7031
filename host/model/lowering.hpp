// Restates events that wait, compete or fire at an instant as plain ones, which is all that an integrator knows.
#pragma once

#include <shoal/host/model/model.hpp>

namespace shoal {

/// Whether an event has a delay, a priority or a value from its trigger, or can be cancelled. All the model's events
/// then wait in queues, and run one at a time.
bool has_queues(const Model& model);

/// The parts of an event's condition that have the form `t == e`.
std::vector<Expr> instants_of(const Model& model, const Event& event);

/// Whether a firing, or the choice between two, depends on a random draw.
bool has_random_events(const Model& model);

/// A model whose events have none of those features. After the stated parameters it has the run's start and its
/// direction (1 or -1), which the user of this must supply, and then the constants in which the events keep their
/// records. It is made where a run needs it, so no result ever shows them.
struct LoweredModel {
  static constexpr std::size_t run_parameters = 2;
  Model model;
  /// The number, from 1, of the stated event whose queue has overflowed, or minus that of one whose delay was
  /// undefined. Either fails the member. Else it is 0.
  Expr fault = 0;
};

/// Nothing if the events are plain already. `epsilon` is that of the run's precision. A run `with_derivatives`
/// keeps each firing's own time too, since firings of one instant may move differently with the inputs.
std::optional<LoweredModel> lower_events(const Model& model, double epsilon, bool with_derivatives = false);

} // namespace shoal
