// libSBML sees only text that has passed the guards here: no entities, bounded nesting, and submodels from beside the
// file.
#include <shoal/host/formats/sbml/document.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>

#include <fmt/format.h>
#include <sbml/conversion/ConversionProperties.h>
#include <sbml/packages/comp/common/CompExtensionTypes.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <map>

namespace shoal::sbml {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_bytes = std::size_t{64} << 20U;
constexpr int deepest = 1000;
constexpr double most_submodels = 2000;

[[noreturn]] void fail_at(const std::string& path, std::size_t line, const std::string& message) {
  throw InputError(fmt::format("{}:{}: {}", path, std::max<std::size_t>(line, 1), message));
}

/// As UTF-8, with a declaration that says so.
std::string guarded_text(const std::string& path) {
  std::string text = read_text(path, most_bytes);
  const auto fail = [&](std::size_t at, const std::string& message) {
    fail_at(path, 1 + std::count(text.begin(), text.begin() + static_cast<std::ptrdiff_t>(at), '\n'), message);
  };
  const std::size_t first = std::min(text.find_first_not_of(" \t\n"), text.size());
  if (text.compare(first, 1, "<") != 0)
    fail(first, first == text.size() ? "the file is empty" : "this is no XML file, and so no SBML");
  int depth = 0;
  for (std::size_t at = first; (at = text.find('<', at)) != std::string::npos;) {
    const std::string_view rest = std::string_view(text).substr(at);
    if (rest.starts_with("<!ENTITY")) fail(at, "XML entities are not read");
    const char* closing = rest.starts_with("<!--")        ? "-->"
                          : rest.starts_with("<![CDATA[") ? "]]>"
                          : rest.starts_with("<!")        ? "!"
                                                          : ">";
    const std::size_t end = std::min(text.find(closing, at + 1), text.size() - 1);
    if (depth == 0 && rest.size() > 1 && std::isalpha(static_cast<unsigned char>(rest[1])) != 0)
      if (const std::string_view root = rest.substr(1, rest.find_first_of(" \t\n/>") - 1); !root.ends_with("sbml"))
        fail(at, fmt::format("this XML file holds {}, and is no SBML", quote(root)));
    if (rest.starts_with("<cn ") || rest.starts_with("<cn>")) {
      // libSBML would read as much of it as makes a number.
      const std::string number(trim(std::string_view(text).substr(end + 1, text.find('<', end) - end - 1)));
      const bool whole = rest.substr(0, end - at).find("\"integer\"") != std::string_view::npos;
      if (number.find_first_of(", ") != std::string::npos ||
          (whole && parse_number(number) != std::trunc(parse_number(number).value_or(0))))
        fail(at, fmt::format("{} is no {}", quote(number), whole ? "integer" : "number"));
    }
    if (rest.starts_with("</")) --depth;
    else if (!rest.starts_with("<!") && !rest.starts_with("<?") && text[end - 1] != '/') ++depth;
    if (depth > deepest) fail(at, fmt::format("elements are nested more than {} deep", deepest));
    at = end + 1;
  }
  const std::size_t body = text.compare(first, 6, "<?xml ") == 0 ? std::min(text.find("?>"), text.size() - 2) + 2 : 0;
  const auto lines =
      static_cast<std::size_t>(std::count(text.begin(), text.begin() + static_cast<std::ptrdiff_t>(body), '\n'));
  return text.replace(0, body, R"(<?xml version="1.0" encoding="UTF-8"?>)" + std::string(lines, '\n'));
}

/// Faults in notes, annotations, units and drawings change no solution.
bool matters(const SBMLError& error) {
  const unsigned id = error.getErrorId();
  const bool remark =
      (id >= 10307 && id <= 10311 && id != 10310) || (id >= 10400 && id < 10600) || (id >= 10700 && id < 10900);
  const std::string& package = error.getPackage();
  // A Level 2 file that declares such a package, or holds its list, gets an error of the core.
  const auto says = [&](const std::string& words) { return error.getMessage().find(words) != std::string::npos; };
  const bool of_drawing = says("Element 'listOfLayouts'") || says("Element 'listOfGroups'") ||
                          std::ranges::any_of(std::array{"layout", "render", "groups"}, [&](const char* name) {
                            return package == name || says(fmt::format("The L3 package '{}", name));
                          });
  return error.getSeverity() >= LIBSBML_SEV_ERROR && !remark && !of_drawing && id != RequiredPackagePresent &&
         id != EmptyListElement && id != EmptyListInReaction && id != EmptyListInKineticLaw;
}

void check_log(const SBMLDocument& document, const std::string& path) {
  for (unsigned i = 0; i < document.getNumErrors(); ++i) {
    const SBMLError& error = *document.getError(i);
    if (!matters(error)) continue;
    // A message states the rule, cites the specification, and then says what broke the rule here.
    const std::string whole(trim(error.getMessage()));
    std::string detail(trim(whole.substr(whole.rfind('\n') + 1)));
    if (detail.starts_with("Reference:") || detail.size() > 300) detail.clear();
    const bool of_xml = error.getErrorId() < 10000;
    fail_at(path, error.getLine(),
            fmt::format("{}: {}{}{}", of_xml ? "malformed XML" : "invalid SBML", error.getShortMessage(),
                        detail.empty() || of_xml ? "" : ". ", of_xml ? "" : detail));
  }
}

std::unique_ptr<SBMLDocument> parsed(const std::string& path) {
  std::unique_ptr<SBMLDocument> document(SBMLReader().readSBMLFromString(guarded_text(path)));
  check_log(*document, path);
  if (!document->isSetModel()) fail_at(path, document->getLine(), "the file has no model");
  return document;
}

/// Follows a model's parts before libSBML does, which would open any file and expand without end.
class SubmodelGuard {
public:
  explicit SubmodelGuard(const std::string& path) : folder_(fs::weakly_canonical(fs::absolute(path).parent_path())) {}

