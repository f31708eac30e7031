// SBML's events, in terms of the model language's own.
#pragma once

#include <shoal/host/formats/sbml/quantities.hpp>

namespace shoal::sbml {

/// Their statements. `state` is any state's name: it is made undefined, and the member fails, if a queue runs over.
std::string event_statements(const Document& document, Quantities& quantities, const std::string& state);

} // namespace shoal::sbml
