# The C++ tests, the same again on the emulated GPU, and the tests of the program in Python.
find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_package(Python 3.9 REQUIRED COMPONENTS Interpreter)
include(GoogleTest)

set(environment SHOAL_CACHE_DIR=${CMAKE_CURRENT_BINARY_DIR}/cache RC_PARAMS=seed=1
  LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.txt)
function(shoal_discover target)
  gtest_discover_tests(${target} NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 ${ARGN}
    TEST_LIST ${target}_list PROPERTIES TIMEOUT 600)
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/${target}_environment.cmake
    "set_tests_properties(\${${target}_list} PROPERTIES ENVIRONMENT \"${environment}\")\n")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/${target}_environment.cmake)
endfunction()

shoal_objects(shoal_backend_tests FILES support/*.cpp backends/*.cpp USES GTest::gmock)
shoal_objects(shoal_host_tests FILES model/*.cpp kernels/*.cpp ensemble/*.cpp cuda/*.cpp analysis/*.cpp
  EXCEPT elementary_test USES GTest::gmock rapidcheck Eigen3::Eigen)
foreach(part shoal_backend_tests shoal_host_tests)
  target_compile_options(${part} PRIVATE -O0)
endforeach()

add_executable(shoal_tests)
target_link_libraries(shoal_tests PRIVATE shoal_backend_tests shoal_host_tests shoal_cli shoal_library GTest::gtest_main)
shoal_discover(shoal_tests)

pkg_check_modules(mpfr REQUIRED IMPORTED_TARGET mpfr)
add_executable(shoal_elementary_tests kernels/elementary_test.cpp)
target_link_libraries(shoal_elementary_tests PRIVATE shoal_settings PkgConfig::mpfr GTest::gtest_main)
target_compile_options(shoal_elementary_tests PRIVATE -O1 $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:-mfma>)
shoal_discover(shoal_elementary_tests)

add_executable(shoal_interface_tests api/interface_test.cpp)
target_link_libraries(shoal_interface_tests PRIVATE shoal_shared shoal_settings GTest::gmock GTest::gtest_main)
target_compile_options(shoal_interface_tests PRIVATE -O0)
shoal_discover(shoal_interface_tests)

if(shoal_with_cuda)
  shoal_objects(shoal_emulated_only FILES cuda/emulated/*.cpp USES GTest::gmock)
  target_compile_options(shoal_emulated_only PRIVATE -O0)
  target_include_directories(shoal_emulated_only SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  add_executable(shoal_emulated_tests)
  target_link_libraries(shoal_emulated_tests PRIVATE
    shoal_backend_tests shoal_emulated_only shoal_cli shoal_on_emulator GTest::gtest_main)
  list(APPEND environment SHOAL_EMULATOR_RECORD=${CMAKE_CURRENT_BINARY_DIR}/cache/emulated)
  set(plain_environment ${environment})
  list(APPEND environment SHOAL_REQUIRE_GPU=1)
  shoal_discover(shoal_emulated_tests TEST_PREFIX emulated. TEST_FILTER -*/cpu)
  set(environment ${plain_environment} SHOAL_EMULATED_PROGRAM=$<TARGET_FILE:shoal_emulated>)
endif()

add_library(shoal_fuzz_target OBJECT model/fuzz/parser.cpp)
target_link_libraries(shoal_fuzz_target PUBLIC shoal_settings)
if(SHOAL_SANITIZE MATCHES fuzzer-no-link)
  add_executable(shoal_fuzz)
  target_link_libraries(shoal_fuzz PRIVATE shoal_fuzz_target shoal_library -fsanitize=fuzzer)
endif()

set(patterns cli/test_*.py)
if(SHOAL_PYTHON)
  list(APPEND patterns python/test_*.py)
endif()
list(APPEND environment SHOAL_PROGRAM=$<TARGET_FILE:shoal> PYTHONPATH=${PROJECT_BINARY_DIR}/python)
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${patterns})
foreach(script ${scripts})
  string(REGEX REPLACE "(.*)/(.*).py" "\\1.\\2" name ${script})
  add_test(NAME ${name} COMMAND Python::Interpreter -B -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/${script})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" COST 100 TIMEOUT 900)
endforeach()
