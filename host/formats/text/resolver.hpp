// Gives names their meaning and turns syntax into graph expressions.
#pragma once

#include <shoal/host/formats/hints/hints.hpp>
#include <shoal/host/formats/text/syntax.hpp>
#include <shoal/host/model/builder.hpp>

namespace shoal {

class Resolver {
public:
  /// Local names: loop variables and a function's arguments. Later entries hide earlier ones.
  using Scope = std::vector<std::pair<std::string, Expr>>;

  /// Starts with the names that the builder has.
  explicit Resolver(ModelBuilder& builder);

  bool ignores_case = false; ///< For names that have no exact match.

  enum class Kind : std::uint8_t { state, array, parameter, size, formula, function, measure, table, values, formulas };
  struct Symbol {
    Kind kind = Kind::formula;
    Place place;
    std::size_t index = 0;              ///< Of a state or a parameter.
    const syntax::Term* body = nullptr; ///< Of a size, a formula, a function or a measure.
    const syntax::Function* function = nullptr;
    std::map<long long, std::size_t> elements; ///< An array's states by index.
    std::optional<Expr> value;
    bool open = false; ///< Being resolved: meeting it again closes a circle.
    int uses = 0;
    std::map<long long, Expr> values = {}; ///< The elements of an array of parameters or of noises.
    std::function<Expr(Expr)> table = {};
    std::map<long long, std::pair<const syntax::Term*, Scope>> formulas = {}; ///< An array of reactions' rates.
  };

  /// Adds a name, which must be new.
  Symbol& declare(const syntax::Term& name, Kind kind, const syntax::Term* body = nullptr);
  void forget(const std::string& name) { symbols_.erase(name); }
  [[nodiscard]] hints::Names roles() const;
  Symbol* lookup(const std::string& name);

  /// Adds the state that the target names, or at second order the two. `rate` is called when all names are known.
  void declare_state(const syntax::Term& target, const Scope& scope, std::function<Expr()> rate);
  /// The one state that a plain or an indexed name stands for, if it has been declared.
  std::optional<std::size_t> find_state(const syntax::Term& name, const Scope& scope);
  /// Adds an element to an array of formulas.
  void declare_formula(const syntax::Term& target, const Scope& scope, const syntax::Term& body);
  /// Adds an element to an array of parameters or of noises. `make` gets its label, such as `w[2]`.
  void declare_element(const syntax::Term& target, const Scope& scope,
                       const std::function<Expr(const std::string&)>& make);
  Expr rate(std::size_t state, const Place& used_at);

  /// The states that a target names: one, or a whole array.
  std::vector<std::size_t> states_named(const syntax::Term& target, const Scope& scope);

  Expr number(const syntax::Term& term, const Scope& scope = {});
  Expr condition(const syntax::Term& term, const Scope& scope = {});
  long long whole(const syntax::Term& term, const Scope& scope = {});

  /// Calls `body` for each value of the loop's variable, or once if there is no loop.
  void repeat(const std::optional<syntax::Loop>& loop, const std::function<void(const Scope&)>& body);

  [[noreturn]] void unknown(const syntax::Term& term, const Scope& scope) const;

private:
  struct RateSource {
    std::function<Expr()> resolve; ///< Empty if `value` is known from the start.
    bool is_position = false;      ///< The first state of a second-order equation.
    std::optional<Expr> value;
    bool open = false;
  };

  Expr resolve(const syntax::Term& term, const Scope& scope);
  Expr name(const syntax::Term& term, const Scope& scope);
  Expr definition(const syntax::Term& term, Symbol& symbol, const Scope& scope);
  Expr chain(const syntax::Term& term, const Scope& scope);
  Expr product(const syntax::Term& term, const Scope& scope);
  Expr stand_in(Expr value);
  Expr with_numbers(Expr e);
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

  ModelBuilder& builder_;
  const Model& model_;
  Graph& graph_;
  std::map<std::string, Symbol> symbols_;
  std::vector<RateSource> rates_;
  std::vector<std::string> trail_;               ///< The definitions being resolved, outermost first.
  std::map<std::string, std::string> spellings_; ///< The declared names that differ from their `canonical_name`, by it.
  std::size_t exponentials_ = 0, small_divisors_ = 0; ///< How many of each have been folded as constants.
  std::optional<std::vector<Expr>> stand_ins_;        ///< While `product` keeps constants from folding: their values.
  std::size_t work_ = 0;
  int depth_ = 0;
};

} // namespace shoal
