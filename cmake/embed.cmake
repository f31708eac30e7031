# Writes the files that match `pattern` into `<function>.cpp`, as raw strings.
file(GLOB files ${pattern})
set(entries "")
foreach(file ${files})
  get_filename_component(name ${file} NAME_WE)
  file(READ ${file} text)
  string(APPEND entries "      {\"${name}\", R\"shoal_embedded(${text})shoal_embedded\"},\n")
endforeach()
file(WRITE ${function}.cpp "#include <shoal/host/base/embedded.hpp>

std::span<const shoal::EmbeddedFile> shoal::${function}() {
  static constexpr EmbeddedFile files[] = {
${entries}  };
  return files;
}
")
