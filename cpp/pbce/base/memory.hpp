/// Refuses work that cannot fit in memory. Linux grants most requests and ends the process once it touches
/// too much, so waiting for std::bad_alloc is not enough.
#pragma once

namespace pbce {

/// The bytes that this process may hold at most: the machine's memory and swap, the limit of its control
/// group, or that of its address space. Infinite where the system does not say.
double memory_limit();

/// Throws std::length_error if `bytes` are more than that. The message is made of `work`, a subject such as
/// "The scan", both sizes, and `advice`.
void require_memory(double bytes, const char* work, const char* advice);

}  // namespace pbce
