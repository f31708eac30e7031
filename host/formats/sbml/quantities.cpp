// An initial assignment holds at the start only, so it reads x(0) for each x that changes, through copies of the rules.
#include <shoal/host/formats/sbml/quantities.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/hints/functions.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal::sbml {

Quantities::Quantities(Document& document)
    : document_(document), model_(document.model()),
      writer_(document, [this](const std::string& id) { return spelling(id); }) {
  declare();
  attach_rules();
  attach_reactions();
  for (const std::string& id : ids_) {
    std::vector<std::string> trail;
    reject_circles(id, trail);
  }
  for (auto& [id, quantity] : all_)
    if (!quantity.rule && !dynamic_cast<const Reaction*>(quantity.element)) quantity.variable = quantity.name;
  for (auto& [id, quantity] : all_)
    if (!quantity.rule && !quantity.rate && !quantity.within.empty() && !reads(quantity.within).empty())
      quantity.variable = new_name(quantity.name + "_amount");
}

std::string Quantities::spelling(const std::string& id) const {
  const bool is_reserved = id == "and" || id == "or" || id == "not" || id == "for" || id == "at_trigger";
  const bool hides = model_.getFunctionDefinition(id) && std::ranges::count(hints::built_in_functions(), id) > 0;
  const bool hides_time = id == "time" && model_.getFunctionDefinition("t") == nullptr &&
                          const_cast<Model&>(model_).getElementBySId("t"); // NOLINT(*-const-cast)
  return is_reserved || hides || hides_time ? id + "__" : id;
}

std::string Quantities::new_name(std::string stem) {
  while (!names_.insert(stem).second) stem += '_';
  return stem;
}

