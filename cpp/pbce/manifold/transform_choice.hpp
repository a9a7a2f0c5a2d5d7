#pragma once

#include <memory>

#include "pbce/manifold/axis_transform.hpp"

namespace pbce {

/// The parameters at all combinations of the bands' values, a row each.
MatrixXd points_of(const std::vector<Band>& bands);

/// The cheapest transform for a response: an FFT for plane waves on a line, FFTs of subarrays for other waves
/// on a line, and otherwise a table. `scale` is the frequency against the carrier's, if the axis squints; the
/// vectors then keep their phases, so that different tones add up. `copies` is how many will be made, for the
/// check of the memory.
std::unique_ptr<const AxisTransform> make_transform(const Response& response, const std::vector<Band>& bands,
                                                    std::optional<double> scale, Index copies);

}  // namespace pbce
