// Optional functions that a misspelling cannot lose.
//
// A base class gives each hook a default that does nothing. A type that hides some lists them in its `hooks`, and its
// concept checks that list against the functions that it really has.
#pragma once

#include <shoal/kernels/config.hpp>

namespace shoal::kernel {

/// What a default returns. Any other hook returns nothing.
struct Unhooked {};

template <class Result, class Type, u32 Hook>
concept AsListed = is_same<Result, Choose<(Type::hooks & Hook) != 0, void, Unhooked>>;

template <class A, class B>
concept Same = is_same<A, B>;

} // namespace shoal::kernel

#define SHOAL_DEFAULT_HOOK(name) \
  template <class... Arguments> static SHOAL_FN Unhooked name(const Arguments&...) { return {}; }

/// A requirement of a concept: `Type` takes these arguments for the hook, and has its own just if it lists it.
#define SHOAL_HOOK_TAKES(Type, name, ...) \
  { Type::name(__VA_ARGS__) } -> AsListed<Type, Type::Hook::name>
