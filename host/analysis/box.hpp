// Points and boxes in state space.
#pragma once

#include <shoal/host/model/model.hpp>

#include <optional>
#include <string>
#include <vector>

namespace shoal {

/// Ranges that the user gave, by state.
using GivenRanges = std::vector<std::pair<std::string, Range>>;

/// Reads `x=0:8`.
std::pair<std::string, Range> parse_range(const std::string& text, std::string_view option);

/// Whether every state has one.
bool has_initial_values(const Model& model);

/// The initial values, or the middle of the box for a state that has none.
Point starting_point(const Model& model, const Box& box);

/// The smallest box that holds both.
Box joined(Box box, const Box& other);

/// The state of that name, or an `InputError` that starts with `option`.
std::size_t state_named(const Model& model, const std::string& name, const std::string& option);

/// The two states that `names` gives, by default the model's or the first two; the same one twice if the model has no
/// other.
std::array<std::size_t, 2> choose_axes(const Model& model, const std::vector<std::string>& names);

/// "x = 0:8, y = -1:1".
std::string box_text(const Model& model, const Box& box);

} // namespace shoal
