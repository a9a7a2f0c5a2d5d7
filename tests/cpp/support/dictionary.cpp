#include "support/dictionary.hpp"

#include <Eigen/Cholesky>

namespace pbce {

Dictionaries all_dictionaries() {
  Dictionaries all = lattice_dictionaries();
  all.insert(all.end(), manifold_dictionaries().begin(), manifold_dictionaries().end());
  return all;
}

Dictionaries dictionaries_that(bool (*keep)(const DenseDictionary&)) {
  Dictionaries kept;
  for (const NamedDictionary& one : all_dictionaries()) {
    if (keep(*one.dense)) kept.push_back(one);
  }
  return kept;
}

Dictionaries exactly_scanned_dictionaries() {
  return dictionaries_that([](const DenseDictionary& dense) { return dense.scan_error() == 0; });
}

MatrixXd DenseDictionary::paths() const {
  const double parts_of_range[3][3] = {{0.23, 0.61, 0.35}, {0.52, 0.33, 0.72}, {0.81, 0.78, 0.15}};
  MatrixXd omega(3, dictionary().dimensions());
  for (Index l = 0; l < 3; ++l) {
    for (Index d = 0; d < omega.cols(); ++d)
      omega(l, d) = dictionary().parameter(d).low + parts_of_range[l][d] * dictionary().parameter(d).width();
    omega.row(l) = dictionary().canonical_alias(omega.row(l));
  }
  return omega;
}

Split DenseDictionary::to_data(const MatrixXcd& y) const {
  const Index snapshots = y.cols(), size = measurements();
  std::vector<Complex> values(dictionary().values() * snapshots);
  const Complex* from = y.data();
  for (Index i = 0; i < size * snapshots; ++i) values[observed_[i % size] * snapshots + i / size] = from[i];
  Observation scaled = observe<double>(dictionary(), {values.data(), dictionary().values(), snapshots});
  scaled.data.scale(scaled.scale);
  return std::move(scaled.data);
}

MatrixXcd DenseDictionary::measure(const Split& channel) const {
  const EntryLayout& layout = dictionary().layout(Extent::observed);
  MatrixXcd values(dictionary().values(), channel.cols() / layout.width()), y(measurements(), values.cols());
  for (Index j = 0; j < channel.cols(); ++j) {
    for (Index i = 0; i < channel.rows(); ++i)
      values(layout.rows[i] + layout.columns[j % layout.width()], j / layout.width()) = channel(i, j);
  }
  for (Index k = 0; k < measurements(); ++k) y.row(k) = entry_gains_[k] * values.row(observed_[k]);
  return y;
}

MatrixXcd DenseDictionary::in_callers_order(const Channel& channel) const {
  RowMatrix<double> entries(dictionary().entries(), channel.rows() * channel.cols() / dictionary().entries());
  write_channel<double>(dictionary(), channel, 1, {entries.data(), entries.rows(), entries.cols()});
  return entries;
}

MatrixXcd DenseDictionary::matrix(const MatrixXd& omega, Extent extent) const {
  MatrixXcd whole(dictionary().entries(), omega.rows());
  for (Index l = 0; l < omega.rows(); ++l)
    std::copy_n(response(omega.row(l)).data(), whole.rows(), &whole(0, l));
  const MatrixXcd seen = front_end(whole);
  MatrixXcd a = extent == Extent::full ? whole : seen;
  for (Index l = 0; l < a.cols(); ++l) a.col(l) *= 1 / seen.col(l).norm();
  return a;
}

MatrixXcd DenseDictionary::derivatives(const MatrixXd& omega, Extent extent) const {
  const MatrixXcd whole = matrix(omega, Extent::full), a = front_end(whole);
  MatrixXcd slopes(whole.rows(), omega.size());
  for (Index d = 0; d < omega.cols(); ++d) {
    const double step = 1e-4 * units()[d];  // the five-point rule then errs by about 1e-12
    const auto shifted = [&](double steps) {
      MatrixXd moved = omega;
      moved.col(d).array() += steps * step;
      return matrix(moved, Extent::full);
    };
    const MatrixXcd slope = (8 * (shifted(1) - shifted(-1)) - (shifted(2) - shifted(-2))) / (12 * step);
    const VectorXcd along = product(a.adjoint(), front_end(slope)).diagonal();
    slopes.middleCols(d * omega.rows(), omega.rows()) = slope - whole * along.asDiagonal();
  }
  return extent == Extent::full ? slopes : front_end(slopes);
}

const Scan& DenseDictionary::scan() const {
  if (!scan_) scan_ = dictionary().make_scan();
  return *scan_;
}

MatrixXd DenseDictionary::scan_points() const {
  MatrixXd omega(scan().points(), scan().dimensions());
  for (Index point = 0; point < omega.rows(); ++point) omega.row(point) = scan().omega(point);
  return omega;
}

const MatrixXcd& DenseDictionary::scan_vectors() const {
  if (scan_vectors_.size() == 0) scan_vectors_ = matrix(scan_points());
  return scan_vectors_;
}

MatrixXcd DenseDictionary::covariance(const Paths& paths, double noise_var) const {
  const MatrixXcd scaled = matrix(paths.omega) * paths.power.cwiseSqrt().cast<Complex>().asDiagonal();
  return product(scaled, scaled.adjoint()) + noise_var * MatrixXcd::Identity(measurements(), measurements());
}

MatrixXcd DenseDictionary::draw(const Paths& paths, double noise_var, Index snapshots,
                                Gaussian& gaussian) const {
  const MatrixXcd gains =
      paths.power.cwiseSqrt().cast<Complex>().asDiagonal() * gaussian(paths.count(), snapshots);
  return product(matrix(paths.omega), gains) + std::sqrt(noise_var) * gaussian(measurements(), snapshots);
}

MatrixXcd dense_inverse(const MatrixXcd& matrix) {
  return matrix.llt().solve(MatrixXcd::Identity(matrix.rows(), matrix.cols()));
}

double dense_log_det(const MatrixXcd& matrix) {
  return 2 * matrix.llt().matrixLLT().diagonal().real().array().log().sum();
}

DenseScan::DenseScan(const MatrixXcd& vectors, const MatrixXcd& covariance, const MatrixXcd& y) {
  const MatrixXcd filters = product(dense_inverse(covariance), vectors);
  whitened_norm = vectors.conjugate().cwiseProduct(filters).colwise().sum().real().transpose();
  statistic = product(filters.adjoint(), y).rowwise().squaredNorm().array() / whitened_norm;
}

}  // namespace pbce
