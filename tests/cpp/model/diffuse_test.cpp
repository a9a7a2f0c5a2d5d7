// The model with a diffuse part, against its dense covariance.
#include <gtest/gtest.h>

#include "pbce/linalg/products.hpp"
#include "pbce/search/lumps.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

/// The diffuse part leaves beam squint out.
bool is_a_product(const DenseDictionary& dense) { return !dense.dictionary().structure().squints; }

class WithADiffusePart : public DictionaryTest {
 protected:
  static constexpr double kNoiseVar = 0.5;
  static constexpr Index kSnapshots = 3;

  /// One path, and power round the place of another.
  Fit with_spectrum() const {
    std::vector<Lumps> lumps;
    for (Index d = 0; d < dictionary.dimensions(); ++d) {
      const Parameter& parameter = dictionary.parameter(d);
      lumps.push_back({{dense.paths()(1, d), parameter.variance > 0 ? resolution(parameter) / 2 : 0, 4}});
    }
    const Paths path = some_paths(1, 40);
    return with_lumps(Fit(dictionary, seen, path, kNoiseVar), lumps, path, 1).value();
  }

  /// The channel of each wave times the root of its power. The waves are all combinations of nodes.
  MatrixXcd waves(const Spectrum& spectrum) const {
    Index count = 1;
    for (const Nodes& nodes : spectrum) count *= nodes.count();
    MatrixXcd columns(dictionary.entries(), count);
    for (Index m = 0; m < count; ++m) {
      PerAxis omega(dictionary.dimensions());
      double power = kNoiseVar;
      for (Index d = 0, rest = m; d < omega.size(); rest /= spectrum[d++].count()) {
        omega[d] = spectrum[d].omega[rest % spectrum[d].count()];
        power *= spectrum[d].power[rest % spectrum[d].count()];
      }
      columns.col(m) = std::sqrt(power) * dense.response(omega);
    }
    return columns;
  }

  MatrixXcd covariance(const Spectrum& spectrum) const {
    const MatrixXcd root = dense.front_end(waves(spectrum));
    return dense.covariance(fit.paths(), kNoiseVar) + product(root, root.adjoint());
  }

  double cost(const Spectrum& spectrum) const {
    const MatrixXcd c = covariance(spectrum);
    return kSnapshots * dense_log_det(c) + product(y.adjoint(), product(dense_inverse(c), y)).trace().real();
  }

  const MatrixXcd y = dense.draw(some_paths(2, 40), kNoiseVar, kSnapshots, gaussian);
  const Observation seen = dense.observation(y);
  const Fit fit = with_spectrum();
  const Diffuse& diffuse = *fit.diffuse();
};
INSTANTIATE_TEST_SUITE_P(Every, WithADiffusePart, testing::ValuesIn(dictionaries_that(is_a_product)),
                         testing::PrintToStringParamName());

// The modes that are left out sum to 3% of the noise in one value, on each of up to four axes.
constexpr double kNatsLeftOut = 0.4;

TEST_P(WithADiffusePart, TheCostIsTheDenseLikelihood) {
  EXPECT_NEAR(fit.cost(), cost(diffuse.spectrum()), kNatsLeftOut);
}

TEST_P(WithADiffusePart, TheMeanIsTheDenseWienerFilterOnTheWholeGrid) {
  const MatrixXcd whole = waves(diffuse.spectrum());
  const MatrixXcd weights = product(dense_inverse(covariance(diffuse.spectrum())), y);
  const MatrixXcd want = product(whole, product(dense.front_end(whole).adjoint(), weights));
  const MatrixXcd got = dense.in_callers_order(diffuse.mean(fit.residual()).channel);
  EXPECT_LT(distance(dense.front_end(got), dense.front_end(want)), 0.03);
  EXPECT_LT(distance(got, want), 0.1);  // it fades beyond the observed entries
}

TEST_P(WithADiffusePart, TheSlopesByTheLogPowersAreThoseOfTheDenseLikelihood) {
  const Split uncertain = multiply(diffuse.coordinates(fit.paths().omega, Derivatives::without),
                                   fit.posterior().covariance_factor.adjoint());
  const Diffuse::Slopes slopes = diffuse.slopes(fit.residual(), kNoiseVar, uncertain);
  const double step = 1e-4, before = cost(diffuse.spectrum());
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    Spectrum changed = diffuse.spectrum();
    changed[d].power[0] *= std::exp(step);
    EXPECT_NEAR(slopes.nodes[d].explained[0] - slopes.nodes[d].determined[0], (before - cost(changed)) / step,
                kNatsLeftOut);
  }
}

}  // namespace
}  // namespace pbce
