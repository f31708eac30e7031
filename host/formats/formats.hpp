// Finds a model, in a file of any format or in the catalogue built into the library, and reads it.
#pragma once

#include <shoal/host/model/model.hpp>

namespace shoal {

struct CatalogueEntry {
  std::string name;
  std::string title; ///< The first line of the model's opening comment.
};

std::vector<CatalogueEntry> catalogue();
std::optional<Source> catalogue_model(const std::string& name);

/// The file of that name if there is one, otherwise the catalogue's model.
Source find_model(const std::string& name_or_path);

struct ModelOptions {
  /// Values for parameters, sizes and initial values; the last one for a name wins.
  std::vector<std::pair<std::string, double>> set;
  /// Measures to use in place of the model's own, as `name=expression` or an expression.
  std::optional<std::vector<std::string>> measures;
  /// Further outputs, written in the same way.
  std::vector<std::string> columns = {};
  /// What is to be drawn. A formula among them becomes a further output.
  std::vector<std::string> shown = {};
  std::string section = {};             ///< A condition.
  std::vector<std::string> tables = {}; ///< Other files for tables, as `T=other.csv`.
};

/// The ending of the source's name tells its format.
Model parse_model(Source source, const ModelOptions& options = {});

/// The value of a text such as `8/3` or `pi/12`. `origin` names it in errors.
double parse_constant(const std::string& text, const std::string& origin);

} // namespace shoal
