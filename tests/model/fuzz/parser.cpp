// A libFuzzer target: any text is a model with a functor, or an `InputError`. docs/development.md shows how to run it.
#include <shoal/host/base/error.hpp>
#include <shoal/host/codegen/functor.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/formats/text/syntax.hpp>
#include <shoal/host/formats/xpp/translate.hpp>

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <stdexcept>

namespace {

/// libSBML reads files. What the translation writes must be well formed, whatever it has read.
shoal::Source from_sbml(const std::string& text) {
  struct File {
    std::filesystem::path path = std::filesystem::temp_directory_path() / ("fuzz" + std::to_string(getpid()) + ".xml");
    ~File() {
      std::error_code ignored;
      std::filesystem::remove(path, ignored);
    }
  } file;
  std::ofstream(file.path, std::ios::binary) << text;
  shoal::Source source = shoal::find_model(file.path);
  try {
    shoal::syntax::parse_program(std::make_shared<shoal::Source>(source));
  } catch (const shoal::InputError& error) {
    const std::string message = error.what();
    const bool is_limit = message.find("nests more than") != message.npos || message.find("limit of") != message.npos;
    if (!is_limit) throw std::logic_error(message);
  }
  return source;
}

/// A leading '@' marks an XPPAUT file, and a '<' an SBML file.
shoal::Source source_of(const std::string& text) {
  if (text.starts_with('<')) return from_sbml(text);
  return text.starts_with('@') ? shoal::xpp::translate({"fuzz", text}) : shoal::Source{"fuzz", text};
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) { // NOLINT(readability-identifier-naming)
  try {
    const shoal::Model model = shoal::parse_model(source_of({data, size}));
    shoal::KernelSpec spec;
    spec.method = model.is_map() ? &shoal::map_iteration() : shoal::methods().data();
    shoal::generate_functor(model, spec);
  } catch (const shoal::InputError&) {
    return 0;
  }
  return 0;
}
