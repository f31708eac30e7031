// Generates the C++ functor that the kernels advance.
#pragma once

#include <shoal/host/codegen/functions.hpp>
#include <shoal/host/codegen/methods.hpp>
#include <shoal/host/model/model.hpp>
#include <shoal/kernels/canvas.hpp>

namespace shoal {

enum class Precision : std::uint8_t { float64, float32 };

/// One input that differs between members.
struct KernelInput {
  Variable variable;
  /// Functions of `kernels/math/sampling.hpp`. With no `source`, the host supplies the values.
  std::string_view source, distribution;
};

/// Everything that changes a kernel's code. Values of parameters, the span and the step do not.
struct KernelSpec {
  const Method* method = nullptr;
  Precision precision = Precision::float64;
  std::vector<KernelInput> inputs;
  bool saves = false;
  std::size_t tangents = 0; ///< By so many inputs a member differentiates at once.
  bool captures = false;
  std::optional<std::array<int, 2>> plotted; ///< The states that are rasterised; -1 is time.
  kernel::Shade shade = kernel::Shade::none;
  bool scales_atol = false;
  enum class Section : std::uint8_t { none, condition, strobe };
  Section section = Section::none;
  bool logs_section = false;
  bool turns = false; ///< A plotted or captured state is an angle.
};

/// Roughly what a GPU thread must hold, in numbers.
struct Footprint {
  std::size_t number_bytes = 0;
  bool has_duals = false;      ///< An observer calls the functions with numbers of twice that size.
  std::size_t in_stages = 0;   ///< What the stages of a step read again and again.
  std::size_t in_step = 0;     ///< Those and the rest of a step's, with the member's vectors and constants.
  std::size_t in_lists = 0;    ///< For the events and measures.
  std::size_t temporaries = 0; ///< Exactly the most that a function of a step holds in arrays, if it is no routine.
};

struct Functor {
  std::string source; ///< Defines `shoal::kernel::Functor`. Holds no name or text of the user's.
  std::vector<std::string_view> headers;
  Graph graph;                ///< Over the model's parameters, then the start time, the direction and the span.
  std::vector<Expr> uniforms; ///< For `Settings::uniform`.
  std::vector<Expr> shared;   ///< For `Job::shared_values`.
  std::size_t states = 0, tangents = 0;
  std::size_t work = 0;       ///< Roughly the operations in one step.
  std::size_t arithmetic = 0; ///< Exactly those of a fixed step that calls no library function; otherwise 0.
  /// A finer measure of a step, as `cost_of` counts: a polynomial in the order of Taylor's method.
  std::array<double, 3> cost{};
  std::size_t numbers = 0; ///< Roughly how many a member needs during a step.
  std::size_t series = 0;  ///< How many Taylor's method keeps.
  bool long_lists = false; ///< Loops over the events, measures and inputs are not written out.
  bool is_map = false, adaptive = false, single = false;
  bool watches = false;             ///< There are events, measures or saves to look after in the step loop.
  bool has_transcendentals = false; ///< The equations call functions such as `sin`.
  std::size_t transcendentals = 0;  ///< How many the rates compute.
  bool has_events = false;          ///< Or switches.
  bool unrolled = false;            ///< Loops over the states are written out.
  bool random = false, has_noise = false;
  bool plots = false;
  Footprint footprint;
  std::vector<Routine> routines;
  const Method* method = nullptr; ///< The one asked for, or its substitute.
  std::string warning;
};

Functor generate_functor(const Model& model, const KernelSpec& spec);

/// The functor with every header that it needs pasted in, and then `entry`: a source that includes nothing.
std::string kernel_source(const Functor& functor, std::string_view prelude, std::string_view entry_header,
                          std::string_view entry);

} // namespace shoal
