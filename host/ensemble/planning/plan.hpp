// A run, checked and ready for any back end.
#pragma once

#include <shoal/host/ensemble/planning/options.hpp>
#include <shoal/kernels/job.hpp>

namespace shoal {

/// The tables that a kernel reads, packed for a single copy to the device.
class JobData {
public:
  /// Appends the items and returns their offset, which is never 0.
  template <class T> std::uint64_t add(const std::vector<T>& items) {
    return add_bytes(bytes_of(items.data(), items.size()));
  }
  [[nodiscard]] std::string_view bytes() const { return bytes_; }

private:
  std::uint64_t add_bytes(std::string_view more) {
    bytes_.resize((bytes_.size() + 8) / 8 * 8);
    bytes_ += more;
    return bytes_.size() - more.size();
  }
  std::string bytes_ = std::string(16, '\0');
};

/// What members draw as they go.
struct Plotting {
  std::array<int, 2> axes{}; ///< States; -1 is the elapsed time.
  std::array<Range, 2> ranges;
  std::array<unsigned, 2> pixels{};
  double grain = 1;         ///< The width in pixels of the patches whose members share a tone.
  double shortest_life = 1; ///< See `kernel::Frame`.
  kernel::Shade shade = kernel::Shade::none;
  Range shades{0, 1}; ///< The elapsed times, or the binary logarithms of the speeds, that the shades span.
};

/// A Poincaré section: the model's condition, or one point in each period.
struct SectionSpec {
  double strobe = 0;
  unsigned logged = 0; ///< So many of the last points are kept, in place of saved times; see `section_log`.
};

/// By which inputs the members differentiate their results; see `derivatives.hpp`.
struct Derivatives {
  std::vector<std::size_t> inputs;
  std::size_t tangents = 0; ///< Of one member.
  std::size_t groups = 1;   ///< So many members share the inputs out, in their order.
  /// The inputs that other variables define, each with its value.
  std::vector<std::pair<std::size_t, double>> followers;

  /// The input of a member's tangent, unless that is a spare one.
  [[nodiscard]] std::optional<std::size_t> input(std::uint64_t member, std::size_t tangent) const {
    const std::size_t position = member % groups * tangents + tangent;
    return position < inputs.size() ? std::optional(inputs[position]) : std::nullopt;
  }
};

/// How the members' inputs come about.
struct Design {
  std::vector<KernelInput> inputs;
  std::vector<kernel::Axis> axes; ///< One for each input.
  JobData data;
  std::uint64_t members = 1;
  std::vector<std::uint64_t> shape;         ///< The factors of `members`, slowest first.
  std::shared_ptr<const MemberTable> table; ///< Gives the first inputs.
  std::uint64_t seed = 0;
  std::uint64_t noise_group = 1, own_noise = 1; ///< See `kernel::Job`.
  Derivatives derivatives;
  std::optional<Plotting> plotting;
  std::optional<std::vector<double>> regions; ///< As in `kernels/math/capture_region.hpp`.
  std::optional<SectionSpec> section;
  std::vector<std::optional<Range>> circles; ///< If not empty, the turn of each state that is an angle.
  std::vector<std::uint64_t> picks;          ///< If not empty, only these members run.

  /// Adds an input, which no earlier one may name.
  void add(const Model& model, const std::string& name, std::string_view source, const kernel::Axis& axis,
           std::string_view distribution = {});
  /// Makes the ensemble `count` times as large, with the new factor fastest.
  void multiply(std::uint64_t count);
  /// For a message. Members that differ only in their tangents are one to the user.
  [[nodiscard]] std::uint64_t number_of(std::uint64_t member) const { return member / derivatives.groups; }
};

Design make_design(const Model& model, const Members& members);

/// The axis of a sampled input, but for its `data`.
kernel::Axis distribution_axis(const Distribution& distribution, std::uint64_t samples);

double quantile_of(const Distribution& distribution, double level);

/// For each of `dimensions`, the words that `kernel::sobol_point` reads, scrambled by `key`.
std::vector<std::vector<std::uint64_t>> scrambled_sobol(std::size_t dimensions, std::uint64_t key);

struct Plan {
  Plan(const Model& model, const RunOptions& options)
      : Plan(model, settle(model, options), make_design(model, options.members)) {}
  Plan(const Model& given, SolverSettings solver, Design members);

  SolverSettings settings;
  Design design;
  Functor functor;
  kernel::Job job{}; ///< Complete but for the chunk and the pointers.
  bool is_map = false;
  std::vector<std::string> input_names, state_names, measure_names;
  bool can_stop = false;
  std::shared_ptr<const Model> for_stiff_members; ///< The model, if the settings have `stiff_after`.

  [[nodiscard]] std::uint64_t members() const { return design.picks.empty() ? design.members : design.picks.size(); }
  [[nodiscard]] const kernel::Columns& columns() const { return job.columns; }
  /// The doubles in one member's results.
  [[nodiscard]] std::size_t width() const { return job.columns.results(); }
  /// `name`, or if the model has taken it, the same with underscores after it.
  [[nodiscard]] std::string free_name(std::string name) const;
  [[nodiscard]] std::string time_name() const { return free_name(is_map ? "n" : "t"); }
  /// The states, and the formulas that are saved with them.
  [[nodiscard]] std::vector<std::string> saved_names() const;

  [[nodiscard]] std::span<const MemberTable::Label> labels() const {
    return design.table ? design.table->labels : std::span<const MemberTable::Label>{};
  }
  /// The row of the table that a member comes from.
  [[nodiscard]] std::uint64_t table_row(std::uint64_t member) const { return member / design.axes[0].stride; }
  /// Writes the inputs that come from the table into the first columns of a chunk, and returns how many doubles.
  std::size_t load_table(std::uint64_t first, std::size_t count, double* results) const;
};

} // namespace shoal
