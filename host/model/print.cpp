// Puts in the brackets that the operators' precedence asks for.
#include <shoal/host/model/print.hpp>

#include <fmt/format.h>

namespace shoal {
namespace {

constexpr int binding_of_not = 3, tightest = 9;

int binding_of(Op op) { return operation(op).infix.binding; }

struct Printed {
  std::string text;
  int binding = tightest;

  [[nodiscard]] std::string within(int outer) const { return binding < outer ? "(" + text + ")" : text; }
};

Printed print_leaf(const Model& model, const Node& node) {
  if (node.op == Op::constant) return {fmt::format("{}", node.value), node.value < 0 ? binding_of(Op::sub) : tightest};
  if (node.op == Op::time) return {model.is_map() ? "n" : "t"};
  if (node.op == Op::state) return {model.states[node.index].name};
  return {node.op == Op::parameter ? model.parameters[node.index].name : "uniform(0, 1)"};
}

Printed print_operation(const Node& node, const std::vector<Printed>& parts) {
  const Operation& row = operation(node.op);
  if (node.op == Op::neg) return {"-" + parts[0].within(binding_of(Op::mul)), binding_of(Op::sub)};
  if (node.op == Op::look_up) return {"table(" + parts[0].text + ")"};
  if (node.op == Op::logical_not) return {"not " + parts[0].within(tightest), binding_of_not};
  if (node.op == Op::mul && node.operands[0] == node.operands[1])
    return {parts[0].within(tightest) + "^2", binding_of(Op::pow)};
  if (const auto [sign, binding] = row.infix; !sign.empty()) {
    const std::string left = parts[0].within(node.op == Op::pow ? tightest : binding);
    return {fmt::format("{}{}{}", left, sign, parts[1].within(binding + 1)), binding};
  }
  std::vector<std::string> texts;
  for (const Printed& part : parts) texts.push_back(part.text);
  return {fmt::format("{}({})", node.op == Op::select ? "if" : row.name, fmt::join(texts, ", "))};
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
