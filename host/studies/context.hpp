// The steps that all studies share: reading the model, opening a device, checkpoints, warnings and output files.
#pragma once

#include <shoal/host/studies/fields.hpp>
#include <shoal/host/studies/files.hpp>
#include <shoal/host/studies/run_cache.hpp>

namespace shoal {

/// A command line as it was typed, by the options' long names. A flag that was given has one entry.
using TypedWords = std::map<std::string, std::vector<std::string>, std::less<>>;

/// What a front end tells a study beside its options.
struct Caller {
  std::shared_ptr<const Source> source = {};
  Spelling spelling = Spelling::command_line;
  Monitor monitor = {};
  Communicator* communicator = nullptr;
  /// For the program alone. It keeps checkpoints unasked, and these words identify them.
  std::optional<TypedWords> command_line = {};
  /// Show a remark or a warning at once. The outcome has the warnings too.
  std::function<void(const std::string&)> say = {}, warn = {};

  bool wants_report = false; ///< It reads all that a JSON report holds.
  bool wants_figure = false; ///< It looks at the figure even if no file is drawn.
  bool wants_arrays = false; ///< A run's rows stay in memory, and saved times keep the order in which they were given.
  std::optional<std::size_t> terminal_width = {}; ///< If a run's rows would go to a terminal.
  bool only_plans = false;             ///< The study stops at its main plan, needs no GPU, and writes nothing.
  double share = 1;                    ///< With less, a picture is a sketch that takes about this share of the members.
  std::optional<int> keeping_gpu = {}; ///< A run's rows stay in the memory of this GPU, which solves them.

  RunCache* cache = nullptr;
  std::shared_ptr<Backend> backend = {}; ///< In place of the device that the options name.
  DeviceOptions device = {};             ///< For what no option sets.
};

/// Serves one study. Its functions are in the order in which the study calls them.
class Context {
public:
  explicit Context(Caller from);

  Caller caller;
  Files files;
  std::optional<Checkpoint> checkpoint;
  std::optional<Functor> planned; ///< That of the main plan, if the caller only plans.

  /// Checks the options' values and files, and reads the model. The options must last until `finish`.
  template <class Options> Model begin(std::string_view study, Options& options, ModelOptions changes) {
    return begin(study, SharedOptions(options), fields_of(options), std::move(changes));
  }
  /// The model without its noise, with a warning if it had any.
  Model drift_of(Model model);
  /// The model again, with one more value set, which may be a size.
  [[nodiscard]] Model model_with(const std::string& name, double value) const;
  [[nodiscard]] bool draws() const { return caller.wants_figure || !files.pictures.empty(); }
  /// Adds the table, and refuses an input that is both set and varied.
  Members members(const Model& model, Members given, const options::MemberRows& rows = {},
                  const options::Names& keep = {});

  /// The ranks of a communicator share their machine's hardware.
  [[nodiscard]] DeviceOptions device_options(const options::Hardware& hardware) const;
  Backend& open(const options::Hardware& hardware);
  [[nodiscard]] Backend& backend() const { return *backend_; }
  [[nodiscard]] const Monitor& monitor() const { return caller.monitor; }

  /// Sets up `checkpoint` if one is to be kept. `identity` holds what matters beside the model and the options.
  void keep_checkpoints(const options::Checkpoints& options, const Model& model, const Members& members,
                        Identity identity);
  /// With `--precision auto`, changes the options to single precision if that is enough, and returns whether it did.
  /// All ranks call this together, and the leader's trial decides.
  bool choose_precision(RunOptions& options, const std::function<bool()>& single_is_enough) const;
  /// Runs the main plan.
  Tally solve(const Plan& plan, Sink& sink);
  /// Only the first rank of a communicator speaks and writes.
  [[nodiscard]] bool leads() const { return Scope{caller.communicator}.leads(); }
  /// Whether `solve` leaves results in the sink. If not, the study returns at once.
  [[nodiscard]] bool has_results() const { return leads() && !caller.only_plans; }

  /// Warnings wait for `show_warnings`, so that those about results come after them. Each is kept once.
  void warn(const std::string& message);
  void show_warnings();
  void say(const std::string& message) const;
  /// Says what to try if members ran out of steps.
  void warn_of_failures(const Outcome& outcome);
  /// A small run with a cache is checked only the first time that it is made with these settings.
  void check_accuracy(Outcome& outcome);
  /// For a run whose precision nobody has chosen: says so if single would be enough, and several times as fast.
  void suggest_single(Outcome& outcome, const std::function<bool()>& single_is_enough);
  /// Completes the outcome, and writes its files.
  void finish(Outcome& outcome);

private:
  Model begin(std::string_view study, const SharedOptions& shared, Fields fields, ModelOptions changes);

  std::string_view study_;
  SharedOptions shared_;
  Fields fields_; ///< All of the options, for a checkpoint's identity.
  ModelOptions changes_;
  std::shared_ptr<Backend> backend_;
  std::string solved_on_;
  std::mutex warning_; ///< Back ends may warn from any thread.
  std::vector<std::string> warnings_;
  std::size_t warnings_shown_ = 0;
};

/// The solver's options, as the ensemble takes them.
RunOptions run_options(const options::Solver& solver, std::optional<double> after = {});

/// For each of the times that the caller expects, its position among the plan's saved times.
std::vector<std::size_t> save_order(const RunOptions& options, const Plan& plan, const Caller& caller);

} // namespace shoal
