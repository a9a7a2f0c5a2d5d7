find_package(GTest QUIET)
if(NOT GTest_FOUND)
  include(FetchContent)
  set(INSTALL_GTEST OFF)
  set(BUILD_GMOCK OFF)
  FetchContent_Declare(googletest GIT_REPOSITORY https://github.com/google/googletest.git GIT_TAG v1.14.0
                       GIT_SHALLOW TRUE)
  FetchContent_MakeAvailable(googletest)
endif()

# A folder for each layer of the core, and support/ for what they share.
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(pbce_tests ${test_sources})
target_include_directories(pbce_tests PRIVATE .)
# As in the core, sources that are compiled together share Eigen's templates.
set_target_properties(pbce_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 10)
target_link_libraries(pbce_tests PRIVATE pbce::core GTest::gtest_main)
# The library is what is tested; optimising the references would only slow the build.
target_compile_options(pbce_tests PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O0>)
add_test(NAME pbce_tests COMMAND pbce_tests)
