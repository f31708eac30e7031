// Writes a functor's data as the C++ struct that the kernels advance.
#pragma once

#include <shoal/host/codegen/functor_data.hpp>

namespace shoal {

/// The longest array of temporaries in each kind of function.
struct Temporaries {
  std::size_t in_routines = 0; ///< Those that have a `Routine`.
  std::size_t in_step = 0;     ///< The other functions of a step.
  std::size_t outer = 0;       ///< Those that run at a member's start or end.
  std::size_t of_series = 0;   ///< What `expand` holds beside those.
};

struct FunctorSource {
  std::string source; ///< Defines `shoal::kernel::Functor`. Holds no name or text of the user's.
  std::vector<std::string_view> headers;
  Temporaries temporaries;
};

FunctorSource print_functor(const FunctorData& data);

/// One of the functions that a step spends its time in, written out without loops.
struct Routine {
  std::string types, signature, statements;
};

/// For a GPU thread with a stack. Very long functions have none.
std::vector<Routine> straight_routines(const FunctorData& data);

} // namespace shoal
