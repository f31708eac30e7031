// What each id of an SBML model becomes: a state, a parameter or a formula.
#pragma once

#include <shoal/host/formats/sbml/mathml.hpp>

#include <set>

namespace shoal::sbml {

struct Quantity {
  const SBase* element;
  std::string name;
  /// Its state or parameter. A concentration in a compartment that changes is a formula, and this is its amount.
  std::string variable = {};
  Math rule = {}; ///< Its assignment rule, or a reaction's rate law.
  Math rate = {}, initial = {};
  std::vector<std::pair<const Reaction*, const SpeciesReference*>> reactions = {}; ///< Those that change a species.
  bool assigned = false;                                                           ///< By an event.
  std::string within = {}; ///< The id of the compartment, if it is a concentration.

  [[nodiscard]] bool is_state() const { return rate || !reactions.empty(); }
  [[nodiscard]] bool is_held_as_amount() const { return !variable.empty() && variable != name; }
};

enum class When : std::uint8_t { now, at_start };

class Quantities {
public:
  explicit Quantities(Document& document);

  /// In the file's order. A local parameter's id is its reaction's, a dot and its own.
  [[nodiscard]] const std::vector<std::string>& ids() const { return ids_; }
  /// Fails at `user` if there is none.
  Quantity& at(const std::string& id, const SBase& user);
  Quantity& at(const std::string& id) { return all_.at(id); }

  Phrase write(const Math& math, When when = When::now) { return writer_.write(math, meanings(*math.owner, when)); }
  Phrase write_trigger(const Math& math);
  Phrase value(const std::string& id, When when = When::now);
  /// With the conversion factor, if reactions change the species.
  Phrase stoichiometry(const SpeciesReference& reference, When when = When::now);
  Phrase initial_value(const std::string& id);
  [[nodiscard]] const std::string& time() const { return time_; }

  /// The ids of the variables that can change and that a formula depends on. "" is the time, and "*" any variable.
  std::set<std::string> reads(const Math& math);
  const std::set<std::string>& reads(const std::string& id);

  bool names_a_constant(const std::string& text) { return all_.contains(text) && reads(text).empty(); }

  std::string new_name(std::string stem);
  /// The functions, and the formulas for values at the start, that all the above have needed.
  [[nodiscard]] std::string definitions() const { return writer_.definitions() + at_start_; }

private:
  void declare();
  void add(const SBase& element, const std::string& id, std::string name = {});
  void attach_rules();
  void attach_reactions();
  void reject_circles(const std::string& id, std::vector<std::string>& trail);
  std::string spelling(const std::string& id) const;
  std::string resolved(const std::string& id, const SBase& user);
  std::set<std::string> mentions(const Math& math);
  bool starts_from(const std::string& id, const std::string& other);
  Meanings meanings(const SBase& owner, When when);
  Phrase rate(const Quantity& quantity, When when);
  Phrase rate_of(const std::string& id, const SBase& user, When when);
  Phrase stated_value(const Quantity& quantity, bool as_amount);
  Phrase stated_stoichiometry(const SpeciesReference& reference, When when);

  Document& document_;
  const Model& model_;
  MathWriter writer_;
  std::vector<std::string> ids_;
  std::map<std::string, Quantity> all_;
  std::set<std::string> names_, sound_;
  std::map<std::string, std::set<std::string>> reads_;
  std::map<std::string, std::string> start_names_;
  std::string time_, at_start_;
  int open_rates_ = 0;
};

} // namespace shoal::sbml
