// Writes MathML in the model language.
#pragma once

#include <shoal/host/formats/phrase.hpp>
#include <shoal/host/formats/sbml/document.hpp>

#include <functional>
#include <map>
#include <set>

namespace shoal::sbml {

/// A formula, and the element that holds it.
struct Math {
  const ASTNode* tree = nullptr;
  const SBase* owner = nullptr;

  /// Empty if the element is null or has no formula.
  template <class Element> static Math of(const Element* element) {
    return element ? Math{element->getMath(), element} : Math{};
  }
  explicit operator bool() const { return tree != nullptr; }
};

/// What the names in a formula stand for.
struct Meanings {
  std::function<Phrase(const std::string& id)> value, rate;
  std::function<Phrase()> time;
  /// Only in a trigger: whether a part of it may change between events.
  std::function<bool(const ASTNode&)> moves = {};
};

Phrase number_phrase(double value);
/// `symbol` is one of + - * /.
Phrase combined(const Phrase& left, char symbol, const Phrase& right);

class MathWriter {
public:
  /// `name_for` spells a function's id or an argument's.
  MathWriter(const Document& document, std::function<std::string(const std::string&)> name_for)
      : document_(document), name_for_(std::move(name_for)) {}

  Phrase write(const Math& math, const Meanings& meanings);
  /// Of the functions that have been called.
  [[nodiscard]] const std::string& definitions() const { return definitions_; }

private:
  struct Place {
    const SBase& owner;
    const Meanings& meanings;
  };

  Phrase phrase(const ASTNode& node, const Place& place);
  Phrase operation(const ASTNode& node, const std::vector<Phrase>& parts, const Place& place) const;
  Phrase call(const ASTNode& node, const Place& place);
  bool needs_its_caller(const ASTNode& node, int depth = 0) const;

  const Document& document_;
  std::function<std::string(const std::string&)> name_for_;
  std::set<std::string> defined_;
  std::string definitions_;
  std::size_t work_ = 0;
};

} // namespace shoal::sbml
