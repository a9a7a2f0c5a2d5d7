#include "pbce/model/fit.hpp"

#include "pbce/base/order.hpp"
#include "pbce/base/tuning_of_others.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {

void Paths::add(const PerAxis& frequency, double strength) {
  const Index last = count();
  omega.conservativeResize(last + 1, frequency.size());
  power.conservativeResize(last + 1);
  omega.row(last) = frequency;
  power[last] = strength;
}

Paths Paths::subset(const std::vector<Index>& paths) const {
  return {omega(viewed(paths), Eigen::all), power(viewed(paths))};
}

void Paths::remove(Index path) {
  const Index last = count() - 1;
  omega.row(path) = omega.row(last);
  power[path] = power[last];
  omega.conservativeResize(last, Eigen::NoChange);
  power.conservativeResize(last);
}

Background::Background(std::shared_ptr<const Diffuse> part, const Observation& y)
    : diffuse(std::move(part)), data(diffuse->attenuated(y.data)) {
  const Partition& partition = *diffuse->partition();
  energy = partition.dictionary->weighted()
               ? partition.values_of(y.data).values.dot(partition.values_of(data).values).real()
               : real_inner(y.data, data);
}

Fit::Fit(const Dictionary& dictionary, const Observation& y, Paths paths, double noise_var, Use use,
         std::shared_ptr<const Background> background)
    : dictionary_(&dictionary),
      y_(&y),
      background_(std::move(background)),
      paths_(std::move(paths)),
      noise_var_(noise_var),
      atoms_(dictionary.atoms(paths_.omega)),
      grams_(grams_now()),
      projections_(projections_now(use)) {
  solve();
}

Fit Fit::on(const Observation& y, Paths paths, double factor) const {
  paths.power *= factor;
  std::shared_ptr<const Background> background = background_;
  if (background && (&y != y_ || factor != 1)) {
    std::shared_ptr<const Diffuse> part = background->diffuse;
    Spectrum spectrum = part->spectrum();
    spectrum[0].power *= factor;
    if (factor != 1 || y.independent_snapshots() != y_->independent_snapshots())
      part =
          std::make_shared<const Diffuse>(part->partition(), std::move(spectrum), y.independent_snapshots());
    background = std::make_shared<const Background>(std::move(part), y);
  }
  return {*dictionary_, y, std::move(paths), noise_var_, Use::filter, std::move(background)};
}

/// The likelihood is a difference of sums of squares, so at a high SNR it needs all of their digits.
bool Fit::may_use_spectra(double noise_var) const {
  constexpr double kUnnoticedNats = 0.01;
  return y_->spectra && !background_ && DataSpectra::kError * y_->energy < kUnnoticedNats * noise_var;
}

Grams Fit::grams_now() const {
  Grams grams = grams_for(*this, *atoms_);
  if (background_) background_->diffuse->attenuate(paths_.omega, grams);
  return grams;
}

Atoms::Projections Fit::projections_now(Use use) const {
  if (may_use_spectra(noise_var_)) return y_->spectra->project(*atoms_);
  return use == Use::refine ? atoms_->project(data()) : Atoms::Projections{atoms_->correlate(data()), {}};
}

void Fit::reweigh(VectorXd power, double noise_var) {
  if (may_use_spectra(noise_var_) && !may_use_spectra(noise_var)) {
    grams_ = atoms_->grams();
    projections_ = atoms_->project(y_->data);
  }
  paths_.power = std::move(power);
  noise_var_ = noise_var;
  solve();
}

