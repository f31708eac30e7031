// The parts of a record that are the same for every type.
#include <shoal/host/commands/record.hpp>

namespace shoal::commands {

FieldType FieldType::inside(std::string pattern) const {
  return {pattern.replace(pattern.find('_'), 1, annotation), record};
}

FieldType FieldType::or_none() const { return annotation.ends_with("None") ? *this : inside("_ | None"); }

void Record::is(std::string_view called, std::string_view meant) {
  name = called;
  meaning = meant;
}

void Record::add(std::string_view key, std::string_view meant, FieldType (*type)(),
                 void (*write_field)(Writer&, const void*), bool (*applies)(const void*)) {
  fields.push_back({key, meant, applies ? type().or_none() : type(), write_field, applies});
}

void Record::write(Writer& writer, const void* subject) const {
  writer.begin_object(this);
  for (const Field& field : fields) {
    if (field.applies && !field.applies(subject)) continue;
    writer.key(field.name);
    field.write(writer, subject);
  }
  writer.end();
}

} // namespace shoal::commands
