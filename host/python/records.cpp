// Records as Python's objects, and their descriptions for the scripts that write classes and manual pages.
#include <shoal/host/python/bindings.hpp>

#include <nanobind/stl/complex.h>
#include <nanobind/stl/string_view.h>

#include <cmath>

namespace shoal {
namespace {

using commands::Record;

/// A file's name need not be valid UTF-8.
nb::object str_from(std::string_view text) {
  nb::object decoded = nb::steal(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace"));
  if (!decoded.is_valid()) throw nb::python_error();
  return decoded;
}

/// Makes lists and dicts.
class ObjectWriter : public commands::Writer {
public:
  nb::object whole;

  void null() final { put(nb::none()); }
  void boolean(bool value) final { put(nb::bool_(value)); }
  void integer(std::int64_t value) final { put(nb::int_(value)); }
  void count(std::uint64_t value) final { put(nb::int_(value)); }
  void text(std::string_view value) final { put(str_from(value)); }

  void begin_list(Numbers numbers) final { open_.push_back({.items = nb::list(), .numbers = numbers}); }
  void begin_object(const Record* record) final { open_.push_back({.items = nb::dict(), .record = record}); }
  void key(std::string_view name) final { open_.back().key = str_from(name); }
  void end() final {
    const Container full = std::move(open_.back());
    open_.pop_back();
    put(finished(full, open_.empty() ? nullptr : &open_.back()));
  }

protected:
  struct Container {
    nb::object items;
    nb::object key = {}; ///< Of a dict's next value.
    Numbers numbers = Numbers::other;
    const Record* record = nullptr;
  };

  virtual nb::object finished(const Container& full, const Container* parent) = 0;

  void put(const nb::object& value) {
    if (open_.empty()) whole = value;
    else if (open_.back().key.is_valid()) nb::borrow<nb::dict>(open_.back().items)[open_.back().key] = value;
    else nb::borrow<nb::list>(open_.back().items).append(value);
  }

private:
  std::vector<Container> open_;
};

class MappingWriter final : public ObjectWriter {
  void real(double value) override {
    if (std::isfinite(value)) put(nb::float_(value));
    else null();
  }

  void complex(std::complex<double> value) override {
    begin_list(Numbers::real);
    real(value.real());
    real(value.imag());
    end();
  }

  nb::object finished(const Container& full, const Container*) override { return full.items; }
};

class AttributeWriter final : public ObjectWriter {
public:
  explicit AttributeWriter(nb::handle classes) : classes_(classes) {}

private:
  void real(double value) override { put(nb::float_(value)); }
  void complex(std::complex<double> value) override { put(nb::cast(value)); }

  nb::object finished(const Container& full, const Container* parent) override {
    if (full.record) {
      nb::dict fields = all_fields(*full.record, nb::borrow<nb::dict>(full.items));
      if (!parent) return fields;
      return nb::getattr(classes_, str_from(full.record->name))(fields);
    }
    const bool is_row = parent && parent->numbers != Numbers::other;
    if (full.numbers == Numbers::other || is_row) return full.items;
    return array_(full.items, full.numbers == Numbers::real ? "float64" : "complex128");
  }

  /// One that does not apply is None.
  static nb::dict all_fields(const Record& record, const nb::dict& written) {
    nb::dict fields;
    for (const Record::Field& field : record.fields) {
      const nb::object name = str_from(field.name);
      fields[name] = written.get(name, nb::none());
    }
    return fields;
  }

  nb::handle classes_;
  nb::object array_ = nb::module_::import_("numpy").attr("array");
};

/// As `_core.pyi` has it.
nb::tuple description_of(const Record& record) {
  nb::list fields;
  for (const Record::Field& field : record.fields) {
    const nb::object inner = field.type.record ? nb::object(description_of(*field.type.record)) : nb::none();
    fields.append(nb::make_tuple(field.name, field.meaning, field.type.annotation, inner));
  }
  return nb::make_tuple(record.name, record.meaning, fields);
}

} // namespace

nb::object mapping_of(const Record& record, const void* subject) {
  MappingWriter writer;
  record.write(writer, subject);
  return writer.whole;
}

nb::object attributes_of(const Record& record, const void* subject, nb::handle classes) {
  AttributeWriter writer(classes);
  record.write(writer, subject);
  return writer.whole;
}

void bind_records(nb::module_& module) {
  module.def("records", [] {
    nb::list all;
    for (const commands::Command& command : commands::study_commands())
      if (command.record) all.append(nb::make_tuple(command.name, description_of(command.record())));
    all.append(nb::make_tuple("run", description_of(commands::summary_record())));
    all.append(nb::make_tuple("run", description_of(commands::bare_run_record())));
    return all;
  });
}

} // namespace shoal
