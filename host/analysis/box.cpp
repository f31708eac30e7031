// Reads and words boxes.
#include <shoal/host/analysis/box.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/formats.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {

std::size_t state_named(const Model& model, const std::string& name, const std::string& option) {
  const Variable variable = model.require(name, option);
  if (!variable.is_state)
    throw InputError(
        fmt::format("{}: {} is a parameter; the states are {}", option, quote(name), list_names(model.state_names())));
  return variable.index;
}

std::pair<std::string, Range> parse_range(const std::string& text, std::string_view option) {
  const std::size_t equals = text.find('=');
  const std::vector<std::string> ends = split(text.substr(equals + 1), ':');
  const std::string origin = option_name(option) + " " + quote(text);
  if (equals == std::string::npos || ends.size() != 2)
    throw InputError(origin + ": write it like " + option_name(std::string(option) + " x=0:8"));
  return {std::string(trim(text.substr(0, equals))),
          {parse_constant(ends[0], origin), parse_constant(ends[1], origin)}};
}

Box joined(Box box, const Box& other) {
  for (std::size_t i = 0; i < box.size(); ++i) box[i] = box[i].joined(other[i]);
  return box;
}

bool has_initial_values(const Model& model) {
  return std::ranges::all_of(model.states, [](const State& state) { return state.initial.has_value(); });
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
