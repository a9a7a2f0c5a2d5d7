#include "pbce/search/lobes.hpp"

#include "pbce/dictionary/peaks.hpp"
#include "pbce/linalg/columns.hpp"

namespace pbce {

/// The frequency itself, and those of its lobes that are in range.
MatrixXd Lobes::of(const PerAxis& omega) const {
  const Dictionary& dictionary = scan_->dictionary();
  const MatrixXd irregular =
      scan_->has_irregular_lobes() ? irregular_lobes(*scan_, omega) : MatrixXd(0, omega.size());
  MatrixXd lobes(1 + irregular.rows() + shifts_.rows(), omega.size());
  lobes.row(0) = omega;
  lobes.middleRows(1, irregular.rows()) = irregular;
  Index count = 1 + irregular.rows();
  for (Index k = 0; k < shifts_.rows(); ++k) {
    const PerAxis lobe = dictionary.nearest_alias(omega + shifts_.row(k));
    const auto before = lobes.topRows(count).rowwise();
    const auto is_alias = [&](const auto& other) {
      return dictionary.beams_apart(other, lobe) < square(tuning::kNegligible);
    };
    if (dictionary.in_range(lobe) && std::none_of(before.begin(), before.end(), is_alias))
      lobes.row(count++) = lobe;
  }
  return lobes.topRows(count);
}

std::vector<Lobes::Places> Lobes::rate(const Fit& fit, const Evidence& evidence) const {
  std::vector<Places> all;
  if (empty()) return all;
  const Split residual =
      fit.diffuse() != nullptr ? fit.diffuse()->attenuated(fit.residual()) : fit.residual();
  for (Index l = 0; l < fit.count(); ++l) {
    const MatrixXd omega = of(fit.paths().omega.row(l));
    const std::shared_ptr<const Atoms> atoms = fit.dictionary().atoms(omega);
    Grams grams = grams_for(fit, *atoms);
    if (fit.diffuse() != nullptr) fit.diffuse()->attenuate(omega, grams);
    const MatrixXcd alone =
        atoms->correlate(residual) + grams.aa.col(0).lazyProduct(fit.posterior().gains.row(l));
    const ArrayXd snr = fit.paths().power[l] / fit.noise_var() * grams.aa.diagonal().real().array();
    const ArrayXd share = fit.paths().power[l] / fit.noise_var() / (1 + snr);
    ArrayXd log_likelihood =
        share * alone.rowwise().squaredNorm().array() / fit.noise_var() - evidence.snapshots() * snr.log1p();
    ArrayXd prior = dimness(atoms->visibility());
    for (Index i = 0; i < omega.size(); ++i) {
      const Index d = i / omega.rows();
      prior[i % omega.rows()] *= evidence.place(d)(omega(i), fit.paths().omega.col(d), l);
    }
    log_likelihood -= double{log_likelihood[0]};
    all.push_back({omega, grams.aa.col(0).cwiseQuotient(grams.aa.diagonal()), std::move(log_likelihood),
                   (prior / prior[0]).log()});
  }
  return all;
}

}  // namespace pbce