  /// How many submodels it comes to.
  double count(const SBMLDocument& document, const std::string& path, const std::string& id) {
    const auto* parts = dynamic_cast<const CompSBMLDocumentPlugin*>(document.getPlugin("comp"));
    const auto [known, is_new] = counts_.try_emplace(fs::weakly_canonical(path).string() + "#" + id, INFINITY);
    if (!is_new || !parts) return is_new ? known->second = 0 : known->second;
    for (unsigned i = 0; i < parts->getNumExternalModelDefinitions(); ++i)
      file_of(*parts->getExternalModelDefinition(i), path);
    if (++depth_ > 100) return INFINITY;
    double sum = 0;
    if (const ExternalModelDefinition* outside = parts->getExternalModelDefinition(id)) {
      const std::string file = file_of(*outside, path);
      sum = count(*parsed(file), file, outside->getModelRef());
    }
    const Model* model =
        id.empty() || id == document.getModel()->getId() ? document.getModel() : parts->getModelDefinition(id);
    const auto* own = model ? dynamic_cast<const CompModelPlugin*>(model->getPlugin("comp")) : nullptr;
    for (unsigned i = 0; own && i < own->getNumSubmodels(); ++i)
      sum += 1 + count(document, path, own->getSubmodel(i)->getModelRef());
    --depth_;
    return known->second = sum;
  }

private:
  std::string file_of(const ExternalModelDefinition& outside, const std::string& path) const {
    std::string source = outside.getSource();
    if (source.starts_with("file:")) source.erase(0, 5);
    const fs::path file = fs::weakly_canonical(fs::absolute(path).parent_path() / source);
    if (source.find_first_of(":?\\") != std::string::npos || source.starts_with('/') ||
        *file.lexically_relative(folder_).begin() == "..")
      fail_at(path, outside.getLine(),
              fmt::format("the submodel {} lies outside the model's own folder, and is not opened",
                          quote(outside.getSource())));
    // libSBML would look for a missing one elsewhere.
    if (!fs::is_regular_file(file))
      fail_at(path, outside.getLine(), fmt::format("the submodel's file {} is missing", quote(source)));
    return file;
  }

  fs::path folder_;
  std::map<std::string, double> counts_;
  int depth_ = 0;
};

} // namespace

