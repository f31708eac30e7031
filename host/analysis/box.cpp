// Reads, completes and words boxes.
#include <shoal/host/analysis/box.hpp>

#include <shoal/host/analysis/newton.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/formats.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <random>

namespace shoal {
namespace {

/// The next of 1, 2 and 5 times a power of ten.
double round_reach(double reach) {
  const double unit = std::pow(10.0, std::floor(std::log10(reach)));
  for (const double digit : {1, 2, 5})
    if (digit * unit >= reach * 0.999) return digit * unit;
  return 10 * unit;
}

/// For each state, the largest size that it has at a simple equilibrium.
Point equilibrium_sizes(const Model& model) {
  const std::size_t n = model.states.size();
  Point sizes(n);
  const std::vector<Expr> nodes = model.graph.reachable(model.rates());
  // A periodic function has equilibria at every distance.
  const bool periodic =
      std::ranges::any_of(nodes, [&](Expr e) { return model.graph[e].op >= Op::sin && model.graph[e].op <= Op::tan; });
  if (periodic || n > 30 || !analysis::is_autonomous(model)) return sizes;
  std::mt19937 random(1);
  for (int exponent = -9; exponent <= 12; ++exponent) {
    const double reach = std::pow(10.0, exponent);
    const analysis::System system(model, Box(n, {-reach, reach}));
    for (int attempt = 0; attempt < 6; ++attempt) {
      const auto root = analysis::find_root(system, system.random_point(random), {}, 30);
      if (!root || root->cwiseAbs().maxCoeff() > 3 * reach ||
          analysis::null_space(system.balanced_jacobian(*root), 1e-7).cols() > 0)
        continue;
      for (std::size_t i = 0; i < n; ++i)
        if (std::abs((*root)[i]) > 1e-4 * reach) sizes[i] = std::max(sizes[i], std::abs((*root)[i]));
    }
  }
  return sizes;
}

void guess_ranges(const Model& model, ChosenBox& chosen, double least_reach) {
  Point sizes = equilibrium_sizes(model);
  for (std::size_t i = 0; i < sizes.size(); ++i)
    if (const auto& initial = model.states[i].initial) sizes[i] = std::fmax(sizes[i], std::abs(model.value(*initial)));
  const double largest = std::ranges::max(sizes);
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    double reach = 1.5 * (sizes[i] > 0 ? sizes[i] : largest);
    if (reach == 0 || reach > 0.01) reach = std::max(reach, least_reach);
    if (chosen.guessed[i]) chosen.box[i] = {-round_reach(reach), round_reach(reach)};
  }
}

} // namespace

std::size_t state_named(const Model& model, const std::string& name, const std::string& option) {
  const Variable variable = model.require(name, option);
  if (!variable.is_state)
    throw InputError(
        fmt::format("{}: {} is a parameter; the states are {}", option, quote(name), list_names(model.state_names())));
  return variable.index;
}

std::pair<std::string, Range> parse_range(const std::string& text) {
  const std::size_t equals = text.find('=');
  const std::vector<std::string> ends = split(text.substr(equals + 1), ':');
  const std::string origin = option_name("--range") + " " + quote(text);
  if (equals == std::string::npos || ends.size() != 2)
    throw InputError(origin + ": write it like " + option_name("--range x=0:8"));
  return {std::string(trim(text.substr(0, equals))),
          {parse_constant(ends[0], origin), parse_constant(ends[1], origin)}};
}

ChosenBox choose_box(const Model& model, const GivenRanges& given, double least_reach) {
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
    if (!(upper - lower > 1e-12 * std::abs(upper))) refuse("empty");
    if (!(upper - lower < 1e150)) refuse("too wide; the limit is 1e150");
  }
  if (std::ranges::count(chosen.guessed, true) > 0) guess_ranges(model, chosen, least_reach);
  return chosen;
}

Point starting_point(const Model& model, const Box& box) {
  Point point;
  for (const State& state : model.states)
    point.push_back(state.initial ? model.value(*state.initial) : box[point.size()].middle());
  return point;
}

std::array<std::size_t, 2> choose_axes(const Model& model, const std::vector<std::string>& names) {
  if (names.empty())
    return model.axes.value_or(std::array<std::size_t, 2>{0, std::min<std::size_t>(1, model.states.size() - 1)});
  const std::array axes = {state_named(model, names.front(), option_name("--axes")),
                           state_named(model, names.back(), option_name("--axes"))};
  if (names.size() > 2 || (axes[0] == axes[1] && model.states.size() > 1))
    throw InputError(option_name("--axes") + " takes two different states, such as " + option_name("--axes x,y"));
  return axes;
}

std::string box_text(const Model& model, const Box& box) {
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < model.states.size(); ++i)
    parts.push_back(fmt::format("{} = {:.7g}:{:.7g}", model.states[i].name, box[i].lower + 0.0, box[i].upper + 0.0));
  return list_names(parts);
}

} // namespace shoal
