// The order of loads and stores that a GPU thread gets. `cuda/emulated/memory_test.cpp` runs such code.
#include <shoal/host/codegen/staging.hpp>

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <map>
#include <regex>
#include <sstream>

namespace shoal {
namespace {

using Numbers = std::map<std::string, std::uint64_t>;

/// Runs assignments of one name, or of `mix` of two. Returns the array `a`.
Numbers interpreted(const std::string& statements) {
  static const std::regex assignment(R"((\S+) = (?:mix\((\S+), (\S+)\)|(\S+));)");
  Numbers numbers;
  for (int i = 0; i < 30; ++i) numbers[fmt::format("a[{}]", i)] = i;
  std::istringstream lines(statements);
  std::smatch part;
  for (std::string line; std::getline(lines, line);)
    if (std::regex_search(line, part, assignment))
      numbers[part[1]] =
          part[4].matched ? numbers.at(part[4]) : 31 * numbers.at(part[2]) + 17 * numbers.at(part[3]) + 1;
  std::erase_if(numbers, [](const auto& entry) { return !entry.first.starts_with("a["); });
  return numbers;
}

RC_GTEST_PROP(Staging, KeepsTheMeaningHoweverFewTheRegisters, ()) {
  std::vector<std::string> names;
  for (int i = 0; i < 30; ++i) names.push_back(fmt::format("a[{}]", i));
  std::string statements;
  for (int line = 0; line < 60; ++line) {
    const std::string value = fmt::format("mix({}, {})", *rc::gen::elementOf(names), *rc::gen::elementOf(names));
    if (*rc::gen::arbitrary<bool>()) statements += fmt::format("    a[{}] = {};\n", *rc::gen::inRange(0, 30), value);
    else statements += fmt::format("    const X {} = {};\n", names.emplace_back(fmt::format("v{}", line)), value);
  }
  RC_ASSERT(interpreted(staged(statements, *rc::gen::inRange(1, 40)).statements) == interpreted(statements));
}

TEST(Staging, LoadsAndStoresEachElementOnceIfThereIsRoom) {
  std::string statements;
  for (int round = 0; round < 5; ++round)
    for (int i = 0; i < 10; ++i) statements += fmt::format("    a[{0}] = mix(a[{0}], a[{1}]);\n", i, (i + round) % 10);
  const StagedCode code = staged(statements, 16);
  EXPECT_EQ(std::ranges::count(code.statements, '['), 20);
  EXPECT_EQ(code.temporaries, 0);
}

} // namespace
} // namespace shoal
