// Completes the ranges that were given to a box.
#include <shoal/host/analysis/framing/chosen_box.hpp>

#include <shoal/host/analysis/framing/framing.hpp>
#include <shoal/host/analysis/roots/conservation_laws.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal {

namespace {

/// The equations of a reaction network have far and negative equilibria that its own species can never reach.
void keep_to_amounts(const Model& model, ChosenBox& chosen) {
  const std::vector<std::optional<double>> largest = analysis::largest_amounts(model);
  for (std::size_t i = 0; i < largest.size(); ++i) {
    if (!chosen.guessed[i] || !largest[i]) continue;
    const Range reachable = analysis::on_round_numbers({0, *largest[i]});
    Range& range = chosen.box[i];
    range = {std::max(range.lower, reachable.lower), std::min(range.upper, reachable.upper)};
    if (!(range.width() > 0)) range = reachable;
  }
}

} // namespace

ChosenBox choose_box(const Model& model, const GivenRanges& given, bool far_equilibria) {
  constexpr double least_relative_width = 1e-12;
  constexpr double widest = 1e150; // Its square is still finite.
  ChosenBox chosen;
  for (const State& state : model.states) {
    chosen.box.push_back(state.range ? Range{model.value(state.range->first), model.value(state.range->second)}
                                     : Range{-1, 1});
    chosen.guessed.push_back(!state.range);
  }
  for (const auto& [name, range] : given) {
    std::vector<std::size_t> named;
    for (std::size_t i = 0; i < model.states.size(); ++i)
      if (model.states[i].name.starts_with(name + "[")) named.push_back(i);
    if (named.empty()) named.push_back(state_named(model, name, option_name("--range")));
    for (const std::size_t i : named) {
      chosen.box[i] = range;
      chosen.guessed[i] = false;
    }
  }
  for (std::size_t i = 0; i < chosen.box.size(); ++i) {
    const auto [lower, upper] = chosen.box[i];
    const auto refuse = [&, range = chosen.box[i]](const char* fault) {
      throw InputError(
          fmt::format("the range {}:{} of {} is {}", range.lower, range.upper, quote(model.states[i].name), fault));
    };
    if (lower > upper) refuse("reversed; put the lower end first");
    if (!(upper - lower > least_relative_width * std::abs(upper))) refuse("empty");
    if (!(upper - lower < widest)) refuse("too wide; the limit is 1e150");
  }
  std::vector<std::optional<Range>> known = circles_of(model);
  for (std::size_t i = 0; i < known.size(); ++i) {
    if (!chosen.guessed[i]) known[i] = chosen.box[i];
    if (known[i]) chosen.box[i] = *known[i];
    chosen.guessed[i] = !known[i];
  }
  if (!chosen.is_guessed()) return chosen;
  const analysis::DomainEstimate estimate = analysis::estimate_domain(model, known);
  chosen.box = analysis::framed(model, estimate, known, far_equilibria);
  chosen.left_out = estimate.left_out;
  keep_to_amounts(model, chosen);
  return chosen;
}

} // namespace shoal
