/// A test for a path with a constant false-alarm rate (CFAR).
#pragma once

#include "pbce/dictionary/dictionary.hpp"

namespace pbce {

/// The level that the detection statistic of pure noise exceeds at `false_alarms` peaks, on average, over all
/// the searched frequencies. The number of peaks above a high level is taken as the leading terms of the
/// expected Euler characteristic of a chi-squared field.
double detection_threshold(const Dictionary& dictionary, double snapshots, double false_alarms);

/// Of a path with this detection statistic, at its likeliest power, against no path.
double log_likelihood_ratio(double statistic, double snapshots);

}  // namespace pbce
