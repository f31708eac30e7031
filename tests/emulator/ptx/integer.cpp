// Instructions on integers, bits and predicates, with moves, comparisons and selections.
#include "decoder.hpp"

#include <algorithm>
#include <limits>

namespace shoal::ptx {
namespace {

using u128 = unsigned __int128;
using s128 = __int128;

constexpr Type predicate{'p', 1};

u64 ones(u32 count) { return count >= 64 ? ~u64{0} : (u64{1} << count) - 1; }

u32 permute(u64 bytes, u32 picks) {
  u32 result = 0;
  for (int i = 0; i < 4; ++i, picks >>= 4) {
    const auto byte = static_cast<s8>(bytes >> 8 * (picks & 7));
    result |= u32{static_cast<u8>((picks & 8) != 0 ? byte >> 7 : byte)} << 8 * i;
  }
  return result;
}

template <class T> T extract(T a, u8 at, u8 length) {
  const auto field = static_cast<u64>(s128{a} >> std::min<u32>(at, 64));
  const bool negative = std::is_signed_v<T> && length > 0 && length < 64 && (field >> (length - 1) & 1) != 0;
  return static_cast<T>((field & ones(length)) | (negative ? ~ones(length) : 0));
}

void move(Decoder& d, const Instruction& i) {
  const Type type = i.type();
  const std::string& to = i.operands.at(0);
  const std::string& from = i.operands.at(1);
  if (to[0] != '{' && from[0] != '{') return d.write(to, type, d.read(from, type));
  const std::string& list = to[0] == '{' ? to : from;
  const std::vector<std::string> parts = split(list.substr(1, list.size() - 2));
  const Type part{'u', type.bits / static_cast<u32>(std::max<std::size_t>(parts.size(), 1))};
  Value whole = to[0] == '{' ? d.widen(d.read(from, type), type) : d.constant(0, true);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Value shift = d.constant(k * part.bits, true);
    if (to[0] == '{')
      d.write(parts[k], part, d.narrow(d.compute([](u64 a, u64 by) { return a >> (by & 63); }, whole, shift), part));
    else
      whole = d.compute([](u64 a, u64 b, u64 by) { return a | b << (by & 63); }, whole,
                        d.widen(d.read(parts[k], part), part), shift);
  }
  if (to[0] != '{') d.write(to, type, d.narrow(whole, type));
}

Value combine(Decoder& d, const std::string& logic, Value a, Value b) {
  if (logic == "and") return d.compute([](u32 x, u32 y) { return x & y; }, a, b);
  if (logic == "or") return d.compute([](u32 x, u32 y) { return x | y; }, a, b);
  return d.compute([](u32 x, u32 y) { return x ^ y; }, a, b);
}

void compare(Decoder& d, Instruction& i) {
  static const std::map<std::string, u32> relations = {
      {"eq", equal}, {"ne", below | above}, {"lt", below},      {"le", below | equal},
      {"gt", above}, {"ge", above | equal}, {"lo", below},      {"ls", below | equal},
      {"hi", above}, {"hs", above | equal}, {"nan", unordered}, {"num", below | equal | above}};
  const std::string relation = i.modifiers.at(0);
  i.take({relation});
  const Value orders =
      d.constant(relation.ends_with('u') ? relations.at(relation.substr(0, 2)) | unordered : relations.at(relation));
  const Value a = d.read(i.operands.at(1), i.type());
  const Value b = d.read(i.operands.at(2), i.type());
  Value holds = none;
  if (i.type().kind == 'f') holds = compare_floats(d, i, a, b, orders);
  else
    with_integer(i.type(), [&]<class T>(T) {
      holds = d.compute([](T x, T y, u32 o) { return relates(x, y, o); }, a, b, orders);
    });
  if (const std::string logic = i.take({"and", "or", "xor"}); !logic.empty())
    holds = combine(d, logic, holds, d.read(i.operands.at(3), predicate));
  d.write(i.operands[0], predicate, holds);
}

/// Sums and products with a carry, which is kept in a register that no module can name.
template <class T> void with_carry(Decoder& d, Instruction& i) {
  using U = std::make_unsigned_t<T>;
  constexpr int bits = 8 * sizeof(T);
  const bool product = i.name.starts_with("mad");
  Value a = d.read(i.operands.at(1), i.type());
  Value b = d.read(i.operands.at(2), i.type());
  if (product) {
    const Value shift = d.constant(i.take({"lo", "hi"}) == "hi" ? bits : 0);
    a = d.compute<false>(
        [](T x, T y, u32 by) { return static_cast<U>(static_cast<u128>(x) * static_cast<u128>(y) >> by); }, a, b,
        shift);
    b = d.read(i.operands.at(3), i.type());
  }
  const Value carry = i.name.ends_with('c') ? d.read("carry flag", predicate) : d.constant(0);
  const Value minus = d.constant(i.name.starts_with("sub"));
  static constexpr auto total = [](U x, U y, Pred c, Pred negate) {
    return negate ? u128{x} - y - c : u128{x} + y + c;
  };
  const Value sum = d.compute<false>(
      [](U x, U y, Pred c, Pred negate) { return static_cast<U>(total(x, y, c, negate)); }, a, b, carry, minus);
  if (i.has("cc"))
    d.write("carry flag", predicate,
            d.compute<false>([](U x, U y, Pred c, Pred negate) -> Pred { return total(x, y, c, negate) >> bits & 1; },
                             a, b, carry, minus));
  d.write(i.operands[0], i.type(), sum);
}

template <class T> void multiply(Decoder& d, Instruction& i) {
  using U = std::make_unsigned_t<T>;
  const std::string part = i.take({"lo", "hi", "wide"});
  const Value a = d.read(i.operands.at(1), i.type());
  const Value b = d.read(i.operands.at(2), i.type());
  const Type type{i.type().kind, part == "wide" ? 2 * i.type().bits : i.type().bits};
  Value result = none;
  if (part == "lo") result = d.compute([](Word<T> x, Word<T> y) { return x * y; }, a, b);
  else if (part == "hi")
    result = d.compute<false>(
        [](T x, T y) { return static_cast<U>(static_cast<u128>(x) * static_cast<u128>(y) >> 8 * sizeof(T)); }, a, b);
  else if (part == "wide" && sizeof(T) < 8)
    result = d.narrow(d.compute([](T x, T y) { return static_cast<u64>(x) * static_cast<u64>(y); }, a, b), type);
  else throw Refusal("unknown product");
  if (i.name == "mad") {
    const Value c = d.read(i.operands.at(3), type);
    result = type.wide() ? d.compute([](u64 x, u64 y) { return x + y; }, result, c)
                         : d.compute([](u32 x, u32 y) { return x + y; }, result, c);
  }
  d.write(i.operands[0], type, result);
}

/// The instructions for which the sign makes no difference.
template <class U> bool on_bits(Decoder& d, Instruction& i) {
  using W = Word<U>;
  constexpr u32 bits = 8 * sizeof(U);
  const std::string& name = i.name;
  if (name == "add") d.apply(i, [](U a, U b) -> U { return a + b; });
  else if (name == "sub") d.apply(i, [](U a, U b) -> U { return a - b; });
  else if (name == "neg") d.apply(i, [](U a) -> U { return -a; });
  else if (name == "and") d.apply(i, [](U a, U b) -> U { return a & b; });
  else if (name == "or") d.apply(i, [](U a, U b) -> U { return a | b; });
  else if (name == "xor") d.apply(i, [](U a, U b) -> U { return a ^ b; });
  else if (name == "not") d.apply(i, [](U a) -> U { return ~a; });
  else if (name == "shl") d.apply(i, [](U a, u32 by) -> U { return by < bits ? W{a} << by : 0; });
  else if (name == "clz") d.apply<false>(i, [](U a) -> u32 { return std::countl_zero(a); });
  else if (name == "popc") d.apply<false>(i, [](U a) -> u32 { return std::popcount(a); });
  else if (name == "brev")
    d.apply<false>(i, [](U a) {
      U reversed = 0;
      for (u32 k = 0; k < bits; ++k, a >>= 1) reversed = reversed << 1 | (a & 1);
      return reversed;
    });
  else if (name == "bfi")
    d.apply<false>(i, [](U a, U b, u8 at, u8 length) -> U {
      return at > 63 ? b : (b & ~(ones(length) << at)) | (a & ones(length)) << at;
    });
  else return false;
  return true;
}

template <class T> bool on_numbers(Decoder& d, Instruction& i) {
  using U = std::make_unsigned_t<T>;
  constexpr u32 bits = 8 * sizeof(T);
  const std::string& name = i.name;
  if (name == "addc" || name == "subc" || name == "madc" || std::ranges::count(i.modifiers, "cc") > 0)
    with_carry<T>(d, i);
  else if (name == "mul" || name == "mad") multiply<T>(d, i);
  else if (name == "min") d.apply(i, [](T a, T b) { return a < b ? a : b; });
  else if (name == "max") d.apply(i, [](T a, T b) { return a > b ? a : b; });
  else if (name == "abs") d.apply<false>(i, [](T a) -> U { return s128{a} < 0 ? -static_cast<U>(a) : a; });
  else if (name == "div") d.apply<false>(i, [](T a, T b) -> T { return b != 0 ? s128{a} / b : -1; });
  else if (name == "rem") d.apply<false>(i, [](T a, T b) -> T { return b != 0 ? s128{a} % b : -1; });
  else if (name == "shr")
    d.apply(i, [](T a, u32 by) -> T { return by < bits ? a >> by : std::is_signed_v<T> ? a >> (bits - 1) : 0; });
  else if (name == "bfe") d.apply<false>(i, [](T a, u8 at, u8 length) { return extract(a, at, length); });
  else if (name == "bfind") {
    const Value top =
        d.evaluate<false>(i, [](T a) -> u32 { return std::bit_width(static_cast<U>(s128{a} < 0 ? ~a : a)) - 1; });
    d.write(i.operands[0], {'u', 32},
            i.has("shiftamt") ? d.compute<false>([](u32 a) { return a == none ? a : bits - 1 - a; }, top) : top);
  } else return on_bits<U>(d, i);
  return true;
}

void funnel_shift(Decoder& d, Instruction& i) {
  const Type word{'b', 32};
  Value by = d.read(i.operands.at(3), word);
  by = i.take({"wrap", "clamp"}) == "wrap" ? d.compute([](u32 c) { return c & 31; }, by)
                                           : d.compute([](u32 c) { return c < 32 ? c : 32; }, by);
  if (i.take({"l", "r"}) == "l") by = d.compute([](u32 c) { return 32 - c; }, by);
  const Value low = d.read(i.operands[1], word);
  const Value high = d.read(i.operands[2], word);
  d.write(i.operands[0], word,
          d.compute([](u32 a, u32 b, u32 c) -> u32 { return (u64{b} << 32 | a) >> (c & 63); }, low, high, by));
}

/// The position of the set bit that is `offset` set bits up or down from `base`.
u32 find_nth_set(u32 mask, u32 base, s32 offset) {
  if (offset == 0) return base < 32 && (mask >> base & 1) != 0 ? base : none;
  const s32 step = offset > 0 ? 1 : -1;
  for (u32 at = base; at < 32; at += step) {
    if ((mask >> at & 1) != 0) offset -= step;
    if (offset == 0) return at;
  }
  return none;
}

} // namespace

