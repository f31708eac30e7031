// What the reports of equilibria, bifurcations and pictures share.
#pragma once

#include <shoal/host/commands/report.hpp>

namespace shoal::commands {

Json complex_json(const std::vector<std::complex<double>>& values);
void add_box(Json& report, const Model& model, const Box& box);

std::string equilibria_text(const EquilibriaOutcome& outcome);
std::string bifurcation_text(const BifurcationOutcome& outcome);

} // namespace shoal::commands
