// Finds the jumps in a flow's expressions, and restates them with the modes of `kernels/control/switches.hpp`.
#pragma once

#include <shoal/host/model/graph.hpp>

#include <map>
#include <set>

namespace shoal {

/// How an expression changes during a step, while the modes are locked. A state with a constant rate counts as time.
enum class Motion : std::uint8_t { still, linear, with_time, free };

/// At which of the corners that `abs`, `min` and `max` make a step ends. Between those in functions of time a bump
/// might hide, and a Taylor series sees none.
enum class Kinks : std::uint8_t { none, in_time, all };

struct Switch {
  Expr guard;
  Expr mode; ///< A `held` leaf.
  Expr read; ///< The mode as the equations read it: from the guard itself while the member's modes are unlocked.
  bool is_floor, timed;
  bool slides = false;
  int depth;
  std::optional<Expr> rate = {}; ///< Of a timed guard, in place of its derivative.
};

class SwitchFinder {
public:
  static constexpr std::size_t most_sliding = 32, most_located = 256, most_timed = 4096;

  /// The modes become the `held` leaves from `first_leaf` on.
  SwitchFinder(Graph& graph, std::vector<Expr> rates, std::size_t first_leaf, Kinks kinks);

  bool locates = true; ///< Otherwise only timed switches are found.
  /// A few roundings of the time, with the sign of the run's direction. Tables need it.
  Expr instant = 0;

  /// The expression with modes in place of its jumps.
  Expr lock(Expr root);
  /// The same for a condition that is watched. Its own comparisons stay, if their event function can show them all.
  Expr lock_condition(Expr condition);
  /// A locked branch is followed a little beyond its edge, where it may be undefined. This is `lock(e)` where that is
  /// finite, and `e` elsewhere.
  Expr lock_safely(Expr e);

  /// Finds which switches can slide under these locked rates, and sorts them: those, other located ones, timed ones.
  void finish(std::span<const Expr> rates);

  [[nodiscard]] const std::vector<Switch>& all() const { return switches_; }
  [[nodiscard]] std::size_t located() const { return located_; }
  [[nodiscard]] std::size_t sliding() const { return sliding_; }
  [[nodiscard]] bool has_left_some() const { return left_some_; } ///< Beyond the limits.
  [[nodiscard]] Expr unlocked() const { return unlocked_; }
  [[nodiscard]] bool is_mode(Expr e) const { return facts_.contains(e) && facts_.at(e).is_mode; }
  Motion motion(Expr e) { return facts(e).motion; }

private:
  struct Facts {
    Motion motion = Motion::still;
    int depth = 0; ///< Of the switches in it.
    bool is_mode = false;
    bool partial = false; ///< It is undefined for some states or times.
    bool at_risk = false; ///< Locking may take it there.
  };
  const Facts& facts(Expr root);
  [[nodiscard]] Facts facts_from_operands(const Node& node) const;

  Expr lock_node(const Node& node);
  std::optional<Expr> piece_in_time(Expr u, Expr table);
  std::optional<Expr> side_of(Expr a, Expr b);
  std::optional<Expr> mode_of(Expr guard, bool is_floor);

  Graph& graph_;
  std::vector<Expr> rates_;
  std::size_t first_leaf_;
  Kinks kinks_;
  std::set<Expr> jumps_; ///< The modes that make more than corners.
  Expr unlocked_;
  std::unordered_map<Expr, Expr> locked_;
  std::unordered_map<Expr, Facts> facts_;
  std::map<std::pair<Expr, bool>, Expr> modes_;
  std::vector<Switch> switches_;
  std::size_t located_ = 0, sliding_ = 0;
  bool left_some_ = false;
};

} // namespace shoal
