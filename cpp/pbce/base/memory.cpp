#include "pbce/base/memory.hpp"

#include <array>
#include <cstdio>
#include <fstream>
#include <string>

#include "pbce/base/types.hpp"

#ifdef __linux__
#include <sys/resource.h>
#include <sys/sysinfo.h>
#endif

namespace pbce {
namespace {

constexpr double kAlwaysFits = 1e8;  // bytes; small calls do not pay for asking the system

#ifdef __linux__
/// The least of the numbers in the files `name` of a control group and of those above it.
double least_in_groups(const std::string& root, std::string group, const std::string& name) {
  double least = kInfinity;
  for (;; group.erase(group.rfind('/'))) {
    double value = 0;
    if (std::ifstream((root + group).append(name)) >> value) least = std::min(least, value);
    if (group.find('/') == std::string::npos) return least;
  }
}

double control_group_limit() {
  double least = kInfinity;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string group = line.substr(std::min(line.find('/'), line.size()));
    if (line.rfind("0::", 0) == 0)
      least = std::min(least, least_in_groups("/sys/fs/cgroup", group, "/memory.max"));
    if (line.find(":memory:") != std::string::npos)
      least = std::min(least, least_in_groups("/sys/fs/cgroup/memory", group, "/memory.limit_in_bytes"));
  }
  return least;
}
#endif

}  // namespace

double memory_limit() {
#ifdef __linux__
  struct sysinfo machine{};
  rlimit space{};
  if (sysinfo(&machine) != 0 || getrlimit(RLIMIT_AS, &space) != 0) return kInfinity;
  const double memory = static_cast<double>(machine.totalram) * machine.mem_unit;
  const double swap = static_cast<double>(machine.totalswap) * machine.mem_unit;
  return std::min(std::min(memory, control_group_limit()) + swap, static_cast<double>(space.rlim_cur));
#else
  return kInfinity;
#endif
}

void require_memory(double bytes, const char* work, const char* advice) {
  const double limit = bytes > kAlwaysFits ? memory_limit() : kInfinity;
  if (bytes <= limit) return;
  std::array<char, 128> sizes{};
  std::snprintf(sizes.data(), sizes.size(), " needs %.1f GB of memory, but this process can have %.1f GB. ",
                bytes / 1e9, limit / 1e9);
  throw std::length_error(std::string(work) + sizes.data() + advice);
}

}  // namespace pbce
