#include "pbce/model/diffuse.hpp"

#include "pbce/base/mechanisms.hpp"
#include "pbce/base/order.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

ArrayXd outer_product(const ArrayXd& fast, const ArrayXd& slow) {
  return (fast.matrix() * slow.matrix().transpose()).reshaped();
}

/// Multiplies each column by the root of a weight. The weights repeat.
Split with_root_weights(Split lines, const ArrayXd& weights) {
  lines.for_each_column([&](Index j) { lines.parts(j) *= std::sqrt(weights[j % weights.size()]); });
  return lines;
}

/// X X^H V, for the first `count` columns of V, by way of the smaller product.
Split times_moments(const Split& x, const Split& waves, Index count) {
  Split plain(waves.rows(), count);
  copy_columns(waves.view(), plain.view(), waves.rows(), count);
  return x.cols() > x.rows() ? multiply(outer(x), plain.dense()) : multiply(x, inner(x, plain));
}

/// Adds each wave's value to its node's.
void add_to_nodes(const Modes& modes, Index p, const ArrayXd& of_waves, ArrayXd& of_nodes) {
  for (Index m = 0; m < of_waves.size(); ++m) of_nodes[modes.node()(m, p)] += of_waves[m];
}

}  // namespace

Diffuse::Diffuse(std::shared_ptr<const Partition> partition, Spectrum spectrum, double snapshots)
    : partition_(std::move(partition)), spectrum_(std::move(spectrum)), snapshots_(snapshots) {
  // Modes further apart than this drown in each other's rounding.
  spectrum_[0].power /= std::max(snr() * partition_->dictionary->total_weight() * 16 * kEpsilon, 1.0);
  double trace = 1;
  for (std::size_t g = 0; g < partition_->groups.size(); ++g) {
    std::vector<const Nodes*> nodes;
    for (const Index p : partition_->groups[g].parameters()) nodes.push_back(&spectrum_[p]);
    trace *= modes_.emplace_back(partition_->segments[g], nodes).trace();
  }
  ArrayXd values = ArrayXd::Ones(1);
  for (Modes& modes : modes_) {
    modes.decompose(tuning::kNegligible * modes.trace() / (trace + kTiny));
    ranks_.push_back(modes.values().size());
    values = outer_product(values, modes.values());
  }
  left_ = (1 + values).inverse();
  gain_ = values * left_;
  log_det_ = (1 + values).log().sum();
  for (const Nodes& nodes : spectrum_) of_model_.emplace_back(ArrayXd::Zero(nodes.count()));
  for (std::size_t g = 0; g < modes_.size(); ++g) measure(g);
}

Diffuse::Sight Diffuse::sight(std::size_t group) const {
  Sight sight{ArrayXd::Ones(1), {}, {}};
  for (std::size_t g = 0; g < modes_.size(); ++g) {
    if (g != group) sight.others = outer_product(sight.others, modes_[g].values());
  }
  const ArrayXXd snr = modes_[group].values().matrix() * sight.others.matrix().transpose();
  sight.gain = snr / (1 + snr);
  sight.weighted = (1 + snr).inverse().matrix() * sight.others.matrix().asDiagonal();
  return sight;
}

