// Writes a paragraph for each kind of statement.
#include <shoal/host/formats/sbml/translate.hpp>

#include <shoal/host/formats/sbml/events.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <utility>

namespace shoal::sbml {
namespace {

/// More would leave the user too few of a run's measures.
constexpr int most_outputs = 200;
constexpr std::size_t longest_species_list = 90; // Characters.

bool has_names(const ASTNode& node) {
  for (unsigned i = 0; i < node.getNumChildren(); ++i)
    if (has_names(*node.getChild(i))) return true;
  return node.isName();
}

bool is_constant_parameter(const Quantity& quantity) {
  const auto* parameter = dynamic_cast<const Parameter*>(quantity.element);
  return parameter && !quantity.assigned && !(quantity.initial && has_names(*quantity.initial.tree)) &&
         (parameter->getConstant() || parameter->getTypeCode() == SBML_LOCAL_PARAMETER);
}

class Paragraphs {
public:
  explicit Paragraphs(Quantities& quantities) : quantities_(quantities) {
    for (const std::string& id : quantities.ids()) add(id);
    end_species_list();
    if (states.empty())
      states = fmt::format("# Nothing has a rate, and a model needs a state.\n{0}' = 1\ninit {0} = 0\n",
                           quantities.new_name("elapsed"));
  }

  std::string fixed, parameters, initials, formulas, reactions;
  std::string states; ///< Equations and lists of species, in the file's order.

private:
  void add(const std::string& id) {
    const Quantity& quantity = quantities_.at(id);
    const auto line = [&](const std::string& target, const Phrase& value) {
      return fmt::format("{} = {}{}\n", target, value.text, remark(*quantity.element));
    };
    const auto formula = [&](const Phrase& value) {
      const bool is_of_interest = quantity.element->getTypeCode() == SBML_SPECIES || !quantities_.reads(id).empty();
      const bool shown = is_of_interest && ++outputs_ <= most_outputs;
      formulas += line((shown ? "output " : "") + quantity.name, value);
    };
    if (const auto* reaction = dynamic_cast<const Reaction*>(quantity.element))
      return add_reaction(*reaction, quantity);
    if (quantity.rule) return formula(quantities_.write(quantity.rule));
    if (quantity.is_held_as_amount()) formula(combined({quantity.variable}, '/', quantities_.value(quantity.within)));
    const Phrase first = quantities_.initial_value(id);
    if (quantity.is_state()) {
      initials += line("init " + quantity.variable, first);
      add_state(quantity);
    } else if (is_constant_parameter(quantity)) {
      parameters += line("param " + quantity.variable, first);
    } else {
      fixed += line("fixed " + quantity.variable, first);
    }
  }

  void add_state(const Quantity& quantity) {
    if (quantity.rate) {
      end_species_list();
      states += fmt::format("{}' = {}\n", quantity.variable, quantities_.write(quantity.rate).text);
      return;
    }
    const bool is_amount = quantity.within.empty() || quantity.is_held_as_amount();
    const std::string volume = is_amount ? "" : " in " + quantities_.value(quantity.within).text;
    if (volume != volume_ || species_.size() > longest_species_list) end_species_list();
    volume_ = volume;
    species_ += (species_.empty() ? "species " : ", ") + quantity.variable;
  }

  void end_species_list() {
    if (!species_.empty()) states += std::exchange(species_, {}) + volume_ + "\n";
  }

  /// A species that a rate rule changes is left out, since it cannot have an equation and be a species too.
  std::string side(const ListOfSpeciesReferences& references) {
    std::string text;
    for (unsigned i = 0; i < references.size(); ++i) {
      const auto& reference = dynamic_cast<const SpeciesReference&>(*references.get(i));
      const Quantity& species = quantities_.at(reference.getSpecies());
      if (species.rate) continue;
      text += text.empty() ? "" : " + ";
      const Phrase count = quantities_.stoichiometry(reference);
      const bool is_plain = count.value >= 0.0 || quantities_.names_a_constant(count.text);
      if (count.value != 1.0) text += is_plain ? count.text + " " : "(" + count.text + ") ";
      text += species.is_state() ? species.variable : species.name;
    }
    return text.empty() ? "0" : text;
  }

  void add_reaction(const Reaction& reaction, const Quantity& quantity) {
    const std::string reactants = side(*reaction.getListOfReactants());
    const std::string products = side(*reaction.getListOfProducts());
    reactions += fmt::format("reaction {} = {} -> {}: {}{}\n", quantity.name, reactants, products,
                             quantity.rule ? quantities_.write(quantity.rule).text : "0", remark(reaction));
  }

  Quantities& quantities_;
  int outputs_ = 0;
  std::string species_, volume_; ///< Of the list that is being written.
};

} // namespace

Source translate(const std::string& path) {
  static std::mutex one_at_a_time; // libSBML has global registries.
  const std::scoped_lock lock(one_at_a_time);
  Document document(path);
  Quantities quantities(document);
  const Paragraphs all(quantities);
  const std::string events = event_statements(document, quantities);
  const std::string title = remark(document.model());
  std::string text = (title.empty() ? "" : title.substr(2) + "\n") + "method auto\n";
  for (const std::string& paragraph : {all.fixed, all.parameters, all.initials, quantities.definitions(), all.formulas,
                                       all.states, all.reactions, events})
    if (!paragraph.empty()) text += "\n" + paragraph;
  return {path, text, false, document.warnings};
}

} // namespace shoal::sbml
