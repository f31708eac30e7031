// The results of analysis as tables that a student can read.
#include <shoal/host/commands/report.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/io/table_format.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::commands {
namespace {

using TextRows = std::vector<std::vector<std::string>>;

std::string short_number(double value) { return fmt::format("{:.7g}", value + 0.0); }

std::string point_text(const Point& point) {
  std::vector<std::string> parts;
  for (const double value : point) parts.push_back(short_number(value));
  return "(" + list_names(parts) + ")";
}

std::string points_text(const std::vector<Point>& points) {
  std::vector<std::string> parts;
  for (const Point& point : points) parts.push_back(point_text(point));
  return parts.size() > 3 ? counted(parts.size(), "direction") : fmt::format("{}", fmt::join(parts, " and "));
}

std::string eigenvalues_text(const Equilibrium& one) {
  std::vector<std::string> parts;
  for (const std::complex<double> value : one.eigenvalues) {
    if (value.imag() == 0) parts.push_back(short_number(value.real()));
    if (value.imag() > 0)
      parts.push_back((value.real() == 0 ? "±" : short_number(value.real()) + " ± ") + short_number(value.imag()) +
                      "i");
  }
  if (parts.size() > 6) parts.erase(parts.begin() + 6, parts.end())[-1] = "...";
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string remarks_on(const Equilibrium& one) {
  std::vector<std::string> parts;
  if (one.period) parts.push_back("period " + short_number(*one.period));
  if (one.decay_time) parts.push_back("decay time " + short_number(*one.decay_time));
  if (one.type == "saddle" && one.point.size() <= 3 && !one.stable_directions.empty())
    parts.push_back("in along " + points_text(one.stable_directions) + ", out along " +
                    points_text(one.unstable_directions));
  if (!one.reason.empty()) parts.push_back(one.reason);
  if (!one.proved) parts.emplace_back("not proved");
  return fmt::format("{}", fmt::join(parts, "; "));
}

std::string sum_text(const Model& model, const Point& weights) {
  std::string text;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) continue;
    text += text.empty() ? (weights[i] < 0 ? "-" : "") : weights[i] < 0 ? " - " : " + ";
    text += (std::abs(weights[i]) == 1 ? "" : short_number(std::abs(weights[i])) + "*") + model.states[i].name;
  }
  return text;
}

std::string manifold_text(const Model& model, const Equilibrium& one) {
  std::vector<std::string> constant;
  bool straight = true;
  for (std::size_t i = 0; i < one.point.size(); ++i) {
    double expected_gap = 0;
    const bool level = std::ranges::all_of(one.directions, [&](const Point& direction) { return direction[i] == 0; });
    for (const Point& sample : one.samples) {
      // Each direction is 1 in its own last state and 0 in the others'.
      double along = one.point[i];
      for (const Point& direction : one.directions) {
        const auto own = direction.rend() - std::find(direction.rbegin(), direction.rend(), 1.0) - 1;
        along += direction[i] * (sample[own] - one.point[own]);
      }
      expected_gap = std::max(expected_gap,
                              std::abs(sample[i] - along) / (1e-6 * (std::abs(along) + std::abs(one.point[i])) + 1e-9));
    }
    straight = straight && expected_gap < 1;
    if (level) constant.push_back(model.states[i].name + " = " + short_number(one.point[i]));
  }
  const std::array shapes =
      straight ? std::array{"A line", "A plane", "A flat set"} : std::array{"A curve", "A surface", "A manifold"};
  std::string text = fmt::format("{} of equilibria{}", shapes.at(std::min<std::size_t>(one.dimension, 3) - 1),
                                 one.dimension > 2 ? fmt::format(" of dimension {}", one.dimension) : "");
  if (straight && constant.size() + one.dimension == one.point.size() && !constant.empty())
    text += ", " + list_names(constant);
  else
    text += fmt::format(" through {}, {}along {}", point_text(one.point), straight ? "" : "there ",
                        points_text(one.directions));
  if (!one.ends.empty()) text += ", ending at " + points_text(one.ends);
  return text + ": " + one.attraction.text + ".\n";
}