Document::Document(std::string path) : path_(std::move(path)), document_(parsed(path_)) {
  for (const auto& [package, what] :
       {std::pair{"fbc", "flux balance models (fbc)"}, {"qual", "qualitative models (qual)"}}) {
    const SBasePlugin* plugin = model().getPlugin(package);
    // Charges and formulas of species are fbc too, and have no part in the solution.
    if (plugin && std::unique_ptr<List>(const_cast<SBasePlugin*>(plugin)->getAllElements())->getSize() >
                      0) // NOLINT(*-const-cast)
      fail(model(), fmt::format("{} are not supported", what));
  }
  for (int i = 0; i < document_->getNumUnknownPackages(); ++i)
    if (const std::string uri = document_->getUnknownPackageURI(i); document_->getPackageRequired(uri))
      fail(*document_, fmt::format("the package {} is not supported", quote(document_->getUnknownPackagePrefix(i))));
  for (const char* package : {"arrays", "distrib", "dyn", "multi", "spatial"})
    if (document_->isPackageEnabled(package))
      fail(*document_, fmt::format("the package {} is not supported", quote(package)));
  if (document_->isPackageEnabled("comp")) flatten();
  refuse_the_unsolved();
}

void Document::flatten() {
  if (SubmodelGuard(path_).count(*document_, path_, {}) > most_submodels)
    fail(model(), fmt::format("its submodels contain themselves, or come to more than {}", most_submodels));
  document_->setLocationURI("file:" + fs::absolute(path_).string());
  // Flattening would pass over a reference that leads nowhere.
  const std::unique_ptr<SBMLDocument> trial(document_->clone());
  const std::unique_ptr<List> elements(trial->getAllElements());
  for (unsigned i = 0; i < elements->getSize(); ++i)
    if (auto* link = dynamic_cast<Replacing*>(static_cast<SBase*>(elements->get(i)));
        link && link->getAncestorOfType(SBML_MODEL) == trial->getModel() && !link->getReferencedElement())
      fail_at(path_, link->getLine(),
              fmt::format("a replacement refers to nothing in the submodel {}", quote(link->getSubmodelRef())));
  ConversionProperties wanted;
  wanted.addOption("flatten comp", true);
  wanted.addOption("performValidation", false);
  const int outcome = document_->convert(wanted);
  check_log(*document_, path_);
  if (outcome != LIBSBML_OPERATION_SUCCESS) fail(model(), "libSBML cannot flatten its submodels");
}

void Document::refuse_the_unsolved() const {
  for (unsigned i = 0; i < model().getNumRules(); ++i)
    if (const Rule& rule = *model().getRule(i); rule.isAlgebraic() && rule.isSetMath())
      fail(rule, "algebraic rules are not supported");
  for (unsigned i = 0; i < model().getNumReactions(); ++i) {
    const Reaction& reaction = *model().getReaction(i);
    if (reaction.isSetFast() && reaction.getFast()) fail(reaction, "fast reactions are not supported");
    // Before fbc, COBRA kept a flux's bounds and its weight in the objective in place of a rate.
    if (const KineticLaw* law = reaction.getKineticLaw();
        law && law->getParameter("LOWER_BOUND") && law->getParameter("OBJECTIVE_COEFFICIENT"))
      fail(reaction, "flux balance models are not supported");
  }
}

namespace {

std::string described(const SBase& element, const std::string& message) {
  for (const SBase* named = &element; named && named->getTypeCode() != SBML_MODEL; named = named->getParentSBMLObject())
    if (!named->getId().empty())
      return fmt::format("in {} {}: {}", named->getElementName(), quote(named->getId()), message);
  return message;
}

} // namespace

std::string remark(const SBase& element) {
  std::string name = element.getName();
  if (name.empty() || name == element.getId()) return {};
  std::ranges::replace_if(name, [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return "  # " + name;
}

void Document::fail(const SBase& at, const std::string& message) const {
  fail_at(path_, at.getLine(), described(at, message));
}

void Document::warn(const SBase& at, const std::string& message) {
  if (warnings.size() < 10) warnings.push_back(fmt::format("{}:{}: {}", path_, at.getLine(), described(at, message)));
}

} // namespace shoal::sbml
