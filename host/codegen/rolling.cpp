// A task's shape is its text with holes for the indices and the numbers. Each shape is written once, and a table says
// in which order the shapes run and how their holes are filled.
#include <shoal/host/codegen/rolling.hpp>

#include <shoal/host/codegen/pieces.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <unordered_map>

namespace shoal {
namespace {

constexpr char index_hole = '\1', number_hole = '\2';
constexpr std::string_view rolled_mark = "    // Rolled.\n";
constexpr std::size_t shortest_progression = 8, most_progressions = 24;
constexpr std::size_t longest_inlinable = 150; ///< In statements.
constexpr std::size_t cells_in_a_line = 24;

struct Instance {
  int level;
  std::size_t shape = 0;
  std::vector<long> indices = {};
  std::vector<std::string> numbers = {};
};

bool is_decimal(char c) { return c >= '0' && c <= '9'; }

/// Moves the indices and numbers of `text` into the instance, and returns what is left.
std::string shape_of(std::string_view text, Instance& instance) {
  std::string shape;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t digits = is_decimal(text[at]) ? text.find_first_not_of("0123456789", at) : at;
    if (shape.ends_with("X(") && (digits > at || text[at] == '-')) {
      const std::size_t end = text.find(')', at);
      instance.numbers.emplace_back(text.substr(at, end - at));
      shape += number_hole;
      at = end;
    } else if (digits > at && (text[digits] == ']' || shape.ends_with("draw("))) {
      instance.indices.push_back(std::stol(std::string(text.substr(at, digits - at))));
      shape += index_hole;
      at = digits;
    } else {
      shape += text[at++];
    }
  }
  return shape;
}

class Roller {
public:
  explicit Roller(const std::vector<Task>& tasks) {
    std::unordered_map<std::string, std::size_t> known;
    for (const Task& task : tasks) {
      Instance& instance = instances_.emplace_back(Instance{task.level});
      const auto [entry, added] = known.try_emplace(shape_of(task.text, instance), shapes_.size());
      if (added) shapes_.push_back(entry->first);
      instance.shape = entry->second;
    }
    std::ranges::stable_sort(instances_, {}, [](const Instance& one) { return std::pair(one.level, one.shape); });
  }

  std::string run() {
    find_runs();
    std::vector<std::string> loops;
    for (Loop& loop : loops_) loops.push_back(text_of(loop));
    std::vector<std::string> program;
    std::vector<std::string> indices = {"0"};
    std::vector<std::string> numbers = {"0"};
    for (const auto& [loop, run] : runs_) {
      program.insert(program.end(), {std::to_string(loop), std::to_string(run.size())});
      for (const Instance& instance : run) {
        for (const std::size_t hole : loops_[loop].indices) indices.push_back(std::to_string(instance.indices[hole]));
        for (const std::size_t hole : loops_[loop].numbers) numbers.push_back(instance.numbers[hole]);
      }
    }
    std::string text = "    {\n" + std::string(rolled_mark) + table_text("int", "indices", indices) +
                       table_text("double", "numbers", numbers) +
                       "    const int* index = indices + 1;\n    const double* number = numbers + 1;\n";
    if (runs_.size() == loops_.size()) {
      for (const auto& [loop, run] : runs_)
        text += fmt::format("    {{ [[maybe_unused]] const int count = {};\n{}    }}\n", run.size(), loops[loop]);
      return text + "    }\n";
    }
    return text + table_text("int", "program", program) +
           fmt::format("    SHOAL_NEVER_UNROLL for (int run = 0; run < {}; run += 2) {{\n"
                       "    const int loop = program[run], count = program[run + 1];\n{}    }} }}\n",
                       program.size(), choice_among(loops, 0));
  }

private:
  using Run = std::span<const Instance>;
  struct Loop {
    std::vector<Run> runs;
    bool is_progression = false;
    std::vector<std::size_t> indices = {}, numbers = {}; ///< The holes that tables fill.
  };

  /// How many instances from the first on differ by equal steps in their indices, and in nothing else.
  static std::size_t progression_in(Run run) {
    std::size_t length = 1;
    for (; length < run.size() && run[length].shape == run[0].shape && run[length].numbers == run[0].numbers; ++length)
      for (std::size_t k = 0; k < run[0].indices.size(); ++k)
        if (run[length].indices[k] - run[length - 1].indices[k] != run[1].indices[k] - run[0].indices[k]) return length;
    return length;
  }

