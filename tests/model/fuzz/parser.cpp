// A libFuzzer target: any text is a model with a functor, or an `InputError`. docs/development.md shows how to run it.
#include <shoal/host/base/error.hpp>
#include <shoal/host/codegen/functor.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/formats/xpp/translate.hpp>

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) { // NOLINT(readability-identifier-naming)
  try {
    // A leading '@' marks an XPPAUT file.
    const shoal::Source source{"fuzz", std::string(data, size)};
    const shoal::Model model =
        shoal::parse_model(source.text.starts_with('@') ? shoal::xpp::translate(source) : source);
    shoal::KernelSpec spec;
    spec.method = model.is_map() ? &shoal::map_iteration() : shoal::methods().data();
    shoal::generate_functor(model, spec);
  } catch (const shoal::InputError&) {
    return 0;
  }
  return 0;
}
