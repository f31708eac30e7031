// Describes a functor, and hands the data to the printer and to the estimate.
#include <shoal/host/codegen/functor.hpp>

namespace shoal {

Functor generate_functor(const Model& model, const KernelSpec& spec) {
  FunctorData data = describe_functor(model, spec);
  FunctorSource source = print_functor(data);
  const FunctorCost cost = estimate_cost(data, source.temporaries);
  return {std::move(data), std::move(source), cost};
}

} // namespace shoal
