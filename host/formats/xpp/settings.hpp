// XPPAUT's lists of assignments, and its `@` options.
#pragma once

#include <shoal/host/formats/xpp/formula.hpp>

#include <cmath>

namespace shoal::xpp {

/// The `name=value` items of a list, split at commas or spaces. A bare name has the value 0.
std::vector<std::pair<std::string, std::string>> assignments_in(const std::string& list);

/// As XPPAUT reads a value: the number that the text starts with. If more follows, there is a warning.
double leading_number(const std::string& name, const std::string& text, const Line& line);

class Settings {
public:
  void read(const Line& line);

  [[nodiscard]] bool is_discrete() const { return method().starts_with('d'); }
  [[nodiscard]] double start() const;
  [[nodiscard]] double step() const { return std::abs(number("dt").value_or(0.05)); }
  /// The statements for the span, the step, the method, the angles, the axes and their ranges.
  [[nodiscard]] std::string statements(const Symbols& symbols) const;

private:
  [[nodiscard]] std::string method() const { return given_.contains("meth") ? given_.at("meth").first : "r"; }
  [[nodiscard]] std::optional<double> number(const std::string& key) const;
  [[nodiscard]] std::string solver(const Symbols& symbols) const;
  [[nodiscard]] std::string view(const Symbols& symbols) const;

  std::map<std::string, std::pair<std::string, Line>> given_;
  std::set<std::string> folded_;
};

} // namespace shoal::xpp
