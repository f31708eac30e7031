// Writes an SBML model's events in the model language.
#pragma once

#include <shoal/host/formats/sbml/quantities.hpp>

namespace shoal::sbml {

std::string event_statements(const Document& document, Quantities& quantities);

} // namespace shoal::sbml
