// Floating-point instructions and conversions.
#include "decoder.hpp"

#include <cfenv>
#include <cmath>

namespace shoal::ptx {
namespace {

template <bool Flush, class T> T flushed(T value) {
  if constexpr (!Flush) return value;
  constexpr Word<T> sign = Word<T>{1} << (8 * sizeof(T) - 1);
  constexpr Word<T> exponent = std::bit_cast<Word<T>>(std::numeric_limits<T>::infinity());
  const Word<T> bits = to_word(value);
  return from_word<T>((bits & exponent) == 0 ? bits & sign : bits);
}

/// Single precision has only one NaN.
template <bool Flush, class T> T result(T value) {
  if constexpr (sizeof(T) == 4) return from_word<T>(std::isnan(value) ? 0x7FFFFFFF : to_word(flushed<Flush>(value)));
  else return flushed<Flush>(value);
}

/// An approximate instruction is rounded toward zero, so that it is close to the CPU's result but often not the same.
float approximate(double exact) {
  return static_cast<float>(exact != exact ? exact : std::bit_cast<double>(std::bit_cast<u64>(exact) >> 29 << 29));
}

/// Approximations in double precision read and write only the upper word.
double upper(double value) {
  return std::bit_cast<double>(std::isnan(value) ? u64{0x7FFFFFFF} << 32
                                                 : std::bit_cast<u64>(flushed<true>(value)) >> 32 << 32);
}

/// A NaN loses to a number, and -0 is below +0.
template <class T> T minimum(T a, T b) {
  return a == b ? from_word<T>(to_word(a) | to_word(b)) : (std::isnan(b) || a < b) ? a : b;
}
template <class T> T maximum(T a, T b) {
  return a == b ? from_word<T>(to_word(a) & to_word(b)) : (std::isnan(b) || a > b) ? a : b;
}

void set_rounding(const Operation& operation, Lanes&) { std::fesetround(static_cast<int>(operation.offset)); }

/// What `body` emits is rounded as the instruction says.
template <class Body> Value rounded(Decoder& d, Instruction& i, const Body& body) {
  const std::string mode = i.take({"rn", "rz", "rm", "rp"});
  if (mode.empty() || mode == "rn") return body();
  d.emit(set_rounding, {}).offset = mode == "rz" ? FE_TOWARDZERO : mode == "rm" ? FE_DOWNWARD : FE_UPWARD;
  const Value value = body();
  d.emit(set_rounding, {}).offset = FE_TONEAREST;
  return value;
}

Value flush_single(Decoder& d, Value value, bool flush) {
  return flush ? d.compute([](float a) { return flushed<true>(a); }, value) : value;
}

Value to_double(Decoder& d, Value single) {
  return d.compute([](float a) -> double { return a; }, single);
}

Value approximation(Decoder& d, const Instruction& i, bool flush) {
  if (i.type().wide() && !flush && i.name == "rsqrt")
    return d.evaluate<false>(i, [](double a) { return 1 / std::sqrt(a); });
  if (i.type().wide() && i.name == "rsqrt")
    return d.evaluate<false>(i, [](double a) { return upper(1 / std::sqrt(upper(a))); });
  if (i.type().wide()) return i.name == "rcp" ? d.evaluate(i, [](double a) { return upper(1 / upper(a)); }) : none;
  const auto source = [&](int k) { return to_double(d, flush_single(d, d.read(i.operands.at(k), i.type()), flush)); };
  const Value x = source(1);
  Value exact = none;
  if (i.name == "rcp") exact = d.compute([](double a) { return 1 / a; }, x);
  else if (i.name == "div") exact = d.compute([](double a, double b) { return a / b; }, x, source(2));
  else if (i.name == "sqrt") exact = d.compute([](double a) { return std::sqrt(a); }, x);
  else if (i.name == "rsqrt") exact = d.compute([](double a) { return 1 / std::sqrt(a); }, x);
  else if (i.name == "ex2") exact = d.compute<false>([](double a) { return std::exp2(a); }, x);
  else if (i.name == "lg2") exact = d.compute<false>([](double a) { return std::log2(a); }, x);
  else if (i.name == "sin") exact = d.compute<false>([](double a) { return std::sin(a); }, x);
  else if (i.name == "cos") exact = d.compute<false>([](double a) { return std::cos(a); }, x);
  else if (i.name == "tanh") exact = d.compute<false>([](double a) { return std::tanh(a); }, x);
  else return none;
  return flush_single(d, d.compute([](double a) { return result<false>(approximate(a)); }, exact), flush);
}

template <class T, bool Flush> Value arithmetic(Decoder& d, Instruction& i) {
  static constexpr auto in = [](T value) { return flushed<Flush>(value); };
  static constexpr auto out = [](T value) { return result<Flush>(value); };
  const std::string& name = i.name;
  if (name == "add") return d.evaluate(i, [](T a, T b) { return out(in(a) + in(b)); });
  if (name == "sub") return d.evaluate(i, [](T a, T b) { return out(in(a)-in(b)); });
  if (name == "mul") return d.evaluate(i, [](T a, T b) { return out(in(a)*in(b)); });
  if (name == "div") return d.evaluate(i, [](T a, T b) { return out(in(a) / in(b)); });
  if (name == "fma" || name == "mad")
    return d.evaluate(i, [](T a, T b, T c) { return out(std::fma(in(a), in(b), in(c))); });
  if (name == "rcp") return d.evaluate(i, [](T a) { return out(1 / in(a)); });
  if (name == "sqrt") return d.evaluate(i, [](T a) { return out(std::sqrt(in(a))); });
  if (name == "abs") return d.evaluate(i, [](T a) { return out(std::abs(a)); });
  if (name == "neg") return d.evaluate(i, [](T a) { return out(-a); });
  if (name == "copysign") return d.evaluate(i, [](T a, T b) { return std::copysign(b, a); });
  if (name == "min" && i.has("NaN"))
    return d.evaluate<false>(i, [](T a, T b) { return out(std::isunordered(a, b) ? a + b : minimum(in(a), in(b))); });
  if (name == "max" && i.has("NaN"))
    return d.evaluate<false>(i, [](T a, T b) { return out(std::isunordered(a, b) ? a + b : maximum(in(a), in(b))); });
  if (name == "min") return d.evaluate(i, [](T a, T b) { return out(minimum(in(a), in(b))); });
  if (name == "max") return d.evaluate(i, [](T a, T b) { return out(maximum(in(a), in(b))); });
  return none;
}

/// Saturates. A NaN gives 0 between narrow types, and otherwise the top bit.
Value to_integer(Decoder& d, Value whole, Type to, Type from) {
  const u64 top = u64{1} << (to.bits - 1);
  const Value nan = d.constant(to.wide() || from.wide() ? top : 0, true);
  const auto clamp = [](double a, s64 low, u64 high, u64 otherwise) -> u64 {
    if (a != a) return otherwise;
    if (a <= static_cast<double>(low)) return low;
    return a >= static_cast<double>(high) ? high : a < 0 ? static_cast<s64>(a) : static_cast<u64>(a);
  };
  const Value low = d.constant(to.kind == 's' ? -top : 0, true);
  return d.narrow(d.compute<false>(clamp, whole, low, d.constant(to.kind == 's' ? top - 1 : 2 * top - 1, true), nan),
                  to);
}

Value convert(Decoder& d, Instruction& i, bool flush) {
  const Type to = i.types.at(0);
  const Type from = i.types.at(1);
  Value x = d.read(i.operands.at(1), from);
  if (from.kind != 'f') {
    x = d.widen(x, from);
    return rounded(d, i, [&] {
      if (from.kind == 's')
        return to.wide() ? d.compute([](s64 a) { return static_cast<double>(a); }, x)
                         : d.compute([](s64 a) { return static_cast<float>(a); }, x);
      return to.wide() ? d.compute([](u64 a) { return static_cast<double>(a); }, x)
                       : d.compute([](u64 a) { return static_cast<float>(a); }, x);
    });
  }
  if (!from.wide()) x = to_double(d, flush_single(d, x, flush));
  const std::string whole = i.take({"rni", "rzi", "rmi", "rpi"});
  if (whole == "rni") x = d.compute([](double a) { return std::nearbyint(a); }, x);
  if (whole == "rzi") x = d.compute([](double a) { return std::trunc(a); }, x);
  if (whole == "rmi") x = d.compute([](double a) { return std::floor(a); }, x);
  if (whole == "rpi") x = d.compute([](double a) { return std::ceil(a); }, x);
  if (to.kind != 'f') return to_integer(d, x, to, from);
  if (to.wide()) return x;
  return flush_single(
      d, rounded(d, i, [&] { return d.compute([](double a) { return result<false>(static_cast<float>(a)); }, x); }),
      flush);
}

void test_class(Decoder& d, Instruction& i) {
  static const std::map<std::string, u32> classes = {{"finite", 1 << FP_ZERO | 1 << FP_SUBNORMAL | 1 << FP_NORMAL},
                                                     {"infinite", 1 << FP_INFINITE},
                                                     {"number", ~(1U << FP_NAN)},
                                                     {"notanumber", 1 << FP_NAN},
                                                     {"normal", 1 << FP_ZERO | 1 << FP_NORMAL},
                                                     {"subnormal", 1 << FP_SUBNORMAL}};
  const Value wanted = d.constant(classes.at(i.modifiers.at(0)));
  i.modifiers.erase(i.modifiers.begin());
  const Value x = d.read(i.operands.at(1), i.type());
  d.write(i.operands[0], {'p', 1},
          i.type().wide()
              ? d.compute<false>([](double a, u32 set) -> Pred { return set >> std::fpclassify(a) & 1; }, x, wanted)
              : d.compute<false>([](float a, u32 set) -> Pred { return set >> std::fpclassify(a) & 1; }, x, wanted));
}

} // namespace

Value compare_floats(Decoder& d, Instruction& i, Value a, Value b, Value orders) {
  if (i.type().wide()) return d.compute([](double x, double y, u32 o) { return relates(x, y, o); }, a, b, orders);
  if (!i.has("ftz")) return d.compute([](float x, float y, u32 o) { return relates(x, y, o); }, a, b, orders);
  return d.compute([](float x, float y, u32 o) { return relates(flushed<true>(x), flushed<true>(y), o); }, a, b,
                   orders);
}

bool decode_floating(Decoder& d, Instruction& i) {
  if (i.types.empty() || (i.type().kind != 'f' && i.types.back().kind != 'f')) return false;
  if (i.name == "mov" || i.name == "selp" || i.name == "setp") return false;
  if (i.name == "testp") return test_class(d, i), true;
  const Type type = i.type();
  const bool flush = i.has("ftz");
  Value value = none;
  if (i.name == "cvt") value = convert(d, i, flush);
  else if (!i.take({"approx", "full"}).empty()) value = approximation(d, i, flush);
  else
    value = rounded(d, i, [&] {
      return type.wide() ? arithmetic<double, false>(d, i)
             : flush     ? arithmetic<float, true>(d, i)
                         : arithmetic<float, false>(d, i);
    });
  if (value == none) return false;
  if (i.has("sat") && type.kind == 'f')
    value = type.wide() ? d.compute([](double a) { return a > 0 ? a < 1 ? a : 1 : 0; }, value)
                        : d.compute([](float a) { return a > 0 ? a < 1 ? a : 1 : 0; }, value);
  d.write(i.operands.at(0), type, value);
  return true;
}

} // namespace shoal::ptx
