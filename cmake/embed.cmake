# Writes the files below `folder` that have the `ending` into `<function>.cpp`, as raw strings.
# Their names lose that ending, unless it is `*`.
file(GLOB_RECURSE files RELATIVE ${folder} ${folder}/*.${ending})
set(entries "")
foreach(file ${files})
  string(REPLACE ".${ending}" "" name ${file})
  file(READ ${folder}/${file} text)
  string(APPEND entries "      {\"${name}\", R\"shoal_embedded(${text})shoal_embedded\"},\n")
endforeach()
file(WRITE ${function}.cpp "#include <shoal/host/base/embedded.hpp>

std::span<const shoal::EmbeddedFile> shoal::${function}() {
  static constexpr EmbeddedFile files[] = {
${entries}  };
  return files;
}
")
