// Puts in the brackets that the operators' precedence asks for.
#include <shoal/host/model/print.hpp>

#include <fmt/format.h>

#include <map>

namespace shoal {
namespace {

constexpr int tightest = 9;

struct Printed {
  std::string text;
  int binding = tightest;

  [[nodiscard]] std::string within(int outer) const { return binding < outer ? "(" + text + ")" : text; }
};

Printed print_leaf(const Model& model, const Node& node) {
  if (node.op == Op::constant) return {fmt::format("{}", node.value), node.value < 0 ? 5 : tightest};
  if (node.op == Op::time) return {model.is_map() ? "n" : "t"};
  if (node.op == Op::state) return {model.states[node.index].name};
  return {node.op == Op::parameter ? model.parameters[node.index].name : "uniform(0, 1)"};
}

Printed print_operation(const Node& node, const std::vector<Printed>& parts) {
  static const std::map<Op, Printed> infix = {{Op::logical_or, {" or ", 1}}, {Op::logical_and, {" and ", 2}},
                                              {Op::less, {" < ", 4}},        {Op::less_equal, {" <= ", 4}},
                                              {Op::equal, {" == ", 4}},      {Op::add, {" + ", 5}},
                                              {Op::sub, {" - ", 5}},         {Op::mul, {"*", 6}},
                                              {Op::div, {"/", 6}},           {Op::pow, {"^", 8}}};
  if (node.op == Op::neg) return {"-" + parts[0].within(6), 5};
  if (node.op == Op::look_up) return {"table(" + parts[0].text + ")"};
  if (node.op == Op::logical_not) return {"not " + parts[0].within(tightest), 3};
  if (node.op == Op::mul && node.operands[0] == node.operands[1]) return {parts[0].within(tightest) + "^2", 8};
  if (const auto found = infix.find(node.op); found != infix.end()) {
    const auto& [sign, binding] = found->second;
    return {parts[0].within(node.op == Op::pow ? tightest : binding) + sign + parts[1].within(binding + 1), binding};
  }
  std::vector<std::string> texts;
  for (const Printed& part : parts) texts.push_back(part.text);
  return {fmt::format("{}({})", node.op == Op::select ? "if" : function_name(node.op), fmt::join(texts, ", "))};
}

} // namespace

std::string expression_text(const Model& model, Expr root, std::size_t longest) {
  std::unordered_map<Expr, Printed> done;
  for (const Expr e : model.graph.reachable({&root, 1})) {
    const Node& node = model.graph[e];
    std::vector<Printed> parts;
    for (const Expr operand : node.inputs())
      parts.push_back(done.at(operand).text.size() > longest ? Printed{"..."} : done.at(operand));
    done[e] = parts.empty() ? print_leaf(model, node) : print_operation(node, parts);
  }
  return done.at(root).text;
}

} // namespace shoal
