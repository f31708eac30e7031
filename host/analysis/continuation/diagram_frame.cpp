// The frame of a bifurcation diagram: the parameter's range, and the boxes that hold the states all along it.
#include <shoal/host/analysis/continuation/bifurcation.hpp>

#include <shoal/host/analysis/continuation/asinh_scaling.hpp>
#include <shoal/host/analysis/framing/chosen_box.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {

double Branches::at(double fraction) const {
  return analysis::spans_decades(range) ? range.lower * std::pow(range.upper / range.lower, fraction)
                                        : std::lerp(range.lower, range.upper, fraction);
}

double Branches::fraction(double value) const {
  return analysis::spans_decades(range) ? std::log(value / range.lower) / std::log(range.upper / range.lower)
                                        : (value - range.lower) / range.width();
}

Branches frame_branches(const Model& model, const Vary& along, const GivenRanges& ranges) {
  constexpr double near_lower_end = 0.013; // The end itself is often 0, where the model degenerates.
  const Variable variable = model.require(along.name, option_name("--vary"));
  const auto* grid = std::get_if<Grid>(&along.values);
  if (variable.is_state)
    throw InputError(fmt::format("{}: {} is a state, and equilibria change only with a parameter",
                                 option_name("--vary"), quote(along.name)));
  if (!grid || grid->first == grid->last || grid->count < 2)
    throw InputError(fmt::format("a bifurcation diagram needs a grid with two different ends, such as {}",
                                 option_name("--vary " + along.name + "=0:4:400")));

  Branches found;
  found.parameter = variable.index;
  found.range = {std::min(grid->first, grid->last), std::max(grid->first, grid->last)};
  // The model's own ranges, and those that are guessed, may move with the parameter.
  bool guessed = false;
  const auto join = [](Box& box, const Box& more) { box = box.empty() ? more : joined(box, more); };
  for (const double fraction : {near_lower_end, 0.25, 0.5, 0.75, 1.0}) {
    Model fixed = model;
    fixed.set(variable, found.at(fraction));
    const ChosenBox chosen = choose_box(fixed, ranges);
    guessed = chosen.is_guessed();
    join(found.box, chosen.box);
    for (State& state : fixed.states) state.range.reset();
    Box own = std::ranges::count(chosen.guessed, false) == 0 ? chosen.box : choose_box(fixed, {}).box;
    for (std::size_t i = 0; i < own.size(); ++i)
      if (own[i].width() > chosen.box[i].width() || !chosen.box[i].contains(own[i].middle())) own[i] = chosen.box[i];
    join(found.own_box, own);
  }
  if (guessed) found.notes.push_back("no range was given, so the box is " + box_text(model, found.box));
  return found;
}

} // namespace shoal
