// The syntax tree of a model: what was written, before any name has a meaning.
#pragma once

#include <shoal/host/model/model.hpp>

#include <variant>

namespace shoal::syntax {

struct Term {
  enum class Kind : std::uint8_t {
    number,
    name,  ///< `x`, `x'`, or with one child `K[j]`.
    call,  ///< `f(a, b)`; also `x(n)` in a map.
    unary, ///< `text` is `-` or `not`.
    chain, ///< Children joined left to right by `operators`. Flat, so that a long sum does not nest.
    sum,   ///< `sum(e for j in a:b)`: `text` is `j`, the children are e, a and b.
  };
  Kind kind = Kind::number;
  Place place;
  std::string text;
  double value = 0;
  int primes = 0;
  std::vector<Term> children;
  std::vector<std::string> operators;
};

/// `for j in a:b`.
struct Loop {
  std::string variable;
  Term first, last;
};

/// `target = value`, where the target is a name.
struct Binding {
  Term target;
  Term value;
  std::optional<Term> upper; ///< For a range, `value:upper`.
  std::optional<Loop> loop;
  bool fixed = false; ///< Of a parameter.
};

struct Equation {
  Binding binding; ///< The target's primes give the order.
  bool is_map = false;
};

struct Function {
  Binding binding;
  std::vector<std::string> arguments;
};

struct Event {
  Place place;
  Trigger trigger = Trigger::when;
  Term condition; ///< Or the time, or the period.
  std::vector<Binding> actions;
  bool stops = false;
  std::vector<Term> more_times = {};
  std::optional<Term> from = {}, until = {};
  std::optional<Term> delay = {}, priority = {};
  std::optional<Place> cancellable = {}, from_start = {}; ///< Where those words stand.
};

struct Participant {
  Term species;
  std::optional<Term> count;
  bool is_bracketed = false; ///< The count begins with a bracket.
};

struct Reaction {
  Place place;
  std::optional<Term> name; ///< Of its rate.
  std::vector<Participant> reactants, products;
  Term rate;
  std::optional<Loop> loop;
};

/// `species A, B in volume`.
struct Species {
  std::vector<Term> names;
  std::optional<Term> volume;
  std::optional<Loop> loop;
};

struct Table {
  Term name;
  std::optional<std::string> path = {};
  std::vector<std::string> columns = {};
  std::vector<std::pair<Term, Term>> points = {}; ///< If there is no path.
  DataTable::Kind kind = DataTable::Kind::linear;
  bool periodic = false;
};

/// A statement that makes states.
using Dynamics = std::variant<Equation, Species, Reaction>;

struct Program {
  std::vector<Dynamics> dynamics;
  std::vector<Binding> parameters, sizes, initials, ranges, angles, formulas, measures, outputs;
  std::vector<Function> functions;
  std::vector<Event> events;
  std::vector<Table> tables;
  std::vector<Binding> noises; ///< Only their targets and loops.
  bool stratonovich = false;
  std::optional<Term> start, end, step, method, across, up;
};

Program parse_program(const std::shared_ptr<const Source>& source);

/// One expression and nothing else.
Term parse_expression(const std::shared_ptr<const Source>& source);

/// `name = expression`, or an expression whose text is then its name.
Binding parse_measure(const std::shared_ptr<const Source>& source);

} // namespace shoal::syntax
