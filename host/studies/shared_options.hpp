// The options that the shared steps of a study read, whichever study's struct holds them.
#pragma once

#include <shoal/host/api/options.hpp>

namespace shoal {

/// Each points into a study's options, or is null if the study does not take it.
struct SharedOptions {
  SharedOptions() = default;

  template <class Options> explicit SharedOptions(const Options& given) : set(&given.set), tables(&given.tables) {
    if constexpr (requires { given.vary; }) vary = &given.vary;
    if constexpr (requires { given.vary_all; }) vary_all = &given.vary_all;
    if constexpr (requires { rows = &given.members; }) rows = &given.members; // A portrait's `members` is a count.
    if constexpr (requires { given.problem; }) problem = &given.problem;
    if constexpr (requires { given.solver; }) solver = &given.solver;
    if constexpr (requires { given.measures; }) measures = &given.measures;
    if constexpr (requires { given.figure; }) figure = &given.figure;
    if constexpr (requires { given.output; }) output = &given.output;
    outputs_pictures = requires { given.show_layers; };
  }

  const options::Assignments* set = nullptr;
  const options::Names* tables = nullptr;
  const std::vector<options::Vary>* vary = nullptr;
  const std::optional<double>* vary_all = nullptr;
  const options::MemberRows* rows = nullptr;
  const std::string* problem = nullptr;
  const options::Solver* solver = nullptr;
  const std::optional<options::Names>* measures = nullptr;
  const options::Figure* figure = nullptr;
  const options::Names* output = nullptr;
  bool outputs_pictures = false; ///< The study's main result is a picture, so `output` may name pictures.
};

} // namespace shoal
