/// From the paths that are fitted to those that are listed.
///
/// A source that does not quite follow the model is fitted in pieces: close paths with one waveform, which
/// only together mean anything. From the highest point of the spectrum down:
///
/// 1. The pieces round that point are judged. The more that speaks against them, the better the data
///    must resolve them.
/// 2. If they are a clean set of paths, the one at that point is listed as it is.
/// 3. If not, they are listed as one, with the pieces next to them that their peak would hide or that cancel
///    them. It lies at the peak of their sum's matched filter, and its standard error covers them.
#pragma once

#include "pbce/estimators/estimate.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// Also leaves out the paths that are not in range. The estimate's paths are those of the fit. If their
/// number was given, which is `counted`, only those that cancel are in doubt. The channel is not changed.
/// O(L^3).
void list_paths(const Fit& fit, const Detection& found, bool counted, Estimate& estimate);

}  // namespace pbce
