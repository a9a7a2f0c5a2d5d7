option(PBCE_BENCHMARK_EIGEN "Also time Eigen's own product, FFT and eigensolvers (slow to compile)" OFF)

find_package(benchmark QUIET)
if(NOT benchmark_FOUND)
  include(FetchContent)
  set(BENCHMARK_ENABLE_TESTING OFF)
  set(BENCHMARK_ENABLE_INSTALL OFF)
  FetchContent_Declare(benchmark GIT_REPOSITORY https://github.com/google/benchmark.git GIT_TAG v1.8.3
                       GIT_SHALLOW TRUE)
  FetchContent_MakeAvailable(benchmark)
endif()

add_executable(pbce_bench kernels.cpp slots.cpp $<$<BOOL:${PBCE_BENCHMARK_EIGEN}>:eigen.cpp>)
target_link_libraries(pbce_bench PRIVATE pbce::core benchmark::benchmark_main)
