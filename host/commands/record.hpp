// The description of a result's fields, from which come its JSON, its Python objects and their manual.
#pragma once

#include <complex>
#include <cstdint>
#include <functional>
#include <optional>
#include <ranges>
#include <string>
#include <string_view>
#include <vector>

namespace shoal::commands {

struct Record;

/// Takes a result piece by piece. A list or an object lasts until its `end`, and each value in an object follows a key.
class Writer {
public:
  /// What lies at the bottom of a vector or a matrix. Any other list holds `other`.
  enum class Numbers : std::uint8_t { real, complex, other };

  virtual ~Writer() = default;

  virtual void null() = 0;
  virtual void boolean(bool value) = 0;
  virtual void integer(std::int64_t value) = 0;
  virtual void count(std::uint64_t value) = 0;
  virtual void real(double value) = 0;
  virtual void complex(std::complex<double> value) = 0;
  virtual void text(std::string_view value) = 0;

  virtual void begin_list(Numbers numbers) = 0;
  /// Without a record, the keys are names from the model.
  virtual void begin_object(const Record* record) = 0;
  virtual void key(std::string_view name) = 0;
  virtual void end() = 0;
};

struct FieldType {
  std::string annotation;         ///< As Python writes it.
  const Record* record = nullptr; ///< The one at its bottom, if any.

  /// With `pattern`'s underscore replaced by this type.
  [[nodiscard]] FieldType inside(std::string pattern) const;
  [[nodiscard]] FieldType or_none() const;
};

struct Record {
  struct Field {
    std::string_view name, meaning;
    FieldType type;
    void (*write)(Writer&, const void* subject);
    bool (*applies)(const void* subject) = nullptr; ///< If it says no, the key is left out.
  };

  std::string_view name, meaning;
  std::vector<Field> fields;

  void is(std::string_view called, std::string_view meant);
  void add(std::string_view key, std::string_view meant, FieldType (*type)(), void (*write_field)(Writer&, const void*),
           bool (*applies)(const void*));
  /// `subject` has the type that the record describes.
  void write(Writer& writer, const void* subject) const;
};

/// Values by names from the model, in the model's order.
template <class T> using Named = std::vector<std::pair<std::string, T>>;

template <class T> const Record& record_of();

namespace shapes {

template <class T> constexpr bool is_optional = false;
template <class T> constexpr bool is_optional<std::optional<T>> = true;
template <class T> constexpr bool is_named = false;
template <class T> constexpr bool is_named<Named<T>> = true;
template <class T> constexpr bool is_text = std::is_convertible_v<T, std::string_view>;
/// For what has no fixed fields, such as a table's rows.
template <class T> constexpr bool writes_itself = requires { T::annotation; };

/// What lies within `Depth` lists or fewer.
template <class T, int Depth = 2> constexpr Writer::Numbers numbers_in() {
  if constexpr (std::is_floating_point_v<T>) return Writer::Numbers::real;
  else if constexpr (std::is_same_v<T, std::complex<double>>) return Writer::Numbers::complex;
  else if constexpr (Depth > 0 && std::ranges::range<T>) return numbers_in<typename T::value_type, Depth - 1>();
  else return Writer::Numbers::other;
}

} // namespace shapes

template <class T> FieldType type_of() {
  using namespace shapes;
  if constexpr (std::is_same_v<T, bool>) return {"bool"};
  else if constexpr (std::is_integral_v<T>) return {"int"};
  else if constexpr (std::is_floating_point_v<T>) return {"float"};
  else if constexpr (is_text<T>) return {"str"};
  else if constexpr (is_optional<T>) return type_of<typename T::value_type>().or_none();
  else if constexpr (is_named<T>) return type_of<typename T::value_type::second_type>().inside("dict[str, _]");
  else if constexpr (numbers_in<T>() == Writer::Numbers::real) return {"NDArray[np.float64]"};
  else if constexpr (numbers_in<T>() == Writer::Numbers::complex) return {"NDArray[np.complex128]"};
  else if constexpr (std::ranges::range<T>) return type_of<typename T::value_type>().inside("list[_]");
  else if constexpr (writes_itself<T>) return {T::annotation};
  else return {std::string(record_of<T>().name), &record_of<T>()};
}

template <class T> void write_value(Writer& writer, const T& value) {
  using namespace shapes;
  if constexpr (std::is_same_v<T, bool>) writer.boolean(value);
  else if constexpr (std::is_floating_point_v<T>) writer.real(value);
  else if constexpr (std::is_unsigned_v<T>) writer.count(value);
  else if constexpr (std::is_integral_v<T>) writer.integer(value);
  else if constexpr (std::is_same_v<T, std::complex<double>>) writer.complex(value);
  else if constexpr (is_text<T>) writer.text(value);
  else if constexpr (is_optional<T>) {
    if (value) write_value(writer, *value);
    else writer.null();
  } else if constexpr (is_named<T>) {
    writer.begin_object(nullptr);
    for (const auto& [name, item] : value) {
      writer.key(name);
      write_value(writer, item);
    }
    writer.end();
  } else if constexpr (std::ranges::range<T>) {
    writer.begin_list(numbers_in<T>());
    for (const auto& item : value) write_value(writer, item);
    writer.end();
  } else if constexpr (writes_itself<T>) value.write(writer);
  else record_of<T>().write(writer, &value);
}

/// A type gets its record from an overload `describe(RecordOf<T>& record)`.
template <class T> struct RecordOf : Record {
  explicit RecordOf(void (*describe)(RecordOf&)) { describe(*this); }

  /// `Value` and `Applies` are lambdas that capture nothing, so their types are all that is needed of them.
  template <class Value, class Applies = std::nullptr_t>
  void field(std::string_view key, std::string_view meant, Value, Applies = nullptr) {
    const auto write_field = [](Writer& writer, const void* subject) {
      write_value(writer, Value{}(*static_cast<const T*>(subject)));
    };
    bool (*applies)(const void*) = nullptr;
    if constexpr (!std::is_null_pointer_v<Applies>)
      applies = [](const void* subject) { return Applies{}(*static_cast<const T*>(subject)); };
    add(key, meant, type_of<std::invoke_result_t<Value, const T&>>, write_field, applies);
  }
};

template <class T> const Record& record_of() {
  static const RecordOf<T> record([](RecordOf<T>& empty) { describe(empty); });
  return record;
}

/// A field of `record`. `value` and `condition` are expressions of the subject, `it`.
#define SHOAL_FIELD(key, value, meaning) \
  record.field(#key, meaning, []([[maybe_unused]] const auto& it) { return value; })
#define SHOAL_FIELD_IF(condition, key, value, meaning) \
  record.field( \
      #key, meaning, []([[maybe_unused]] const auto& it) { return value; }, \
      [](const auto& it) { return static_cast<bool>(condition); })

/// What a function or a member gives for each item.
template <class Items, class Get> auto each(const Items& items, const Get& get) {
  std::vector<std::remove_cvref_t<std::invoke_result_t<Get, const typename Items::value_type&>>> all;
  for (const auto& item : items) all.push_back(std::invoke(get, item));
  return all;
}

template <class T> std::optional<T> only_if(bool condition, T value) {
  return condition ? std::optional(std::move(value)) : std::nullopt;
}

} // namespace shoal::commands
