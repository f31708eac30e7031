// Loads, stores and atomic operations, all checked for bounds and alignment.
#include "decoder.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

namespace shoal::ptx {
namespace {

[[noreturn, gnu::cold]] void refuse_access(Fault::Kind kind, const Operation& operation, u32 lane) {
  throw Fault(kind, std::string(kind == Fault::address ? "access out of bounds" : "misaligned access") + " at line " +
                        std::to_string(operation.line) + ", lane " + std::to_string(lane));
}

[[gnu::noinline]] bool find_global(Lanes& lanes, u64 address, u64 size) {
  const auto after = std::ranges::upper_bound(lanes.global, address, {}, &Range::begin);
  if (after == lanes.global.begin()) return false;
  lanes.last_range = after[-1];
  return lanes.last_range.holds(address, size);
}

u8* within(std::span<u8> memory, u64 offset, u64 size) {
  return Range{0, memory.size()}.holds(offset, size) ? memory.data() + offset : nullptr;
}

/// Where a lane's access goes. The first input is the address.
[[gnu::always_inline]] inline u8* locate(const Operation& operation, Lanes& lanes, u32 lane, u64 size, bool writes) {
  u64 address = lanes_at<u64>(lanes, operation.inputs[0])[lane] + operation.offset;
  Space space = operation.space;
  if (space == Space::generic) {
    space = static_cast<Space>(address >> 60);
    address &= ~u64{0} >> 4;
  }
  u8* found = nullptr;
  if (space == Space::local) found = within({lanes.local + lane * lanes.frame_size, lanes.frame_size}, address, size);
  else if (space == Space::global && (lanes.last_range.holds(address, size) || find_global(lanes, address, size)))
    found = std::bit_cast<u8*>(address);
  else if (space == Space::shared)
    found = address < static_shared_limit ? within(lanes.shared, address, size)
                                          : within(lanes.dynamic_shared, address - static_shared_limit, size);
  else if (space == Space::param && !writes) found = within(lanes.parameters, address, size);
  if (!found) refuse_access(Fault::address, operation, lane);
  if ((address & (operation.alignment - 1)) != 0) refuse_access(Fault::alignment, operation, lane);
  return found;
}

template <class T> Word<T> word_at(const u8* place) {
  T value;
  std::memcpy(&value, place, sizeof value);
  return to_word(value);
}

template <class T> void load(const Operation& operation, Lanes& lanes) {
  Word<T>* output = lanes_at<T>(lanes, operation.output);
  if (!lanes.few && operation.space != Space::local) {
    // Often every lane reads the same parameter or table entry.
    const u64* addresses = lanes_at<u64>(lanes, operation.inputs[0]);
    const u32 first = std::countr_zero(lanes.active);
    const u64 address = addresses[first];
    u32 others = 0;
    for (u32 lane = 0; lane < warp_size; ++lane) others |= addresses[lane] != address ? lane_bits[lane] : 0;
    if ((others & lanes.active) == 0 && address >> 60 != static_cast<u64>(Space::local)) {
      alignas(64) std::array<Word<T>, warp_size> same;
      same.fill(word_at<T>(locate(operation, lanes, first, sizeof(T), false)));
      return store_active(output, same.data(), lanes.active);
    }
  }
  for_each_lane(lanes.active,
                [&](u32 lane) { output[lane] = word_at<T>(locate(operation, lanes, lane, sizeof(T), false)); });
}

template <class T> void store(const Operation& operation, Lanes& lanes) {
  const Word<T>* values = lanes_at<T>(lanes, operation.inputs[1]);
  for_each_lane(lanes.active, [&](u32 lane) {
    const auto value = static_cast<T>(values[lane]);
    std::memcpy(locate(operation, lanes, lane, sizeof value, true), &value, sizeof value);
  });
}

/// Other streams run in other threads of the host, so this is atomic there too.
template <class T, class F> void update(const Operation& operation, Lanes& lanes) {
  for_each_lane(lanes.active, [&](u32 lane) {
    const std::atomic_ref place(*reinterpret_cast<Word<T>*>(locate(operation, lanes, lane, sizeof(T), true)));
    const T b = from_word<T>(lanes_at<T>(lanes, operation.inputs[1])[lane]);
    const T c = from_word<T>(lanes_at<T>(lanes, operation.inputs[2])[lane]);
    Word<T> old = place.load();
    while (!place.compare_exchange_weak(old, to_word<T>(F()(from_word<T>(old), b, c)))) {}
    lanes_at<T>(lanes, operation.output)[lane] = old;
  });
}

template <class T> decltype(Operation::run) updater(const std::string& name) {
  const auto of = []<class F>(F) { return update<T, F>; };
  if constexpr (std::is_same_v<T, float>) {
    static constexpr auto flush = [](T a) {
      return std::isnormal(a) || !std::isfinite(a) ? a : std::copysign(T{0}, a);
    };
    if (name == "add") return of([](T a, T b, T) { return flush(flush(a) + flush(b)); });
  } else if constexpr (std::is_same_v<T, double>) {
    if (name == "add") return of([](T a, T b, T) { return a + b; });
  } else {
    if (name == "add") return of([](T a, T b, T) -> T { return to_word(a) + to_word(b); });
    if (name == "min") return of([](T a, T b, T) { return std::min(a, b); });
    if (name == "max") return of([](T a, T b, T) { return std::max(a, b); });
    if constexpr (std::is_unsigned_v<T>) {
      if (name == "and") return of([](T a, T b, T) { return a & b; });
      if (name == "or") return of([](T a, T b, T) { return a | b; });
      if (name == "xor") return of([](T a, T b, T) { return a ^ b; });
      if (name == "exch") return of([](T, T b, T) { return b; });
      if (name == "cas") return of([](T a, T b, T c) { return a == b ? c : a; });
      if (name == "inc") return of([](T a, T b, T) { return a >= b ? 0 : a + 1; });
      if (name == "dec") return of([](T a, T b, T) { return a == 0 || a > b ? b : a - 1; });
    }
  }
  throw Refusal("unknown atomic operation");
}

Space take_space(Instruction& i) {
  const std::string word = i.take({"global", "const", "local", "shared", "shared::cta", "param"});
  if (word.empty()) return Space::generic;
  return word == "local"   ? Space::local
         : word == "param" ? Space::param
         : word[0] == 's'  ? Space::shared
                           : Space::global;
}

/// Every access is seen at once by all threads, so orders, scopes and hints for the cache make no difference.
void ignore_ordering(Instruction& i) {
  while (!i.take({"nc", "volatile", "weak", "relaxed", "acquire", "release", "acq_rel", "sc", "cta", "gl", "gpu", "sys",
                  "ca", "cg", "cs", "lu", "cv", "wb", "wt"})
              .empty()) {}
}

struct Address {
  Value base;
  u64 offset;
  Space space;

