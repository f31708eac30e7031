// The fields of a study's options as a list, through which the front ends fill them in and messages name them.
#pragma once

#include <shoal/host/api/options.hpp>
#include <shoal/host/base/option_name.hpp>

#include <functional>

namespace shoal {

/// A field that holds an enumeration, whose values are in the order of the option's choices.
struct Choice {
  std::size_t chosen;
  std::function<void(std::size_t)> choose;
};

using FieldPointer =
    std::variant<std::monostate, bool*, std::uint64_t*, std::optional<std::uint64_t>*, std::optional<double>*,
                 std::optional<options::TimeSpan>*, std::vector<double>*, std::vector<std::vector<double>>*,
                 std::string*, std::optional<std::string>*, options::Names*, std::optional<options::Names>*,
                 options::Assignments*, std::vector<options::Vary>*, options::MemberRows*, std::vector<options::Range>*,
                 std::vector<options::Layer>*, options::Size*, options::LogScales*, Choice>;

struct Option {
  std::string_view names; ///< On the command line, such as `-o,--output`.
  std::string_view value; ///< Empty for a flag; `a|b` lists the only choices.
  std::string_view group;
  std::string_view help;
  bool identifies = false;       ///< A checkpoint resumes only with the same value.
  std::string_view keyword = {}; ///< The field's name, which is also Python's keyword.
  FieldPointer field = {};
  bool may_be_zero = false; ///< Any other count starts at 1.

  [[nodiscard]] std::string_view long_name() const { return names.substr(names.rfind(',') + 1); }
  /// For a message.
  [[nodiscard]] std::string name() const { return option_name(long_name()); }
  /// The field's value, to tell it from others. Empty for the default.
  [[nodiscard]] std::string text() const;
};

using Fields = std::vector<Option>;

/// The options that a study takes, pointing into `options`.
template <class Options> Fields fields_of(Options& options);
/// Those of all studies, pointing nowhere.
const Fields& all_options();

/// Refuses what no study could use, such as a number that is not finite.
void check_values(const Fields& fields);
/// `shown` is how the caller wrote it.
options::Size checked_size(double width, double height, const std::string& shown);

enum class Spelling : std::uint8_t { command_line, python, cpp };

/// The message with each `option_name` as `--save-every`, `save_every=` or `.save_every`.
std::string spelled(std::string message, Spelling spelling);

/// Calls `work`, and spells the message of any error that it throws.
void with_spelling(Spelling spelling, const std::function<void()>& work);

} // namespace shoal
