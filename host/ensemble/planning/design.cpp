// Turns the description of an ensemble into the axes that kernels compute members from.
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/planning/plan.hpp>
#include <shoal/kernels/math/sampling.hpp>

#include <boost/random/sobol.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

constexpr std::size_t most_inputs = 1000;

void add_grid(const Model& model, const std::string& name, const Grid& grid, Design& design) {
  const auto require = [&](bool holds, const char* rule) {
    if (!holds) throw InputError(fmt::format("the grid of {}: {}", quote(name), rule));
  };
  require(grid.count > 1 || (grid.count == 1 && grid.first == grid.last),
          "it needs at least 2 points to hold both its ends");
  design.multiply(grid.count);
  if (!grid.logarithmic) {
    require(std::isfinite((std::abs(grid.first) + std::abs(grid.last)) * static_cast<double>(grid.count)),
            "its ends are too large");
    return design.add(model, name, "grid", {1, grid.count, 0, grid.first, grid.last, 0});
  }
  require((grid.first > 0 && grid.last > 0) || (grid.first < 0 && grid.last < 0),
          "a logarithmic grid cannot touch or cross zero");
  const double a = std::log10(std::abs(grid.first));
  const double b = std::log10(std::abs(grid.last));
  std::vector<double> table = {grid.first, grid.last};
  for (auto decade = static_cast<int>(std::floor(std::min(a, b))); decade <= std::ceil(std::max(a, b)); ++decade)
    table.push_back(std::pow(10.0, decade));
  design.add(model, name, "log_grid", {1, grid.count, design.data.add(table), a, b, std::copysign(1.0, grid.first)});
}

void add_list(const Model& model, const std::string& name, const std::vector<double>& list, Design& design) {
  if (list.empty() || !std::ranges::all_of(list, [](double value) { return std::isfinite(value); }))
    throw InputError(fmt::format("the values of {} must be finite numbers, at least one", quote(name)));
  design.multiply(list.size());
  design.add(model, name, "list", {1, list.size(), design.data.add(list), 0, 0, 0});
}

/// Samples are the fastest factor, wherever their inputs stand among the columns.
void add_samples(const Members& members, const std::vector<std::size_t>& sampled, Design& design) {
  if (!members.samples) {
    if (!sampled.empty())
      throw InputError("a distribution needs a number of samples; add " + option_name("--samples 1000"));
    return;
  }
  design.multiply(*members.samples);
  const auto directions = scrambled_sobol(members.sampler == Sampler::sobol ? sampled.size() : 0, members.seed);
  for (std::size_t d = 0; d < sampled.size(); ++d) {
    kernel::Axis& axis = design.axes[sampled[d]];
    axis.stride = 1;
    const std::vector<std::uint64_t> keys = {kernel::random_bits(~members.seed, 2 * d),
                                             kernel::random_bits(~members.seed, 2 * d + 1)};
    axis.data = design.data.add(members.sampler == Sampler::sobol ? directions[d] : keys);
  }
}

} // namespace

void Design::add(const Model& model, const std::string& name, std::string_view source, const kernel::Axis& axis,
                 std::string_view distribution) {
  const Variable variable = model.require(name, source.empty() ? "the table" : option_name("--vary"));
  if (std::ranges::find(inputs, variable, &KernelInput::variable) != inputs.end())
    throw InputError(fmt::format("{} is varied twice", quote(name)));
  if (inputs.size() == most_inputs) throw InputError(fmt::format("at most {} inputs can vary", most_inputs));
  inputs.push_back({variable, source, distribution});
  axes.push_back(axis);
}

void Design::multiply(std::uint64_t count) {
  if (count == 0) throw InputError("the ensemble has no members");
  if (count > (std::uint64_t{1} << 62) / members)
    throw InputError(fmt::format("the ensemble would have {:.3g} members or more, which is too many; the limit is 2^62",
                                 static_cast<double>(members) * static_cast<double>(count)));
  members *= count;
  shape.push_back(count);
  for (kernel::Axis& axis : axes) axis.stride *= count;
}

kernel::Axis distribution_axis(const Distribution& distribution, std::uint64_t samples) {
  const auto [a, b, c] = distribution.parameters;
  if (distribution.kind == Distribution::Kind::loguniform)
    return {1, samples, 0, std::log(std::abs(a)), std::log(std::abs(b)), a};
  return {1, samples, 0, a, b, c};
}

double quantile_of(const Distribution& distribution, double level) {
  constexpr std::array functions = {kernel::uniform, kernel::loguniform, kernel::normal, kernel::lognormal,
                                    kernel::triangular};
  return functions.at(static_cast<std::size_t>(distribution.kind))(distribution_axis(distribution, 1), level);
}

std::vector<std::vector<std::uint64_t>> scrambled_sobol(std::size_t dimensions, std::uint64_t key) {
  std::vector<std::vector<std::uint64_t>> words(dimensions);
  if (dimensions == 0) return words;
  // Matousek's linear scrambling: each digit also flips a random set of the later ones. Then a random shift.
  std::vector<std::array<std::uint64_t, 64>> flips(dimensions);
  for (std::size_t d = 0; d < dimensions; ++d) {
    words[d].push_back(kernel::random_bits(~key, d * 128 + 64));
    for (unsigned digit = 0; digit < 64; ++digit) {
      const std::uint64_t bit = std::uint64_t{1} << digit;
      flips[d].at(digit) = bit | (kernel::random_bits(~key, d * 128 + digit) & (bit - 1));
    }
  }
  // Boost's engine omits the point 0 and runs in Gray code order, so its point 2^(j+1) - 2 is direction j.
  boost::random::sobol engine(dimensions);
  for (unsigned j = 0; j < 63; ++j) {
    engine.seed((std::uint64_t{2} << j) - 2);
    for (std::size_t d = 0; d < dimensions; ++d) {
      std::uint64_t scrambled = 0;
      for (std::uint64_t bits = engine(); bits != 0; bits &= bits - 1) scrambled ^= flips[d].at(std::countr_zero(bits));
      words[d].push_back(scrambled);
    }
  }
  for (auto& row : words) row.resize(kernel::sobol_words);
  return words;
}

Design make_design(const Model& model, const Members& members) {
  constexpr auto samplers = std::to_array<std::string_view>({"sobol", "pseudorandom", "latin_hypercube"});
  Design design;
  design.seed = members.seed;
  design.table = members.table;
  if (design.table) {
    design.multiply(design.table->rows);
    for (const std::string& name : design.table->names)
      design.add(model, name, "", {1, design.table->rows, 0, 0, 0, 0});
  }
  std::vector<std::size_t> sampled;
  for (const Vary& vary : members.vary) {
    if (const auto* grid = std::get_if<Grid>(&vary.values)) add_grid(model, vary.name, *grid, design);
    if (const auto* list = std::get_if<std::vector<double>>(&vary.values)) add_list(model, vary.name, *list, design);
    if (const auto* distribution = std::get_if<Distribution>(&vary.values)) {
      check_distribution(*distribution, vary.name);
      sampled.push_back(design.axes.size());
      design.add(model, vary.name, samplers.at(static_cast<std::size_t>(members.sampler)),
                 distribution_axis(*distribution, members.samples.value_or(1)), distribution_name(*distribution));
    }
  }
  add_samples(members, sampled, design);
  return design;
}

} // namespace shoal