/// With a column for each, since the states are many.
std::string steady_text(const Model& model, const Equilibria& all) {
  std::string text = "Steady states with the conserved sums of the initial values\n\n";
  TextRows rows = {{""}, {"type"}, {"stability"}};
  for (const State& state : model.states) rows.push_back({state.name});
  std::string spectra;
  for (const Equilibrium& one : all.found) {
    rows[0].push_back(std::to_string(rows[0].size()));
    rows[1].push_back(one.type);
    rows[2].push_back(one.stability);
    for (std::size_t i = 0; i < one.point.size(); ++i) rows[3 + i].push_back(short_number(one.point[i]));
    const std::string remarks = remarks_on(one);
    spectra += fmt::format("{}: eigenvalues {}{}{}\n", rows[0].back(), eigenvalues_text(one),
                           remarks.empty() ? "" : "; ", remarks);
  }
  text += all.found.empty() ? "None was found.\n" : aligned(rows) + "\n" + spectra + "\n";
  for (const Point& weights : all.conserved) text += sum_text(model, weights) + " is conserved.\n";
  return text + "The search is not complete: there may be others.\n";
}

std::string search_text(const Model& model, const Box& box, const Equilibria& all) {
  std::string text = fmt::format("{} in {}\n\n", model.is_map() ? "Fixed points" : "Equilibria", box_text(model, box));
  TextRows rows = {model.state_names()};
  rows[0].insert(rows[0].end(), {"type", "stability", "eigenvalues", "remarks"});
  std::string manifolds;
  for (const Equilibrium& one : all.found) {
    if (one.dimension > 0) {
      manifolds += manifold_text(model, one);
      continue;
    }
    std::vector<std::string>& row = rows.emplace_back();
    for (const double value : one.point) row.push_back(short_number(value));
    row.insert(row.end(), {one.type, one.stability, eigenvalues_text(one), remarks_on(one)});
  }
  if (rows.size() > 1) text += aligned(rows) + "\n";
  if (!manifolds.empty()) text += manifolds + "\n";
  for (const Point& weights : all.conserved) text += sum_text(model, weights) + " is conserved.\n";
  if (all.limit) text += "The initial values lead to " + point_text(*all.limit) + ".\n";
  if (all.complete)
    return text + (all.found.empty() ? "There is none: the box is proved empty.\n"
                                     : "The rest of the box is proved to hold no other.\n");
  text += "There may be others. These parts were searched from many starts, but not proved empty:\n";
  for (const Unresolved& part : all.unresolved)
    text += fmt::format("  {}: {}\n", box_text(model, part.box), part.reason);
  return text;
}

std::string branches_text(const Model& model, const Branches& found) {
  const std::string& name = model.parameters[found.parameter].name;
  std::string text = fmt::format("{} for {} = {}:{} in {}\n\n", model.is_map() ? "Fixed points" : "Equilibria", name,
                                 found.range.lower, found.range.upper, box_text(model, found.box));
  TextRows rows = {{"branch", "stability", "from " + name, "at", "to " + name, "at"}};
  for (std::size_t b = 0; b < found.branches.size(); ++b) {
    const std::vector<BranchPoint>& branch = found.branches[b];
    // A stretch runs between the special points, which belong to both sides.
    for (std::size_t begin = 0, end = 0; begin + 1 < branch.size(); begin = end) {
      end = begin + 1;
      if (end + 1 < branch.size() && branch[end].stability == "undetermined") ++end;
      const std::string& stability = branch[end].stability;
      while (end + 1 < branch.size() && branch[end].stability == stability) ++end;
      if (end == begin + 1 && stability == "undetermined" && branch.size() > 2) continue;
      rows.push_back({std::to_string(b + 1), stability, short_number(branch[begin].parameter),
                      point_text(branch[begin].point), short_number(branch[end].parameter),
                      point_text(branch[end].point)});
    }
  }
  text += found.branches.empty() ? "No branch was found.\n\n" : aligned(rows) + "\n";
  if (found.points.empty()) return text + "No bifurcation was found.\n";
  rows = {{"bifurcation", name, "at", "period"}};
  for (const SpecialPoint& point : found.points)
    rows.push_back({point.criticality.empty() ? point.type : fmt::format("{} ({})", point.type, point.criticality),
                    fmt::format("{:.10g}", point.parameter), point_text(point.point),
                    point.period ? short_number(*point.period) : ""});
  return text + aligned(rows);
}

