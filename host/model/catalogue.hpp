// Finds a model's text: in a file, or in the catalogue built into the library.
#pragma once

#include <shoal/host/model/source.hpp>

#include <vector>

namespace shoal {

struct CatalogueEntry {
  std::string name;
  std::string title; ///< The first line of the model's opening comment.
};

std::vector<CatalogueEntry> catalogue();

/// The file of that name if there is one, otherwise the catalogue's model.
Source find_model(const std::string& name_or_path);

} // namespace shoal
