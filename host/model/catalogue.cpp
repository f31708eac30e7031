// Finds a model's text.
#include <shoal/host/model/catalogue.hpp>

#include <shoal/host/base/embedded.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/model/lexer.hpp>

#include <fmt/format.h>

#include <sys/stat.h>

#include <algorithm>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/xpp/translate.hpp>

namespace shoal {

std::vector<CatalogueEntry> catalogue() {
  std::vector<CatalogueEntry> entries;
  for (const auto& [name, text] : embedded_models())
    entries.push_back({std::string(name), std::string(trim(text.substr(1, text.find('\n') - 1)))});
  std::ranges::sort(entries, {}, &CatalogueEntry::name);
  return entries;
}

Source find_model(const std::string& name_or_path) {
  struct stat file{};
  const bool exists = stat(name_or_path.c_str(), &file) == 0;
  std::vector<std::string> names;
  if (!exists || S_ISDIR(file.st_mode)) {
    for (const auto& [name, text] : embedded_models()) {
      if (name == name_or_path) return {name_or_path, std::string(text)};
      names.emplace_back(name);
    }
  }
  if (file_ending(name_or_path) == ".ode")
    return xpp::translate({name_or_path, read_text(name_or_path, max_model_bytes)});
  if (exists || name_or_path.find_first_of("/.") < name_or_path.find('='))
    return {name_or_path, read_text(name_or_path, max_model_bytes)};
  if (name_or_path.find('=') != std::string::npos)
    throw InputError("to give equations in place of a model's name, put -e before them");
  const std::string nearest = suggest(name_or_path, names);
  throw InputError(fmt::format("there is no file or catalogue model {}{}", quote(name_or_path),
                               nearest.empty() ? "; 'shoal models' lists the catalogue" : nearest));
}

} // namespace shoal
