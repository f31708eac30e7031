// The table of model formats, and the catalogue.
#include <shoal/host/formats/formats.hpp>

#include <shoal/host/base/embedded.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/formats/sbml/translate.hpp>
#include <shoal/host/formats/text/lexer.hpp>
#include <shoal/host/formats/text/reader.hpp>
#include <shoal/host/formats/xpp/translate.hpp>

#include <fmt/format.h>

#include <sys/stat.h>

#include <algorithm>

namespace shoal {
namespace {

struct Format {
  std::string_view ending;
  Source (*load)(const std::string& path); ///< What it returns must be all that `read` needs, since it may be stored.
  Model (*read)(const std::shared_ptr<Source>& source, const ModelOptions& options);
  Source::Origin origin = Source::Origin::typed;
};

Source load_text(const std::string& path) { return {path, read_text(path, max_model_bytes)}; }

/// The first also takes any ending that no other has.
constexpr auto formats = std::to_array<Format>({
    {".model", load_text, read_model_text},
    {".ode", [](const std::string& path) { return xpp::translate(load_text(path)); }, read_model_text,
     Source::Origin::translated_by_line},
    {".xml", sbml::translate, read_model_text, Source::Origin::translated},
    {".sbml", sbml::translate, read_model_text, Source::Origin::translated},
});

const Format& format_of(const std::string& name) {
  const auto* found = std::ranges::find(formats, file_ending(name), &Format::ending);
  return found == formats.end() ? formats[0] : *found;
}

} // namespace

std::vector<CatalogueEntry> catalogue() {
  std::vector<CatalogueEntry> entries;
  for (const auto& [name, text] : embedded_models())
    entries.push_back({std::string(name), std::string(trim(text.substr(1, text.find('\n') - 1)))});
  std::ranges::sort(entries, {}, &CatalogueEntry::name);
  return entries;
}

std::optional<Source> catalogue_model(const std::string& name) {
  for (const EmbeddedFile& file : embedded_models())
    if (file.name == name) return Source{name, std::string(file.text)};
  return std::nullopt;
}

Source find_model(const std::string& name_or_path) {
  struct stat file{};
  const bool exists = stat(name_or_path.c_str(), &file) == 0;
  if (!exists || S_ISDIR(file.st_mode))
    if (std::optional<Source> listed = catalogue_model(name_or_path)) return std::move(*listed);
  const Format& format = format_of(name_or_path);
  if (exists || format.ending == file_ending(name_or_path) || name_or_path.find_first_of("/.") < name_or_path.find('='))
    return format.load(name_or_path);
  if (name_or_path.find('=') != std::string::npos)
    throw InputError("to give equations in place of a model's name, put -e before them");
  std::vector<std::string> names;
  for (const EmbeddedFile& listed : embedded_models()) names.emplace_back(listed.name);
  const std::string nearest = suggest(name_or_path, names);
  throw InputError(fmt::format("there is no file or catalogue model {}{}", quote(name_or_path),
                               nearest.empty() ? "; 'shoal models' lists the catalogue" : nearest));
}

Model parse_model(Source source, const ModelOptions& options) {
  const Format& format = format_of(source.name);
  source.origin = format.origin;
  return format.read(std::make_shared<Source>(std::move(source)), options);
}

} // namespace shoal
