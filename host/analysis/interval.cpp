// Goes forward over a tape for the intervals, and back with each operation's rule for narrowing.
#include <shoal/host/analysis/interval.hpp>

namespace shoal::analysis {

bool narrow_to_zeros(const Tape& tape, Intervals& box) {
  Intervals work;
  tape.run(work, [&](const Node& leaf) { return box[leaf.index]; });
  // Nothing is demanded of a branch that may not be taken.
  std::vector<char> demanded(work.size());
  for (std::size_t i = 0; i < tape.outputs(); ++i) {
    work[tape.output(i)].keep(Interval(0));
    demanded[tape.output(i)] = 1;
  }
  for (std::size_t i = work.size(); i-- > 0;) {
    if (demanded[i] == 0) continue;
    if (work[i].empty()) return false;
    const Node& node = tape.nodes()[i];
    if (node.op == Op::state) box[node.index] = {work[i].lower, work[i].upper};
    if (arity(node.op) == 0 || node.op == Op::select) continue;
    for (const Expr operand : node.inputs()) {
      if (work[operand].empty()) return false;
      demanded[operand] = 1;
    }
    if (const auto narrow = operation(node.op).narrow) narrow(work[i], work[node.operands[0]], work[node.operands[1]]);
  }
  return true;
}

} // namespace shoal::analysis