void Fit::solve() {
  posterior_ = lmmse(grams_.aa, projections_.a, paths_.power, noise_var_);
  const double log_det = static_cast<double>(dictionary_->observed()) * std::log(noise_var_) +
                         posterior_.log_det + (background_ ? background_->diffuse->log_det() : 0);
  // Without noise, rounding can let coinciding paths explain more than there is, which must not pay for them.
  const double left = std::max(energy() - posterior_.explained, 0.0);
  cost_ = y_->independent_snapshots() * log_det + left / noise_var_;

  of_paths_.resize(count(), kColumns);
  for (Index l = 0; l < count(); ++l) {
    double variance = 0, energy = 0;
    for (Index m = l; m < count(); ++m)
      variance += noise_var_ * std::norm(posterior_.covariance_factor(m, l));
    for (const Complex& gain : posterior_.gains.row(l)) energy += std::norm(gain);
    of_paths_(l, kGainVariance) = variance;
    of_paths_(l, kDetermined) = paths_.power[l] > 0 ? std::max(1 - variance / paths_.power[l], kEpsilon) : 0;
    of_paths_(l, kGainEnergy) = energy;
    if (l == 0 ||
        energy * of_paths_(strongest_, kGainVariance) > variance * of_paths_(strongest_, kGainEnergy))
      strongest_ = l;
  }
}

VectorXd Fit::gradient() const {
  const MatrixXcd& gains = posterior_.gains;
  const MatrixXcd late = projections_.e.size() > 0 ? MatrixXcd() : atoms_->project(data()).e;
  const MatrixXcd& projected = projections_.e.size() > 0 ? projections_.e : late;
  const MatrixXcd fitted = small_product(grams_.ea, gains), k = small_inner(posterior_.covariance_factor);
  const double overlap_weight = y_->independent_snapshots() * noise_var_;
  VectorXd gradient(fitted.rows());
  for (Index i = 0, l = 0; i < gradient.size(); ++i, l = l + 1 < count() ? l + 1 : 0) {
    double misfit = 0, overlap = 0;  // the second is from log det
    for (Index t = 0; t < gains.cols(); ++t)
      misfit += (std::conj(gains(l, t)) * (projected(i, t) - fitted(i, t))).imag();
    for (Index m = 0; m < count(); ++m) overlap += (grams_.ea(i, m) * k(m, l)).imag();
    gradient[i] = 2 * (misfit - overlap_weight * overlap);
  }
  return gradient;
}

MatrixXd Fit::gauss_newton_hessian() const {
  const MatrixXcd absorbed = small_inner(small_product(posterior_.covariance_factor, grams_.ea.adjoint()));
  const MatrixXcd moments = row_products(posterior_.gains);
  MatrixXd hessian(absorbed.cols(), absorbed.cols());
  for (Index j = 0; j < hessian.cols(); ++j) {
    for (Index i = j, l = j % count(), m = l; i < hessian.rows(); ++i, l = l + 1 < count() ? l + 1 : 0) {
      const Complex left = grams_.ee(i, j) - absorbed(i, j);
      hessian(i, j) = hessian(j, i) = 2 * (left * moments(l, m)).real();
    }
    hessian(j, j) = std::max(hessian(j, j), 0.0);
  }
  return hessian;
}

ArrayXd Fit::detection_statistic() const {
  const auto variance = of_paths_.col(kGainVariance);
  return (variance > 0).select(gain_energy() / (variance * well_determinedness()), 0);
}

ArrayXd Fit::entry_power() const {
  return paths_.power.array() / (atoms_->visibility() * dictionary_->total_weight());
}

double Fit::residual_energy() const {
  const auto prior = gain_energy() / paths_.power.array().max(kTiny);
  return std::max(energy() - posterior_.explained - noise_var_ * prior.sum(), 0.0);
}

double Fit::residual_dof() const {
  return pbce::residual_dof(*dictionary_, y_->independent_snapshots(), well_determinedness().sum());
}

Grams grams_for(const Fit& fit, const Atoms& atoms) {
  return fit.may_use_spectra(fit.noise_var()) ? fit.observation().spectra->grams(atoms) : atoms.grams();
}

std::vector<Index> paths_in_range(const Fit& fit) {
  std::vector<Index> inside;
  for (Index l = 0; l < fit.count(); ++l) {
    if (fit.dictionary().in_range(fit.paths().omega.row(l))) inside.push_back(l);
  }
  return inside;
}

double residual_dof(const Dictionary& dictionary, double snapshots, double paths) {
  // A path takes a gain in each snapshot, and half a complex value for each frequency.
  const double taken = paths * (snapshots + static_cast<double>(dictionary.free_parameters()) / 2);
  return std::max(snapshots * static_cast<double>(dictionary.observed()) - taken, 0.5);
}

}  // namespace pbce
