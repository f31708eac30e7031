// Gives names their meaning and turns syntax into graph expressions.
#pragma once

#include <shoal/host/model/model.hpp>

#include <map>

namespace shoal {

class Resolver {
public:
  /// Local names: loop variables and a function's arguments. Later entries hide earlier ones.
  using Scope = std::vector<std::pair<std::string, Expr>>;

  /// What an expression may depend on, by where it stands.
  enum class Use : std::uint8_t { fixed, dynamic, random, measure };

  explicit Resolver(Model& model) : model_(model), graph_(model.graph) {}

  bool ignores_case = false; ///< For names that have no exact match.

  enum class Kind : std::uint8_t { state, array, parameter, size, formula, function, measure };
  struct Symbol {
    Kind kind = Kind::formula;
    Place place;
    std::size_t index = 0;              ///< Of a state or a parameter.
    const syntax::Term* body = nullptr; ///< Of a size, a formula, a function or a measure.
    const syntax::Function* function = nullptr;
    std::map<long long, std::size_t> elements; ///< An array's states by index.
    std::optional<Expr> value;
    bool open = false; ///< Being resolved: meeting it again closes a circle.
  };

  /// Adds a name, which must be new.
  Symbol& declare(const syntax::Term& name, Kind kind, const syntax::Term* body = nullptr);
  void forget(const std::string& name) { symbols_.erase(name); }
  Symbol* lookup(const std::string& name);

  /// Adds the state (or, at second order, the two) that one equation defines.
  void declare_state(const syntax::Binding& equation, const Scope& scope);
  Expr rate(std::size_t state, const Place& used_at);

  /// The states that a target names: one, or a whole array.
  std::vector<std::size_t> states_named(const syntax::Term& target, const Scope& scope);

  Expr number(const syntax::Term& term, const Scope& scope = {});
  Expr condition(const syntax::Term& term, const Scope& scope = {});
  long long whole(const syntax::Term& term, const Scope& scope = {});

  /// Fails at `place` if `e` depends on something that `use` rules out. `what` names the expression.
  Expr checked(Expr e, Use use, const Place& place, const std::string& what) const;

  /// Calls `body` for each value of the loop's variable, or once if there is no loop.
  void repeat(const std::optional<syntax::Loop>& loop, const std::function<void(const Scope&)>& body);

  /// Fails at `place` if `==` compares something that changes continuously.
  void reject_equalities(Expr condition, const Place& place);

  [[noreturn]] void unknown(const syntax::Term& term, const Scope& scope) const;

private:
  struct RateSource {
    const syntax::Term* body = nullptr; ///< Null for the position of a second-order equation.
    Scope scope;
    std::optional<Expr> value;
    bool open = false;
  };

  Expr resolve(const syntax::Term& term, const Scope& scope);
  Expr name(const syntax::Term& term, const Scope& scope);
  Expr definition(const syntax::Term& term, Symbol& symbol, const Scope& scope);
  Expr chain(const syntax::Term& term, const Scope& scope);
  Expr compare(const std::string& symbol, Expr a, Expr b);
  Expr call(const syntax::Term& term, const Scope& scope);
  Expr own_call(const syntax::Term& term, Symbol& symbol, const Scope& scope);
  Expr random(const syntax::Term& term, const Scope& scope);
  Expr reduction(const syntax::Term& term, const ReductionKind& kind, const Scope& scope);
  std::vector<Expr> arguments(const syntax::Term& term, std::size_t count, const Scope& scope);
  std::size_t element(const syntax::Term& term, const Symbol& symbol, const Scope& scope);
  void each(const std::string& variable, const syntax::Term& first, const syntax::Term& last, Scope scope,
            const std::function<void(const Scope&)>& body);
  [[noreturn]] void circular(const Place& place, const std::string& name) const;

  Model& model_;
  Graph& graph_;
  std::map<std::string, Symbol> symbols_;
  std::vector<RateSource> rates_;
  std::vector<std::string> trail_; ///< The definitions being resolved, outermost first.
  std::size_t draws_ = 0;
  std::size_t work_ = 0;
  int depth_ = 0;
};

} // namespace shoal
