find_package(GTest QUIET)
if(NOT GTest_FOUND)
  include(FetchContent)
  set(INSTALL_GTEST OFF)
  set(BUILD_GMOCK OFF)
  FetchContent_Declare(googletest GIT_REPOSITORY https://github.com/google/googletest.git GIT_TAG v1.14.0
                       GIT_SHALLOW TRUE)
  FetchContent_MakeAvailable(googletest)
endif()

add_executable(pbce_tests eigensolver_test.cpp estimators_test.cpp kernels_test.cpp)
target_link_libraries(pbce_tests PRIVATE pbce::core GTest::gtest_main)
# The library is what is tested; optimising the references would only slow the build.
target_compile_options(pbce_tests PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O0>)
add_test(NAME pbce_tests COMMAND pbce_tests)
