// Tells species from the other names in reactions, and gives each its rate.
#include <shoal/host/formats/text/network.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/model/reactions.hpp>

#include <fmt/format.h>

#include <cmath>

namespace shoal {

using syntax::Term;
using Kind = Resolver::Kind;
using Scope = Resolver::Scope;

namespace {

constexpr std::size_t max_reactions = 100'000;

[[noreturn]] void has_both(const Term& name) {
  name.place.fail(fmt::format("{} has an equation and is a species too; a species takes its whole equation from its "
                              "reactions, so write any other term as one more, such as 'reaction 0 -> {}: inflow'",
                              quote(name.text), name.text + (name.children.empty() ? "" : "[1]")));
}

} // namespace

void NetworkReader::declare_rate(const syntax::Reaction& reaction) {
  if (!reaction.name) return;
  const Term& name = *reaction.name;
  if (name.children.empty() && reaction.loop)
    name.place.fail(
        fmt::format("each reaction needs a name of its own; write {}[{}]", name.text, reaction.loop->variable));
  rate_names_.insert(name.text);
  if (name.children.empty()) names_.declare(name, Kind::formula, &reaction.rate);
  else names_.repeat(reaction.loop, [&](const Scope& scope) { names_.declare_formula(name, scope, reaction.rate); });
}

/// A parameter or a formula takes part in a reaction, and is not changed by it.
bool NetworkReader::is_boundary(const Term& name, const std::set<std::string>& later_formulas) {
  if (rate_names_.contains(name.text))
    name.place.fail(fmt::format("{} names a reaction's rate, and cannot be a species too", quote(name.text)));
  const Resolver::Symbol* symbol = names_.lookup(name.text);
  if (!symbol) return later_formulas.contains(name.text);
  return symbol->kind == Kind::parameter || symbol->kind == Kind::values || symbol->kind == Kind::formula;
}

std::size_t NetworkReader::species_named(const Term& name, const Scope& scope) {
  if (const std::optional<std::size_t> known = names_.find_state(name, scope)) {
    if (!species_.contains(*known)) has_both(name);
    return *known;
  }
  if (builder_.model().is_map()) name.place.fail("reactions make a flow, and this model is a map");
  const std::size_t state = builder_.model().states.size();
  names_.declare_state(name, scope, [this, state] { return rate(state); });
  species_[state] = {};
  return state;
}

void NetworkReader::refuse_equation(const Term& target, const Scope& scope) {
  if (species_.empty()) return;
  if (const std::optional<std::size_t> known = names_.find_state(target, scope); known && species_.contains(*known))
    has_both(target);
}

void NetworkReader::declare(const syntax::Species& species) {
  names_.repeat(species.loop, [&](const Scope& scope) {
    for (const Term& name : species.names) {
      Species& one = species_.at(species_named(name, scope));
      if (one.statement) name.place.fail(fmt::format("the species {} is listed twice", quote(name.text)));
      one.statement = &species;
      one.scope = scope;
    }
  });
}

void NetworkReader::declare(const syntax::Reaction& reaction, const std::set<std::string>& later_formulas) {
  struct Mention {
    std::size_t rank; ///< Of its name among the statement's names.
    long long index;
    const Term* name;
    std::size_t instance;
  };
  std::vector<Mention> mentions;
  std::map<std::string, std::size_t> ranks;
  names_.repeat(reaction.loop, [&](const Scope& scope) {
    if (instances_.size() == max_reactions)
      reaction.place.fail(fmt::format("a model has at most {} reactions", max_reactions));
    for (const auto* side : {&reaction.reactants, &reaction.products})
      for (const syntax::Participant& participant : *side) {
        const Term& name = participant.species;
        if (is_boundary(name, later_formulas)) continue;
        const std::size_t rank = ranks.try_emplace(name.text, ranks.size()).first->second;
        const long long index = name.children.empty() ? 0 : names_.whole(name.children[0], scope);
        mentions.push_back({rank, index, &name, instances_.size()});
      }
    instances_.push_back({&reaction, scope});
  });
  // The new elements of an array stand together, by their indices.
  std::ranges::stable_sort(mentions, {}, [](const Mention& one) { return std::pair(one.rank, one.index); });
  for (const Mention& mention : mentions) {
    std::vector<std::size_t>& own =
        species_.at(species_named(*mention.name, instances_[mention.instance].scope)).reactions;
    if (own.empty() || own.back() != mention.instance) own.push_back(mention.instance);
  }
}

std::vector<Participant> NetworkReader::participants(const std::vector<syntax::Participant>& side, const Scope& scope) {
  Graph& graph = builder_.graph();
  std::vector<Participant> all;
  for (const auto& [species, written, is_bracketed] : side) {
    const Expr count = written ? names_.number(*written, scope) : graph.constant(1);
    if (graph.uses(count, Op::state) && !is_bracketed)
      written->place.fail("a '+' is missing between two species; if a coefficient changes, put it in brackets");
    if (!std::isfinite(graph.constant_value(count).value_or(0))) written->place.fail("a coefficient must be finite");
    if (const std::optional<std::size_t> state = names_.find_state(species, scope)) all.push_back({*state, count});
    else names_.number(species, scope); // A boundary species need only exist.
  }
  return all;
}

const Reaction& NetworkReader::reaction(std::size_t index) {
  Instance& instance = instances_[index];
  if (instance.resolved) return *instance.resolved;
  const syntax::Reaction& statement = *instance.statement;
  Reaction made{.place = statement.place,
                .reactants = participants(statement.reactants, instance.scope),
                .products = participants(statement.products, instance.scope),
                .rate = names_.number(statement.rate, instance.scope)};
  return instance.resolved.emplace(std::move(made));
}

Expr NetworkReader::volume(std::size_t state) {
  const Species& species = species_.at(state);
  if (!species.statement || !species.statement->volume) return builder_.graph().constant(1);
  return names_.number(*species.statement->volume, species.scope);
}

Expr NetworkReader::rate(std::size_t state) {
  std::vector<const Reaction*> own;
  for (const std::size_t index : species_.at(state).reactions) own.push_back(&reaction(index));
  return species_rate(builder_.graph(), own, state, volume(state));
}

void NetworkReader::finish() {
  for (std::size_t index = 0; index < instances_.size(); ++index) builder_.add_reaction(reaction(index));
  for (const auto& [state, species] : species_) {
    const bool has_volume = species.statement && species.statement->volume;
    builder_.set_volume(state, volume(state), has_volume ? species.statement->volume->place : Place{});
  }
}

} // namespace shoal
