// Reads a model's reactions and species.
#pragma once

#include <shoal/host/formats/text/resolver.hpp>

#include <set>

namespace shoal {

/// Statements are declared in the order written, since a species becomes a state where it is first named. Their
/// expressions are resolved on demand, since they may use any name, and the rates of other species too.
class NetworkReader {
public:
  NetworkReader(ModelBuilder& builder, Resolver& names) : builder_(builder), names_(names) {}

  /// Makes a formula of the rate, if it has a name.
  void declare_rate(const syntax::Reaction& reaction);
  /// `later_formulas` are the names that are not declared yet, and are no species.
  void declare(const syntax::Reaction& reaction, const std::set<std::string>& later_formulas);
  void declare(const syntax::Species& species);
  /// Fails if reactions have made a species of the equation's target.
  void refuse_equation(const syntax::Term& target, const Resolver::Scope& scope);
  /// Hands the reactions and the volumes to the builder.
  void finish();

private:
  struct Species {
    std::vector<std::size_t> reactions;
    const syntax::Species* statement = nullptr;
    Resolver::Scope scope; ///< Of that statement.
  };
  /// One pass of a statement's loop.
  struct Instance {
    const syntax::Reaction* statement;
    Resolver::Scope scope;
    std::optional<Reaction> resolved = {};
  };

  bool is_boundary(const syntax::Term& name, const std::set<std::string>& later_formulas);
  std::size_t species_named(const syntax::Term& name, const Resolver::Scope& scope);
  std::vector<Participant> participants(const std::vector<syntax::Participant>& side, const Resolver::Scope& scope);
  const Reaction& reaction(std::size_t index);
  Expr volume(std::size_t state);
  Expr rate(std::size_t state);

  ModelBuilder& builder_;
  Resolver& names_;
  std::map<std::size_t, Species> species_; ///< By their states.
  std::vector<Instance> instances_;
  std::set<std::string> rate_names_;
};

} // namespace shoal