  void find_runs() {
    std::unordered_map<std::size_t, std::size_t> loop_of_shape;
    std::size_t progressions = 0;
    for (Run rest = instances_; !rest.empty();) {
      const std::size_t length = progressions < most_progressions ? progression_in(rest) : 1;
      const bool is_progression = length >= shortest_progression;
      const std::size_t loop =
          is_progression ? loops_.size() : loop_of_shape.try_emplace(rest[0].shape, loops_.size()).first->second;
      if (loop == loops_.size()) loops_.push_back({{}, is_progression});
      const Run run = rest.first(is_progression ? length : 1);
      loops_[loop].runs.push_back(run);
      if (runs_.empty() || runs_.back().first != loop) runs_.emplace_back(loop, run);
      else runs_.back().second = {runs_.back().second.begin(), run.end()};
      progressions += is_progression ? 1 : 0;
      rest = rest.subspan(run.size());
    }
  }

  static bool holds_for_all(const Loop& loop, const auto& test) {
    return std::ranges::all_of(loop.runs, [&](Run run) { return std::ranges::all_of(run, test); });
  }

  static std::string index_text(Loop& loop, std::size_t hole) {
    const Run run = loop.runs[0];
    const long first = run[0].indices[hole];
    if (loop.is_progression) return fmt::format("({} + {} * each)", first, run[1].indices[hole] - first);
    if (holds_for_all(loop, [&](const Instance& one) { return one.indices[hole] == first; }))
      return std::to_string(first);
    for (std::size_t k = 0;; ++k) {
      if (k == loop.indices.size()) loop.indices.push_back(hole);
      const std::size_t other = loop.indices[k];
      const long offset = first - run[0].indices[other];
      if (holds_for_all(loop, [&](const Instance& one) { return one.indices[hole] - one.indices[other] == offset; }))
        return fmt::format("(index[{}] + {})", k, offset);
    }
  }

  static std::string number_text(Loop& loop, std::size_t hole) {
    const std::string& first = loop.runs[0][0].numbers[hole];
    if (holds_for_all(loop, [&](const Instance& one) { return one.numbers[hole] == first; })) return first;
    loop.numbers.push_back(hole);
    return fmt::format("number[{}]", loop.numbers.size() - 1);
  }

  /// It runs `count` times.
  std::string text_of(Loop& loop) const {
    std::string body;
    std::size_t indices = 0;
    std::size_t numbers = 0;
    for (const char c : shapes_[loop.runs[0][0].shape]) {
      if (c == index_hole) body += index_text(loop, indices++);
      else if (c == number_hole) body += number_text(loop, numbers++);
      else body += c;
    }
    if (loop.runs.size() == 1 && !loop.is_progression) return "    {\n" + body + "    }\n";
    return fmt::format(
        "    SHOAL_NEVER_UNROLL for (int each = 0; each < count; ++each, index += {}, number += {}) {{\n{}    }}\n",
        loop.indices.size(), loop.numbers.size(), body);
  }

  static std::string choice_among(std::span<const std::string> loops, std::size_t first) {
    if (loops.size() == 1) return loops[0];
    const std::size_t half = loops.size() / 2;
    return fmt::format("    if (loop < {}) {{\n{}    }} else {{\n{}    }}\n", first + half,
                       choice_among(loops.first(half), first), choice_among(loops.subspan(half), first + half));
  }

  std::vector<std::string> shapes_;
  std::vector<Instance> instances_;
  std::vector<Loop> loops_;
  std::vector<std::pair<std::size_t, Run>> runs_; ///< In their order, each with its loop.
};

} // namespace

std::string rolled(const std::vector<Task>& tasks) { return Roller(tasks).run(); }

std::string written_out(const std::vector<Task>& tasks) {
  std::string text;
  for (const Task& task : tasks) text += task.text;
  return text;
}

std::string rolled_if_long(const std::vector<Task>& tasks) {
  std::string text = written_out(tasks);
  return code_lines(text) > longest_straight ? rolled(tasks) : text;
}

std::size_t code_lines(const std::string& statements) {
  std::size_t lines = 0;
  for (std::size_t at = 0; (at = statements.find(";\n", at)) != std::string::npos; ++at) ++lines;
  return lines;
}

bool is_bulky(const std::string& statements) {
  return code_lines(statements) > longest_inlinable || statements.find(rolled_mark) != std::string::npos;
}

std::string table_text(std::string_view type, std::string_view name, const std::vector<std::string>& values) {
  std::string text = fmt::format("    static constexpr {} {}[] = {{", type, name);
  for (std::size_t i = 0; i < values.size(); ++i)
    text.append((i + 1) % cells_in_a_line == 0 ? "\n      " : "").append(values[i]).append(",");
  return text + "};\n";
}

} // namespace shoal
