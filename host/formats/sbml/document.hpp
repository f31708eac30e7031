// Opens an SBML file with libSBML, flattens it, and refuses what Shoal does not solve.
#pragma once

#include <sbml/SBMLTypes.h>

#include <memory>
#include <string>
#include <vector>

namespace shoal::sbml {

// Debian builds libSBML with no namespace of its own, and other systems with one.
#define SHOAL_SBML_NAME(name) using name = ::LIBSBML_CPP_NAMESPACE_QUALIFIER name;
SHOAL_SBML_NAME(ASTNode)
SHOAL_SBML_NAME(Event)
SHOAL_SBML_NAME(Model)
SHOAL_SBML_NAME(Parameter)
SHOAL_SBML_NAME(Reaction)
#undef SHOAL_SBML_NAME
LIBSBML_CPP_NAMESPACE_USE

/// A comment with the element's own name, where that says more than its id.
std::string remark(const SBase& element);

class Document {
public:
  explicit Document(std::string path);

  [[nodiscard]] const Model& model() const { return *document_->getModel(); }
  /// Fails with the file, the element's line and its id.
  [[noreturn]] void fail(const SBase& at, const std::string& message) const;
  void warn(const SBase& at, const std::string& message);

  std::vector<std::string> warnings;

private:
  void flatten();
  void refuse_the_unsolved() const;

  std::string path_;
  std::unique_ptr<SBMLDocument> document_;
};

} // namespace shoal::sbml
