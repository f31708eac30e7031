// Checks a section's options.
#include <shoal/host/studies/section.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <cmath>

namespace shoal {

Model sectioned_model(Model model, const options::Section& options) {
  if (options.strobe && model.section)
    throw InputError(option_name("--section") + " and " + option_name("--strobe") +
                     " are two kinds of section; give one");
  if (options.strobe && (!(*options.strobe > 0) || (model.is_map() && *options.strobe != std::floor(*options.strobe))))
    throw InputError(fmt::format("{} takes a period above 0{}, not {}", option_name("--strobe"),
                                 model.is_map() ? ", in whole steps" : "", *options.strobe));
  if (!model.section) return with_angles(std::move(model));
  Graph& graph = model.graph;
  const Circles circles = circles_of(model);
  // A rate reads its angles through periodic functions anyway.
  model.section = Rewriter(graph, graph, [&](const Node& leaf) -> std::optional<Expr> {
    if (leaf.op != Op::state || !circles[leaf.index]) return std::nullopt;
    const Expr angle = graph.leaf(Op::state, leaf.index);
    const Expr period = graph.constant(circles[leaf.index]->width());
    const Expr from_start = graph.make(Op::sub, angle, graph.constant(circles[leaf.index]->lower));
    return graph.make(Op::sub, angle,
                      graph.make(Op::mul, period, graph.make(Op::floor, graph.make(Op::div, from_start, period))));
  })(*model.section);
  return with_angles(std::move(model));
}

std::string never_crossed(const options::Section& options) {
  if (options.strobe)
    return fmt::format("no orbit lasts to a point of the section in sight; try a longer {}, or another {}",
                       option_name("--time"), option_name("--range"));
  return fmt::format(
      "the section {} is never crossed: its condition must turn from false to true on the way. Try a level "
      "that the orbits pass, or a longer {}",
      quote(options.section), option_name("--time"));
}

} // namespace shoal