std::string cycles_text(const Model& model, const Branches& found) {
  if (found.cycles.empty()) return {};
  const std::string& name = model.parameters[found.parameter].name;
  TextRows rows = {{"cycles", "stability", "from " + name, "period", "to " + name, "period"}};
  for (std::size_t f = 0; f < found.cycles.size(); ++f) {
    const std::vector<CyclePoint>& family = found.cycles[f];
    for (std::size_t begin = 0, end = 1; end < family.size(); begin = end++) {
      const std::string& stability = family[family[begin].type.empty() ? begin : end].stability;
      while (end + 1 < family.size() && family[end].stability == stability) ++end;
      rows.push_back({std::to_string(f + 1), stability, short_number(family[begin].parameter),
                      short_number(family[begin].period), short_number(family[end].parameter),
                      short_number(family[end].period)});
    }
  }
  const std::string text = "\n" + aligned(rows);
  rows = {{"bifurcation of cycles", name, "period"}};
  for (const CyclePoint& point : found.cycle_points)
    rows.push_back({point.type, fmt::format("{:.7g}", point.parameter), short_number(point.period)});
  return rows.size() > 1 ? text + "\n" + aligned(rows) : text;
}

std::string notes_text(const std::vector<std::string>& notes) {
  std::string text;
  for (const std::string& note : notes) text += "Note: " + note + ".\n";
  return text;
}

std::string regions_text(const Model& model, const Plane& plane, const Nullclines& nullclines) {
  std::vector<std::vector<std::string>> rows = {
      {"region around", model.states[plane.axes[0]].name, model.states[plane.axes[1]].name, "flow"}};
  const auto trend = [](int sign) { return std::array{"falls", "stays", "rises"}.at(sign + 1); };
  for (const Region& region : nullclines.regions)
    rows.push_back({fmt::format("({:.3g}, {:.3g})", region.sample[0], region.sample[1]), trend(region.signs[0]),
                    trend(region.signs[1]), region.direction});
  return "\n" + aligned(rows);
}

std::string long_run_text(const Model& model, const Branches& found, std::size_t state,
                          const std::vector<LongRun>& all) {
  std::vector<std::string> stretches;
  const auto lasts = [&](std::size_t i) { return i < all.size() && all[i].moving; };
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (!lasts(i)) continue;
    const double from = all[i].parameter;
    Range reach{INFINITY, -INFINITY};
    for (; lasts(i); ++i) reach = reach.joined({all[i].values.front(), all[i].values.back()});
    stretches.push_back(
        fmt::format("{:.5g}:{:.5g} (between {:.5g} and {:.5g})", from, all[i - 1].parameter, reach.lower, reach.upper));
  }
  if (stretches.empty())
    return fmt::format("\nIn the long run no orbit that was tried keeps {} moving.\n", model.states[state].name);
  return fmt::format("\nIn the long run {} keeps moving for {} = {}.\n", model.states[state].name,
                     model.parameters[found.parameter].name, list_names(stretches));
}

} // namespace

Text text_of(const EquilibriaOutcome& outcome, bool) {
  if (outcome.of_one_class) return {steady_text(outcome.model, outcome.equilibria) + notes_text(outcome.notes)};
  std::string text = search_text(outcome.model, outcome.box, outcome.equilibria) + notes_text(outcome.notes);
  if (outcome.lists_regions) text += regions_text(outcome.model, *outcome.plane, outcome.nullclines);
  return {text};
}

Text text_of(const BifurcationOutcome& outcome, bool) {
  std::string text = outcome.has_branches ? branches_text(outcome.model, outcome.found) : "";
  text += cycles_text(outcome.model, outcome.found);
  if (!outcome.long_run.empty()) text += long_run_text(outcome.model, outcome.found, outcome.state, outcome.long_run);
  return {text + notes_text(outcome.notes)};
}

} // namespace shoal::commands
