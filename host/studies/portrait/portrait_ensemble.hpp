// The members of a portrait: where they start, how many they are, and for how long they are followed.
#pragma once

#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/studies/portrait/portrait.hpp>

namespace shoal {

class PortraitEnsemble {
public:
  /// Makes its choices by small trial runs.
  PortraitEnsemble(Scene& scene, const PortraitOptions& options, Context& context);

  [[nodiscard]] SolverSettings settings() const { return settle(model_, solver_); }
  /// Otherwise dots: the steps of a map, or the points of a section.
  [[nodiscard]] bool draws_lines() const { return !section_ && (!model_.is_map() || scene_.is_line()); }
  [[nodiscard]] bool is_section() const { return section_.has_value(); }
  [[nodiscard]] kernel::Shade shade() const { return plotting_.shade; }

  [[nodiscard]] bool single_is_enough(std::array<unsigned, 2> pixels) const;
  /// In the precision that the options have by now. The trial runs keep to the one that they had at first.
  [[nodiscard]] Plan plan(std::array<unsigned, 2> pixels);
  /// How far paths stray with these settings, in widths of the picture.
  [[nodiscard]] double path_error(const SolverSettings& settings) const;

  static constexpr std::uint64_t checked_members = 96;

private:
  [[nodiscard]] Plan plan(SolverSettings settings, std::uint64_t members, const Plotting& plotting) const;
  [[nodiscard]] Results pilot(const RunOptions& solver) const;
  [[nodiscard]] RunOptions lasting(double span, double after = 0) const;
  [[nodiscard]] double path_length(double span, double after = 0) const;
  [[nodiscard]] double displacement(const SolverSettings& settings) const;

  [[nodiscard]] double return_time() const;

  void choose_time();
  void choose_flow_time();
  void follow_noise();
  void choose_section();
  void frame_section();
  void choose_span();
  void choose_steps();
  void choose_members();
  void follow_long_orbits(double span);

  Scene& scene_;
  const Model& model_;
  const PortraitOptions& options_;
  Backend& backend_;
  const Monitor& monitor_;
  RunOptions solver_;
  std::uint64_t pilot_members_;
  SolverSettings usual_;
  double longest_step_ = 0;
  std::optional<SectionSpec> section_;
  std::uint64_t members_ = 1'000'000;
  Plotting plotting_;
};

} // namespace shoal