/// A wave's part outside the modes sees B = I.
void Diffuse::measure(std::size_t group) {
  const Modes& modes = modes_[group];
  const Sight sight = this->sight(group);
  const Index count = modes.power().size();
  const ArrayXd weight = snapshots_ * modes.power();
  for (const Modes::Block& block : modes.blocks()) {
    const auto rows = Eigen::seqN(block.first_mode, block.vectors.cols());
    const MatrixXd inside = block.projected.cwiseAbs2();
    const MatrixXd weighted = sight.weighted(rows, Eigen::all);
    const ArrayXd outside = ArrayXd::NullaryExpr(inside.cols(), [&](Index j) {
      return std::max(block.waves.parts(j).square().sum() - inside.col(j).sum(), 0.0);
    });
    // For each wave or derivative v and each mode of the other groups: its eigenvalue times v^H B v.
    MatrixXd seen = weighted.transpose().lazyProduct(inside);
    seen += sight.others.matrix() * outside.matrix().transpose();
    const VectorXd lumped = weighted.cwiseProduct(sight.gain(rows, Eigen::all)).rowwise().sum();
    const ArrayXd determined = weight * seen.leftCols(count).colwise().sum().transpose().array();
    const ArrayXd information = weight * inside.leftCols(count).transpose().lazyProduct(lumped).array();
    const VectorXd taken = weighted.rowwise().sum().array() - sight.others.sum();
    for (Index p = 0; p < modes.theta().cols(); ++p) {
      const Index parameter = partition_->groups[group].parameters()[p];
      const auto own = Eigen::seqN((p + 1) * count, count);
      NodeSlopes& slopes = of_model_[parameter];
      add_to_nodes(modes, p, determined, slopes.determined);
      add_to_nodes(modes, p, information, slopes.information);
      const MatrixXd cross =
          block.projected(Eigen::all, own).conjugate().cwiseProduct(block.projected.leftCols(count)).imag();
      add_to_nodes(modes, p, 2 * weight * cross.transpose().lazyProduct(taken).array(), slopes.pull);
      // The waves of one node move together, and may be much alike.
      const ArrayXd& power = spectrum_[parameter].power;
      const double alike =
          square(modes.power().sum() / power.sum()) * power.square().sum() / modes.power().square().sum();
      const ArrayXd both = seen(Eigen::all, own).cwiseProduct(seen.leftCols(count)).colwise().sum();
      add_to_nodes(modes, p, 2 * alike * weight * modes.power() * both, slopes.curvature);
    }
  }
}

double Diffuse::price() const {
  double price = 0;
  for (std::size_t p = 0; p < spectrum_.size(); ++p) {
    if (partition_->dictionary->parameter(static_cast<Index>(p)).variance > 0)
      price += price_of(spectrum_[p], of_model_[p]);
  }
  return price;
}

double Diffuse::saturation() const {
  double most = 0;
  for (std::size_t g = 0; g < modes_.size(); ++g) {
    const AxisGroup& group = partition_->groups[g];
    if (group.compresses())
      most = std::max(most, sight(g).gain.colwise().sum().maxCoeff() / static_cast<double>(group.values()));
  }
  return most;
}

/// The nodes of a wide run stand for all that lies between them, and their sum would repeat far away.
ArrayXd Diffuse::variances(Index parameter) const {
  const Nodes& nodes = spectrum_[parameter];
  ArrayXd variances = (of_model_[parameter].curvature + square(2 / nodes.spacing)).inverse();
  for (const Run& run : runs_of(nodes)) {
    if (!run.is_narrow) variances.segment(run.first, run.count) = square(nodes.spacing);
  }
  return variances * (uses::kFading && partition_->dictionary->parameter(parameter).variance > 0 ? 1 : 0);
}

GroupTensor Diffuse::analysed(GroupTensor values, std::optional<std::size_t> but) const {
  for (std::size_t g = 0; g < modes_.size(); ++g) {
    if (g != but) values = modes_[g].analyse(values, static_cast<Index>(g));
  }
  return values;
}

Split Diffuse::less(const Split& data, const ArrayXd& weights) const {
  GroupTensor part = analysed(partition_->values_of(data));
  part.scale(weights);
  for (auto g = static_cast<Index>(modes_.size()) - 1; g >= 0; --g) part = modes_[g].synthesise(part, g);
  Split left = partition_->data_of(part);
  combine(-1, left, 1, data);
  return left;
}

