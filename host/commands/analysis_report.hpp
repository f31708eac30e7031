// The results of analysis as JSON and as text.
#pragma once

#include <shoal/host/analysis/bifurcation.hpp>
#include <shoal/host/analysis/plane.hpp>
#include <shoal/host/commands/report.hpp>

namespace shoal::cli {

void add_box(Json& report, const Model& model, const Box& box);
void add_equilibria(Json& report, const Model& model, const Equilibria& all);
void add_plane(Json& report, const Model& model, const Plane& plane, const Nullclines& nullclines);
void add_branches(Json& report, const Model& model, const Branches& found);

std::string equilibria_text(const Model& model, const Box& box, const Equilibria& all);
std::string branches_text(const Model& model, const Branches& found);

/// "(1, 2.5)".
std::string point_text(const Point& point);

} // namespace shoal::cli
