# The settings that all of Shoal's targets share, and the functions that make them.

# Sources include each other as <shoal/kernels/...> and <shoal/host/...>.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include/shoal)
foreach(folder kernels host)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${PROJECT_BINARY_DIR}/include/shoal/${folder} SYMBOLIC)
endforeach()

add_library(shoal_settings INTERFACE)
target_include_directories(shoal_settings INTERFACE ${PROJECT_BINARY_DIR}/include)
target_link_libraries(shoal_settings INTERFACE fmt::fmt)
# No contraction: the host's sums must round as the device's do.
target_compile_options(shoal_settings INTERFACE
  $<$<COMPILE_LANGUAGE:CXX>:-Wall -Wextra -Wshadow -ffp-contract=off $<$<BOOL:${SHOAL_WERROR}>:-Werror>>
  # GCC 12 warns falsely inside std::string's operator+.
  $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict>
  $<$<COMPILE_LANGUAGE:CUDA>:--fmad=false>)
if(SHOAL_SANITIZE)
  target_compile_options(shoal_settings INTERFACE
    $<$<COMPILE_LANGUAGE:CXX>:-fsanitize=${SHOAL_SANITIZE} -fno-sanitize-recover=all -g1>)
  target_link_options(shoal_settings INTERFACE -fsanitize=${SHOAL_SANITIZE})
endif()

# An object library from the sources that match the patterns.
function(shoal_objects name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "FILES;EXCEPT;USES")
  file(GLOB sources CONFIGURE_DEPENDS ${arg_FILES})
  foreach(pattern ${arg_EXCEPT})
    list(FILTER sources EXCLUDE REGEX ${pattern})
  endforeach()
  add_library(${name} OBJECT ${sources})
  target_link_libraries(${name} PUBLIC shoal_settings ${arg_USES})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${SHOAL_UNITY} UNITY_BUILD_BATCH_SIZE 0)
endfunction()

# Generates `<function>.cpp`, which defines a function of host/base/embedded.hpp over a folder's files.
function(shoal_embed function folder ending)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${folder}/*.${ending})
  add_custom_command(OUTPUT ${function}.cpp
    COMMAND ${CMAKE_COMMAND} -Dfunction=${function} -Dfolder=${folder} -Dending=${ending}
      -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
    DEPENDS ${files} ${PROJECT_SOURCE_DIR}/cmake/embed.cmake VERBATIM)
endfunction()