bool decode_integer(Decoder& d, Instruction& i) {
  if (i.types.empty()) return false;
  const std::string& name = i.name;
  const Type type = i.type();
  bool known = true;
  if (name == "mov") {
    move(d, i);
  } else if (name == "setp") {
    compare(d, i);
  } else if (name == "selp") {
    const Value a = d.read(i.operands.at(1), type);
    const Value b = d.read(i.operands.at(2), type);
    const Value c = d.read(i.operands.at(3), predicate);
    d.write(i.operands[0], type,
            type.wide() ? d.compute([](u64 x, u64 y, Pred p) { return p ? x : y; }, a, b, c)
                        : d.compute([](u32 x, u32 y, Pred p) { return p ? x : y; }, a, b, c));
  } else if (type.kind == 'f') {
    return false;
  } else if (name == "cvt") {
    const Type from = i.types.at(1);
    d.write(i.operands.at(0), type, d.narrow(d.widen(d.read(i.operands.at(1), from), from), type));
  } else if (type.kind == 'p') {
    known = name == "not" || name == "and" || name == "or" || name == "xor";
    const Value a = d.read(i.operands.at(1), type);
    d.write(i.operands[0], type,
            name == "not" ? combine(d, "xor", a, d.constant(1)) : combine(d, name, a, d.read(i.operands.at(2), type)));
  } else if (name == "shf") {
    funnel_shift(d, i);
  } else if (name == "prmt") {
    d.apply<false>(i, [](u32 a, u32 b, u32 picks) { return permute(u64{b} << 32 | a, picks); });
  } else if (name == "fns") {
    d.apply<false>(i, [](u32 mask, u32 base, s32 offset) { return find_nth_set(mask, base, offset); });
  } else if (name == "lop3") {
    d.apply<false>(i, [](u32 a, u32 b, u32 c, u32 table) {
      u32 result = 0;
      for (u32 k = 0; k < 8; ++k)
        if ((table >> k & 1) != 0)
          result |= ((k & 4) != 0 ? a : ~a) & ((k & 2) != 0 ? b : ~b) & ((k & 1) != 0 ? c : ~c);
      return result;
    });
  } else {
    with_integer(type, [&]<class T>(T) { known = on_numbers<T>(d, i); });
  }
  return known;
}

} // namespace shoal::ptx
