// Writes a paragraph for each kind of statement.
#include <shoal/host/formats/sbml/translate.hpp>

#include <shoal/host/formats/sbml/events.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <mutex>

namespace shoal::sbml {
namespace {

/// More would leave the user too few of a run's measures.
constexpr int most_outputs = 200;

/// An element's own name, where that says more than its id.
std::string remark(const SBase& element) {
  std::string name = element.getName();
  if (name.empty() || name == element.getId()) return {};
  std::ranges::replace_if(name, [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return "  # " + name;
}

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

struct Paragraphs {
  std::string fixed, parameters, initials, formulas, reactions, equations;
  std::string state;
  int outputs = 0;

  void add(Quantities& quantities, const std::string& id) {
    const Quantity& quantity = quantities.at(id);
    const auto line = [&](const std::string& target, const Phrase& value) {
      return fmt::format("{} = {}{}\n", target, value.text, remark(*quantity.element));
    };
    const bool is_reaction = quantity.element->getTypeCode() == SBML_REACTION;
    const auto formula = [&](const Phrase& value) {
      const bool shown = !is_reaction &&
                         (quantity.element->getTypeCode() == SBML_SPECIES || !quantities.reads(id).empty()) &&
                         ++outputs <= most_outputs;
      (is_reaction ? reactions : formulas) += line((shown ? "output " : "") + quantity.name, value);
    };
    if (quantity.rule || is_reaction) return formula(quantity.rule ? quantities.write(quantity.rule) : Phrase{"0"});
    if (quantity.is_held_as_amount()) formula(combined({quantity.variable}, '/', quantities.value(quantity.within)));
    if (quantity.is_state()) {
      initials += line("init " + quantity.variable, quantities.initial_value(id));
      equations += fmt::format("{}' = {}\n", quantity.variable, quantities.rate(id).text);
      state = quantity.variable;
    } else if (is_constant_parameter(quantity)) {
      parameters += line("param " + quantity.variable, quantities.initial_value(id));
    } else {
      fixed += line("fixed " + quantity.variable, quantities.initial_value(id));
    }
  }
};

} // namespace

Source translate(const std::string& path) {
  static std::mutex one_at_a_time; // libSBML has global registries.
  const std::scoped_lock lock(one_at_a_time);
  Document document(path);
  Quantities quantities(document);
  Paragraphs all;
  for (const std::string& id : quantities.ids()) all.add(quantities, id);
  if (all.state.empty()) {
    all.state = quantities.new_name("elapsed");
    all.equations =
        fmt::format("# Nothing has a rate, and a model needs a state.\n{0}' = 1\ninit {0} = 0\n", all.state);
  }
  const std::string events = event_statements(document, quantities, all.state);
  const std::string title = remark(document.model());
  std::string text = (title.empty() ? "" : title.substr(2) + "\n") + "method auto\n";
  for (const std::string& paragraph : {all.fixed, all.parameters, all.initials, quantities.definitions(), all.formulas,
                                       all.reactions, all.equations, events})
    if (!paragraph.empty()) text += "\n" + paragraph;
  return {path, text, false, document.warnings};
}

} // namespace shoal::sbml