  Value access(Decoder& d, decltype(Operation::run) run, Type result, u32 alignment, Value b = none,
               Value c = none) const {
    Operation& made = d.emit(run, result, std::array{base, b, c});
    made.offset = offset;
    made.space = space;
    made.alignment = alignment;
    return made.output;
  }
};

Address read_address(Decoder& d, Instruction& i, const std::string& operand) {
  if (!operand.starts_with('[') || !operand.ends_with(']')) throw Refusal("unknown address");
  const std::vector<std::string> terms = split(operand.substr(1, operand.size() - 2), '+');
  Address made{d.read_address(terms.at(0)), terms.size() > 1 ? parse_literal(terms[1], {'s', 64}) : 0, take_space(i)};
  // The arguments of calls are kept in the local frame.
  if (const std::optional<Symbol> variable = d.symbol(terms[0])) made.space = variable->space;
  else if (made.space == Space::param && !d.in_kernel()) made.space = Space::local;
  return made;
}

void transfer(Decoder& d, Instruction& i) {
  const bool loads = i.name != "st";
  const Type type = i.type();
  const u32 size = type.bits / 8;
  Address address = read_address(d, i, i.operands.at(loads ? 1 : 0));
  const std::string& list = i.operands.at(loads ? 0 : 1);
  const std::vector<std::string> parts = split(list[0] == '{' ? list.substr(1, list.size() - 2) : list);
  if (size == 0 || (parts.size() != 1 && !i.has("v" + std::to_string(parts.size())))) throw Refusal("unknown vector");
  // A part that is loaded may overwrite the register of the address.
  if (loads && parts.size() > 1) address.base = d.compute([](u64 a) { return a; }, address.base);
  const bool sign = type.kind == 's';
  const auto loader = size == 8   ? load<u64>
                      : size == 4 ? load<u32>
                      : size == 2 ? (sign ? load<s16> : load<u16>)
                      : sign      ? load<s8>
                                  : load<u8>;
  const auto storer = size == 8 ? store<u64> : size == 4 ? store<u32> : size == 2 ? store<u16> : store<u8>;
  u32 alignment = size * parts.size();
  for (const std::string& part : parts) {
    if (loads) d.write(part, type, address.access(d, loader, type, alignment));
    else address.access(d, storer, {}, alignment, d.read(part, type));
    address.offset += alignment = size;
  }
}

void atomic(Decoder& d, Instruction& i) {
  const std::size_t first = i.name == "atom" ? 1 : 0;
  const Type type = i.type();
  const Address address = read_address(d, i, i.operands.at(first));
  const std::string name = i.take({"add", "min", "max", "and", "or", "xor", "exch", "cas", "inc", "dec"});
  if (type.bits < 32) throw Refusal("unknown type");
  const auto run = type.kind == 'f'   ? (type.wide() ? updater<double>(name) : updater<float>(name))
                   : type.kind == 's' ? (type.wide() ? updater<s64>(name) : updater<s32>(name))
                                      : (type.wide() ? updater<u64>(name) : updater<u32>(name));
  const Value b = d.read(i.operands.at(first + 1), type);
  const Value old =
      address.access(d, run, type, type.bits / 8, b, name == "cas" ? d.read(i.operands.at(first + 2), type) : b);
  if (first == 1) d.write(i.operands[0], type, old);
}

} // namespace

void copy_local(Decoder& d, const Symbol& to, const Symbol& from) {
  if (to.size != from.size || from.space != Space::local) throw Refusal("an argument does not fit its parameter");
  const auto copy = [](const Operation& operation, Lanes& lanes) {
    for_each_lane(lanes.active, [&](u32 lane) {
      u8* frame = lanes.local + lane * lanes.frame_size;
      std::memcpy(frame + *lanes_at<u32>(lanes, operation.inputs[0]),
                  frame + *lanes_at<u32>(lanes, operation.inputs[1]), operation.offset);
    });
  };
  d.emit(copy, {}, std::array{d.constant(to.address), d.constant(from.address)}).offset = to.size;
}

bool decode_memory(Decoder& d, Instruction& i) {
  const std::string& name = i.name;
  if (name == "ld" || name == "ldu" || name == "st") {
    transfer(d, i);
  } else if (name == "atom" || name == "red") {
    atomic(d, i);
  } else if (name == "cvta") {
    const u64 base = window(take_space(i));
    const Value from = d.read_address(i.operands.at(1));
    d.write(i.operands[0], {'u', 64},
            d.compute([](u64 a, u64 b) { return a + b; }, from, d.constant(i.has("to") ? -base : base, true)));
  } else if (name == "isspacep") {
    const Value space = d.constant(static_cast<u64>(take_space(i)), true);
    d.write(i.operands.at(0), {'p', 1},
            d.compute([](u64 a, u64 b) -> Pred { return a >> 60 == b; }, d.read_address(i.operands.at(1)), space));
  } else if (name != "membar" && name != "fence") {
    return false;
  }
  ignore_ordering(i);
  return true;
}

} // namespace shoal::ptx
