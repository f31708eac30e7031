// The instructions by which the lanes of a warp work together. The scheduler has gathered their members.
#include "decoder.hpp"

#include <algorithm>

namespace shoal::ptx {
namespace {

constexpr Type b32{'b', 32}, truth{'p', 1};

/// Gives each active lane `F(lane, its members that have not exited, the operation's inputs)`. Members come first.
template <class F> void across(const Operation& operation, Lanes& lanes) {
  const auto input = [&](int k) { return lanes_at<u32>(lanes, operation.inputs[k] == none ? 0 : operation.inputs[k]); };
  std::array<u32, warp_size> results{};
  for_each_lane(lanes.active,
                [&](u32 lane) { results[lane] = F()(lane, input(0)[lane] & lanes.active, input(1), input(2)); });
  store_active(lanes_at<u32>(lanes, operation.output), results.data(), lanes.active);
}

template <class F> Value gather(Decoder& d, F, Value members, Value a, Value b = none) {
  return d.emit(across<F>, b32, std::array{members, a, b}).output;
}

void broadcast(const Operation& operation, Lanes& lanes, u32 value) {
  alignas(64) std::array<u32, warp_size> same;
  same.fill(value);
  store_active(lanes_at<u32>(lanes, operation.output), same.data(), lanes.active);
}

Value active_mask(Decoder& d) {
  return d.emit([](const Operation& operation, Lanes& lanes) { broadcast(operation, lanes, lanes.active); }, b32)
      .output;
}

void vote(Decoder& d, Instruction& i) {
  const Value members = d.converge(i.operands.at(2));
  const auto count = [](const Operation& operation, Lanes& lanes) {
    broadcast(operation, lanes, ballot(lanes, operation.inputs[0]));
  };
  const Value yes = d.emit(count, b32, std::array{d.read(i.operands[1], truth)}).output;
  const Value present = active_mask(d);
  const std::string mode = i.take({"ballot", "any", "all", "uni"});
  Value result = none;
  if (mode == "ballot") result = d.compute([](u32 y, u32 m) { return y & m; }, yes, members);
  else if (mode == "any") result = d.compute([](u32 y, u32 m) -> Pred { return (y & m) != 0; }, yes, members);
  else if (mode == "all")
    result = d.compute([](u32 y, u32 m, u32 p) -> Pred { return (y & m) == (p & m); }, yes, members, present);
  else
    result = d.compute([](u32 y, u32 m, u32 p) -> Pred { return (y & m) == 0 || (y & m) == (p & m); }, yes, members,
                       present);
  d.write(i.operands[0], i.type(), result);
}

/// The lane that a shuffle reads, or `none` if that is out of range.
u32 source_lane(u32 lane, u32 b, u32 c, u32 mode) {
  const u32 segment = c >> 8 & 31;
  const auto limit = static_cast<s32>((lane & segment) | (c & 31 & ~segment));
  b &= 31;
  const auto source = static_cast<s32>(mode == 'u'   ? lane - b
                                       : mode == 'd' ? lane + b
                                       : mode == 'b' ? lane ^ b
                                                     : (lane & segment) | (b & ~segment));
  return (mode == 'u' ? source >= limit : source <= limit) ? source : none;
}

void shuffle(Decoder& d, Instruction& i) {
  const Value members = d.converge(i.operands.at(4));
  const Value mode = d.constant(i.take({"up", "down", "bfly", "idx"}).at(0));
  const Value source = d.compute([](u32 lane, u32 b, u32 c, u32 how) { return source_lane(lane, b, c, how); },
                                 d.read("%laneid", b32), d.read(i.operands[2], b32), d.read(i.operands[3], b32), mode);
  const auto fetch = [](u32 lane, u32 present, const u32* values, const u32* sources) -> u32 {
    if (sources[lane] == none) return values[lane];
    return (present >> sources[lane] & 1) != 0 ? values[sources[lane]] : garbage * 0x01010101U;
  };
  const std::vector<std::string> outputs = split(i.operands[0], '|');
  d.write(outputs.at(0), b32, gather(d, fetch, members, d.read(i.operands[1], b32), source));
  if (outputs.size() > 1) d.write(outputs[1], truth, d.compute([](u32 lane) -> Pred { return lane != none; }, source));
}

void match(Decoder& d, Instruction& i) {
  const Value members = d.converge(i.operands.at(2));
  const Value whole = d.widen(d.read(i.operands[1], i.type()), i.type());
  const auto alike = [](u32 lane, u32 present, const u32* low, const u32* high) {
    u32 same = 0;
    for_each_lane(present, [&](u32 other) {
      same |= low[other] == low[lane] && high[other] == high[lane] ? lane_bits[other] : 0;
    });
    return same;
  };
  d.write(i.operands[0], b32,
          gather(d, alike, members, d.narrow(whole, b32), d.compute([](u64 a) -> u32 { return a >> 32; }, whole)));
}

template <class F> Value fold(Decoder& d, F, Value members, Value a) {
  const auto folded = [](u32 lane, u32 present, const u32* values, const u32*) {
    u32 total = values[lane];
    for_each_lane(present & ~lane_bits[lane], [&](u32 other) { total = F()(total, values[other]); });
    return total;
  };
  return gather(d, folded, members, a);
}

void reduce(Decoder& d, Instruction& i) {
  const Value members = d.converge(i.operands.at(2));
  const Value a = d.read(i.operands[1], b32);
  const std::string name = i.take({"add", "min", "max", "and", "or", "xor"});
  const bool sign = i.type().kind == 's';
  Value total = none;
  if (i.type().kind == 'f') throw Refusal("unknown type");
  if (name == "add") total = fold(d, [](u32 x, u32 y) { return x + y; }, members, a);
  else if (name == "and") total = fold(d, [](u32 x, u32 y) { return x & y; }, members, a);
  else if (name == "or") total = fold(d, [](u32 x, u32 y) { return x | y; }, members, a);
  else if (name == "xor") total = fold(d, [](u32 x, u32 y) { return x ^ y; }, members, a);
  else if (name == "min" && sign) total = fold(d, [](s32 x, s32 y) { return std::min(x, y); }, members, a);
  else if (name == "max" && sign) total = fold(d, [](s32 x, s32 y) { return std::max(x, y); }, members, a);
  else if (name == "min") total = fold(d, [](u32 x, u32 y) { return std::min(x, y); }, members, a);
  else total = fold(d, [](u32 x, u32 y) { return std::max(x, y); }, members, a);
  d.write(i.operands[0], b32, total);
}

} // namespace

bool decode_collective(Decoder& d, Instruction& i) {
  if (i.name == "activemask") d.write(i.operands.at(0), b32, active_mask(d));
  else if (i.name == "bar" && i.has("warp") && i.has("sync")) d.converge(i.operands.at(0));
  else if (i.name == "vote" && i.has("sync")) vote(d, i);
  else if (i.name == "shfl" && i.has("sync")) shuffle(d, i);
  else if (i.name == "match" && i.has("any") && i.has("sync")) match(d, i);
  else if (i.name == "redux" && i.has("sync")) reduce(d, i);
  else return false;
  return true;
}

} // namespace shoal::ptx
