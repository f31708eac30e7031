// XPPAUT's `global` statements.
#pragma once

#include <shoal/host/formats/xpp/formula.hpp>

namespace shoal::xpp {

/// `sign condition {name=formula; ...}`.
struct Global {
  /// Each assignment sees those before it, so they are substituted into it.
  Global(const Line& where, const std::string& text, Symbols& symbols);

  const Line* line;
  double sign = 0;
  std::string condition;
  std::optional<double> time;                  ///< If the condition is the time less a number.
  std::map<std::string, std::string> assigned; ///< By their names in the translation.
  bool stops = false;
};

/// Its statement in a flow that begins at `start`.
std::string flow_event(const Global& global, double start);

/// The statements for all of a map's. `updates` has each state's next value.
std::string map_events(const std::vector<Global>& globals,
                       const std::vector<std::pair<std::string, std::string>>& updates, double start, Symbols& symbols);

} // namespace shoal::xpp