Split Diffuse::coordinates(const MatrixXd& omega, Derivatives derivatives) const {
  if (partition_->squints) {
    const GroupTensor whole = analysed(partition_->whole_paths(omega, derivatives));
    return Split::from(whole.values.reshaped(gain_.size(), whole.shape.back()));
  }
  const Index count = omega.rows();
  Split product;
  std::vector<Index> order{0};  // of the vectors and the derivatives in it
  for (std::size_t g = 0; g < modes_.size(); ++g) {
    for (const Index p : partition_->groups[g].parameters()) order.push_back(p + 1);
    Split factor = modes_[g].analyse(partition_->factor(g, omega, derivatives), 0).lines(0, 0, ranks_[g]);
    product = g == 0 ? std::move(factor) : kronecker_product(product, factor, count);
  }
  if (derivatives == Derivatives::without || std::is_sorted(order.begin(), order.end())) return product;
  Split sorted(product.rows(), product.cols());
  sorted.for_each_column(
      [&](Index j) { sorted.parts(order[j / count] * count + j % count) = product.parts(j); });
  return sorted;
}

void Diffuse::attenuate(const MatrixXd& omega, Grams& grams) const {
  const Index count = omega.rows(), size = omega.size();
  if (count == 0) return;
  const MatrixXcd taken = inner(scaled_rows(coordinates(omega, Derivatives::with), gain_.sqrt()));
  grams.aa -= taken.topLeftCorner(count, count);
  grams.ea -= taken.bottomLeftCorner(size, count);
  grams.ee -= taken.bottomRightCorner(size, size);
}

/// `values` has the other groups' modes, and this one's values.
void Diffuse::add_slopes(std::size_t group, const GroupTensor& values, const GroupTensor& coordinates,
                         const GroupTensor& uncertain, double noise_var,
                         std::vector<NodeSlopes>& slopes) const {
  const Modes& modes = modes_[group];
  const auto d = static_cast<Index>(group);
  const Index count = modes.power().size();
  const ArrayXd others = sight(group).others, weight = modes.power() / noise_var;
  for (const Modes::Block& block : modes.blocks()) {
    const Index size = block.vectors.rows(), rank = block.vectors.cols();
    Split left = multiply(block.vectors, coordinates.lines(d, block.first_mode, rank).dense());
    combine(-1, left, 1, values.lines(d, block.first_value, size));
    const Split pushed = times_moments(with_root_weights(std::move(left), others), block.waves, count);
    const auto with_columns = [&](Index kind) -> Eigen::ArrayXcd {
      return weight * Eigen::ArrayXcd::NullaryExpr(count, [&](Index m) {
               return dot(block.waves, kind * count + m, pushed, m, size);
             });
    };
    const ArrayXd explained = with_columns(0).real();
    ArrayXd shared = ArrayXd::Zero(count);  // with the paths
    if (uncertain.values.size() > 0) {
      const Split waves = Split::from(block.projected.leftCols(count));
      const Split moved =
          times_moments(with_root_weights(uncertain.lines(d, block.first_mode, rank), others), waves, count);
      for (Index m = 0; m < count; ++m)
        shared[m] = snapshots_ * modes.power()[m] * dot(waves, m, moved, m, rank).real();
    }
    for (Index p = 0; p < modes.theta().cols(); ++p) {
      NodeSlopes& to = slopes[partition_->groups[group].parameters()[p]];
      add_to_nodes(modes, p, explained, to.explained);
      add_to_nodes(modes, p, -shared, to.determined);
      add_to_nodes(modes, p, -2 * with_columns(p + 1).imag(), to.pull);
    }
  }
}