void Quantities::add(const SBase& element, const std::string& id, std::string name) {
  const bool valid =
      !id.empty() && std::isdigit(static_cast<unsigned char>(id[0])) == 0 &&
      std::ranges::all_of(element.getId(), [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
  if (!valid) document_.fail(element, "this is no valid id");
  if (name.empty()) names_.insert(name = spelling(id));
  if (!all_.try_emplace(id, Quantity{&element, name}).second) document_.fail(element, "this id is defined twice");
  ids_.push_back(id);
}

void Quantities::declare() {
  for (unsigned i = 0; i < model_.getNumFunctionDefinitions(); ++i)
    names_.insert(spelling(model_.getFunctionDefinition(i)->getId()));
  for (const ListOf* list :
       std::initializer_list<const ListOf*>{model_.getListOfCompartments(), model_.getListOfSpecies(),
                                            model_.getListOfParameters(), model_.getListOfReactions()})
    for (unsigned i = 0; i < list->size(); ++i) add(*list->get(i), list->get(i)->getId());
  for (unsigned i = 0; i < model_.getNumReactions(); ++i)
    for (const ListOf* side : {model_.getReaction(i)->getListOfReactants(), model_.getReaction(i)->getListOfProducts()})
      for (unsigned k = 0; k < side->size(); ++k)
        if (const SBase& reference = *side->get(k); reference.isSetId() && model_.getLevel() > 2)
          add(reference, reference.getId());
  for (unsigned i = 0; i < model_.getNumReactions(); ++i) {
    const Reaction& reaction = *model_.getReaction(i);
    const KineticLaw* law = reaction.getKineticLaw();
    for (unsigned k = 0; law && k < law->getNumParameters(); ++k)
      add(*law->getParameter(k), reaction.getId() + "." + law->getParameter(k)->getId(),
          new_name(reaction.getId() + "_" + law->getParameter(k)->getId()));
    all_.at(reaction.getId()).rule = Math::of(law);
  }
  time_ = names_.contains("t") ? "time" : "t";
  names_.insert({"t", "time"});
  for (unsigned i = 0; i < model_.getNumSpecies(); ++i) {
    const Species& species = *model_.getSpecies(i);
    const auto* compartment = dynamic_cast<const Compartment*>(at(species.getCompartment(), species).element);
    if (!compartment) document_.fail(species, quote(species.getCompartment()) + " is no compartment");
    if (species.isSetInitialAmount() && species.isSetInitialConcentration())
      document_.fail(species, "it has both an initial amount and an initial concentration");
    const bool has_size =
        compartment->getSpatialDimensionsAsDouble() != 0 || (model_.getLevel() > 2 && compartment->isSetSize());
    if (has_size && !species.getHasOnlySubstanceUnits()) all_.at(species.getId()).within = compartment->getId();
  }
}

Quantity& Quantities::at(const std::string& id, const SBase& user) {
  const auto found = all_.find(id);
  if (found == all_.end())
    document_.fail(user, fmt::format("the id {} is not defined{}", quote(id), suggest(id, ids_)));
  return found->second;
}

void Quantities::attach_rules() {
  for (unsigned i = 0; i < model_.getNumRules(); ++i) {
    const Rule& rule = *model_.getRule(i);
    if (!rule.isSetMath()) continue;
    Quantity& target = at(rule.getVariable(), rule);
    if (target.rule || target.rate) document_.fail(rule, "this is its second rule");
    (rule.isRate() ? target.rate : target.rule) = Math::of(&rule);
  }
  for (unsigned i = 0; i < model_.getNumInitialAssignments(); ++i) {
    const InitialAssignment& assignment = *model_.getInitialAssignment(i);
    if (!assignment.isSetMath()) continue;
    Quantity& target = at(assignment.getSymbol(), assignment);
    if (target.rule || target.initial) document_.fail(assignment, "it has another formula for the start");
    target.initial = Math::of(&assignment);
  }
  for (unsigned i = 0; i < model_.getNumEvents(); ++i)
    for (unsigned k = 0; k < model_.getEvent(i)->getNumEventAssignments(); ++k) {
      const EventAssignment& assignment = *model_.getEvent(i)->getEventAssignment(k);
      Quantity& target = at(assignment.getVariable(), assignment);
      if (target.rule) document_.fail(assignment, "an event cannot assign to what a rule defines");
      target.assigned = target.assigned || assignment.isSetMath();
    }
}

void Quantities::attach_reactions() {
  for (unsigned i = 0; i < model_.getNumReactions(); ++i) {
    const Reaction& reaction = *model_.getReaction(i);
    if (!all_.at(reaction.getId()).rule) document_.warn(reaction, "there is no rate law, so the rate is taken to be 0");
    for (unsigned k = 0; k < reaction.getNumReactants() + reaction.getNumProducts(); ++k) {
      const SpeciesReference* reference = k < reaction.getNumReactants()
                                              ? reaction.getReactant(k)
                                              : reaction.getProduct(k - reaction.getNumReactants());
      Quantity& target = at(reference->getSpecies(), *reference);
      const auto* species = dynamic_cast<const Species*>(target.element);
      if (!species) document_.fail(*reference, quote(reference->getSpecies()) + " is no species");
      if (species->getBoundaryCondition() || species->getConstant()) continue;
      if (target.rule || target.rate)
        document_.fail(*species,
                       "both a rule and a reaction change it; one that a rule changes is a boundary condition");
      target.reactions.emplace_back(&reaction, reference);
    }
  }
}

/// A rate law's own parameters hide other ids.
std::string Quantities::resolved(const std::string& id, const SBase& user) {
  if (user.getTypeCode() == SBML_KINETIC_LAW)
    if (std::string local = user.getParentSBMLObject()->getId() + "." + id; all_.contains(local)) return local;
  at(id, user);
  return id;
}

std::set<std::string> Quantities::mentions(const Math& math) {
  std::set<std::string> found;
  const auto noted = [&](std::string id) {
    found.insert(std::move(id));
    return Phrase{"0"};
  };
  if (math)
    writer_.write(math, {[&](const std::string& id) { return noted(resolved(id, *math.owner)); },
                         [&](const std::string&) { return noted("*"); }, [&] { return noted(""); }});
  return found;
}

void Quantities::reject_circles(const std::string& id, std::vector<std::string>& trail) {
  if (!all_.contains(id) || sound_.contains(id)) return;
  const Quantity& quantity = all_.at(id);
  const Math& math = quantity.rule ? quantity.rule : quantity.initial;
  const auto first = std::ranges::find(trail, id);
  if (first != trail.end())
    document_.fail(*math.owner,
                   fmt::format("the rules run in a circle: {} -> {}", fmt::join(first, trail.end(), " -> "), id));
  if (trail.size() > 300) document_.fail(*quantity.element, "rules depend on each other more than 300 deep");
  trail.push_back(id);
  for (const std::string& used : mentions(math)) reject_circles(used, trail);
  trail.pop_back();
  sound_.insert(id);
}

std::set<std::string> Quantities::reads(const Math& math) {
  std::set<std::string> found;
  for (const std::string& id : mentions(math)) {
    if (all_.contains(id)) std::ranges::copy(reads(id), std::inserter(found, found.end()));
    else found.insert(id);
  }
  return found;
}

const std::set<std::string>& Quantities::reads(const std::string& id) {
  if (const auto [known, is_new] = reads_.try_emplace(id); !is_new) return known->second;
  const Quantity& quantity = all_.at(id);
  std::set<std::string> found = quantity.rule             ? reads(quantity.rule)
                                : quantity.within.empty() ? std::set<std::string>{}
                                                          : reads(quantity.within);
  if (quantity.is_state() || quantity.assigned) found.insert(id);
  return reads_[id] = std::move(found);
}

Meanings Quantities::meanings(const SBase& owner, When when) {
  return {[this, &owner, when](const std::string& id) { return value(resolved(id, owner), when); },
          [this, &owner, when](const std::string& id) { return rate_of(resolved(id, owner), owner, when); },
          [this, when] { return Phrase{when == When::now ? time_ : "0"}; }};
}

Phrase Quantities::write_trigger(const Math& math) {
  Meanings in_trigger = meanings(*math.owner, When::now);
  in_trigger.moves = [&](const ASTNode& part) {
    return std::ranges::any_of(reads(Math{&part, math.owner}),
                               [&](const std::string& id) { return !all_.contains(id) || all_.at(id).is_state(); });
  };
  return writer_.write(math, in_trigger);
}

/// Whether the first one's value at the start depends on the other's.
bool Quantities::starts_from(const std::string& id, const std::string& other) {
  std::set<std::string> seen = {id};
  for (std::vector<std::string> waiting = {id}; !waiting.empty();) {
    const Quantity& quantity = all_.at(waiting.back());
    waiting.pop_back();
    for (const std::string& used : mentions(quantity.rule ? quantity.rule : quantity.initial))
      if (seen.insert(used).second && all_.contains(used)) waiting.push_back(used);
  }
  return seen.contains(other) || seen.contains("*");
}

Phrase Quantities::value(const std::string& id, When when) {
  const Quantity& quantity = all_.at(id);
  if (when == When::now || reads(id).empty()) return {quantity.name};
  if (quantity.variable == quantity.name)
    return {quantity.assigned || quantity.is_state() ? quantity.name + "(0)" : quantity.name};
  if (start_names_.contains(id)) return {start_names_.at(id)};
  const std::string name = start_names_[id] = new_name(quantity.name + "_at_start");
  const Phrase start = quantity.rule ? write(quantity.rule, when)
                       : starts_from(quantity.within, id)
                           ? stated_value(quantity, false)
                           : combined({quantity.variable + (quantity.assigned || quantity.is_state() ? "(0)" : "")},
                                      '/', value(quantity.within, when));
  at_start_ += fmt::format("{} = {}\n", name, start.text);
  return {name};
}

/// Either its own meaning, or a species' amount.
Phrase Quantities::stated_value(const Quantity& quantity, bool as_amount) {
  const auto* species = dynamic_cast<const Species*>(quantity.element);
  const auto size = [&] { return value(species->getCompartment(), When::at_start); };
  if (quantity.initial)
    return as_amount ? combined(write(quantity.initial, When::at_start), '*', size())
                     : write(quantity.initial, When::at_start);
  const bool wants_amount = as_amount || quantity.within.empty();
  if (species && species->isSetInitialAmount())
    return wants_amount ? number_phrase(species->getInitialAmount())
                        : combined(number_phrase(species->getInitialAmount()), '/', size());
  if (species && species->isSetInitialConcentration())
    return wants_amount ? combined(number_phrase(species->getInitialConcentration()), '*', size())
                        : number_phrase(species->getInitialConcentration());
  if (const auto* parameter = dynamic_cast<const Parameter*>(quantity.element); parameter && parameter->isSetValue())
    return number_phrase(parameter->getValue());
  if (const auto* compartment = dynamic_cast<const Compartment*>(quantity.element)) {
    if (!compartment->isSetSize() && compartment->getSpatialDimensionsAsDouble() != 0)
      document_.warn(*compartment, "it has no size, and gets the size 1");
    return number_phrase(compartment->isSetSize() ? compartment->getSize() : 1);
  }
  if (const auto* reference = dynamic_cast<const SpeciesReference*>(quantity.element))
    return number_phrase(reference->isSetStoichiometry() ? reference->getStoichiometry() : 1);
  document_.warn(*quantity.element, "it has no value, and starts as 0");
  return number_phrase(0);
}

Phrase Quantities::initial_value(const std::string& id) {
  return stated_value(all_.at(id), all_.at(id).is_held_as_amount());
}

Phrase Quantities::stated_stoichiometry(const SpeciesReference& reference, When when) {
  if (const Math math = Math::of(reference.getStoichiometryMath())) return write(math, when);
  if (reference.isSetId() && model_.getLevel() > 2) return value(reference.getId(), when);
  if (!std::isnan(reference.getStoichiometry()))
    return number_phrase(reference.getStoichiometry() / reference.getDenominator());
  document_.warn(reference, "a stoichiometry is missing, and is taken to be 1");
  return number_phrase(1);
}

Phrase Quantities::stoichiometry(const SpeciesReference& reference, When when) {
  Phrase count = stated_stoichiometry(reference, when);
  const Quantity& quantity = all_.at(reference.getSpecies());
  const auto& species = dynamic_cast<const Species&>(*quantity.element);
  const std::string& factor =
      species.isSetConversionFactor() ? species.getConversionFactor() : model_.getConversionFactor();
  if (factor.empty() || quantity.reactions.empty()) return count;
  return combined(count, '*', value(resolved(factor, species), when));
}

/// Of its variable, written out. The model language has no word for a rate at the start.
Phrase Quantities::rate(const Quantity& quantity, When when) {
  if (quantity.rate) return write(quantity.rate, when);
  Phrase sum = number_phrase(0);
  if (quantity.reactions.empty()) return sum;
  for (const auto& [reaction, reference] : quantity.reactions) {
    const bool consumes = reference->getParentSBMLObject() == reaction->getListOfReactants();
    sum = combined(sum, consumes ? '-' : '+',
                   combined(stoichiometry(*reference, when), '*', value(reaction->getId(), when)));
  }
  return quantity.within.empty() || quantity.is_held_as_amount() ? sum
                                                                 : combined(sum, '/', value(quantity.within, when));
}

Phrase Quantities::rate_of(const std::string& id, const SBase& user, When when) {
  const Quantity& quantity = all_.at(id);
  if (quantity.rule && !reads(id).empty())
    document_.fail(user, fmt::format("rateOf cannot take {}, which a rule defines", quote(id)));
  if (++open_rates_ > 50) document_.fail(user, "rates are defined through rateOf in a circle");
  // Writing the rate out also finds such a circle.
  Phrase own = rate(quantity, when);
  if (when == When::now && quantity.is_state()) own = {quantity.variable + "'"};
  if (quantity.is_held_as_amount())
    own = combined(combined(own, '-', combined(value(id, when), '*', rate_of(quantity.within, user, when))), '/',
                   value(quantity.within, when));
  --open_rates_;
  return own;
}

} // namespace shoal::sbml