Diffuse::Slopes Diffuse::slopes(const Split& residual, double noise_var, const Split& uncertain) const {
  const GroupTensor values = partition_->values_of(residual);
  const GroupTensor along_first = modes_[0].analyse(values, 0);
  GroupTensor taken = analysed(along_first, 0), doubted{ranks_, uncertain.dense().reshaped()};
  doubted.shape.push_back(uncertain.cols());
  doubted.scale(left_);
  const ArrayXd energy = taken.values.reshaped(gain_.size(), taken.shape.back()).rowwise().squaredNorm();
  Slopes slopes{of_model_,
                std::max(values.values.squaredNorm() - energy.sum(), 0.0) + (energy * left_.square()).sum()};
  taken.scale(gain_);
  for (std::size_t group = 0; group < modes_.size(); ++group) {
    GroupTensor mixed = group == 0 ? values : along_first;
    for (std::size_t g = 1; g < modes_.size(); ++g) {
      if (g != group) mixed = modes_[g].analyse(mixed, static_cast<Index>(g));
    }
    add_slopes(group, mixed, taken, doubted, noise_var, slopes.nodes);
  }
  for (std::size_t p = 0; p < spectrum_.size(); ++p) {
    NodeSlopes& nodes = slopes.nodes[p];
    nodes.model_pull = of_model_[p].pull;
    nodes.determined = nodes.determined.max(0.0);
    nodes.information *= (nodes.determined / (of_model_[p].determined + kTiny)).square();
  }
  return slopes;
}

Diffuse::Mean Diffuse::mean(const Split& residual) const {
  GroupTensor part = analysed(partition_->values_of(residual));
  part.scale(left_);
  const EntryLayout& layout = partition_->dictionary->layout(Extent::full);
  const Index snapshots = part.shape.back();
  ArrayXd explained =
      part.values.reshaped(gain_.size(), snapshots).cwiseAbs2().transpose() * (gain_ / left_).matrix();

  // For each block, the covariance of the whole grid with the modes.
  std::vector<std::vector<Split>> reach(modes_.size());
  ArrayXd shown = ArrayXd::Ones(1);
  double trace = 1;
  for (std::size_t g = 0; g < modes_.size(); ++g) {
    const Modes& modes = modes_[g];
    const Index count = modes.power().size();
    MatrixXd variances(count, modes.theta().cols());
    for (Index p = 0; p < variances.cols(); ++p)
      variances.col(p) = this->variances(partition_->groups[g].parameters()[p])(modes.node().col(p));
    ArrayXd energy(ranks_[g]);
    double own_trace = 0;
    for (const Modes::Block& block : modes.blocks()) {
      const MatrixXcd weights =
          modes.power().matrix().asDiagonal() * block.projected.leftCols(count).adjoint();
      const Split& columns =
          reach[g].emplace_back(multiply(block.segment->whole(modes.theta(), variances), weights));
      for (Index k = 0; k < columns.cols(); ++k)
        energy[block.first_mode + k] = columns.parts(k).square().sum();
      own_trace += with_root_weights(block.segment->whole(modes.theta(), {}), modes.power()).squared_norm();
    }
    shown = outer_product(shown, energy);
    trace *= own_trace;
  }
  const double error = std::max(trace - (shown * left_).sum(), 0.0);

  const bool as_product = reach[0].size() == 1 && reach[0][0].rows() == layout.height();
  for (auto g = static_cast<Index>(modes_.size()) - 1; g >= Index{as_product}; --g) {
    std::vector<const Split*> basis;
    for (const Split& columns : reach[g]) basis.push_back(&columns);
    part = modes_[g].synthesise(part, g, basis);
  }
  // The first group's modes stay in the channel, if it is the layout's rows.
  const std::vector<Index> places = partition_->places(Extent::full, as_product ? 1 : 0);
  const auto size = static_cast<Index>(places.size());
  const Index rows = as_product ? ranks_[0] : 1, unit = as_product ? layout.height() : 1;
  MatrixXcd sorted(rows, size * snapshots);
  for (Index j = 0; j < sorted.cols(); ++j)
    sorted.col(j / size * size + places[j % size] / unit) = part.values.segment(j * rows, rows);
  if (as_product) return {Channel({std::move(reach[0][0]), std::move(sorted)}), std::move(explained), error};
  return {Split::from(sorted.reshaped(layout.height(), layout.width() * snapshots)), std::move(explained),
          error};
}

}  // namespace pbce
