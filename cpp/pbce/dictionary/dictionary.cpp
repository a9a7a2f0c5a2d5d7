#include "pbce/dictionary/dictionary.hpp"

namespace pbce {

EntryLayout layout_of(const std::vector<std::vector<Index>>& offsets) {
  EntryLayout layout{offsets[0], {0}};
  for (std::size_t d = 1; d < offsets.size(); ++d) {
    std::vector<Index> longer;
    for (const Index outer : offsets[d]) {
      for (const Index offset : layout.columns) longer.push_back(outer + offset);
    }
    layout.columns = std::move(longer);
  }
  return layout;
}

void Dictionary::apply_weights(Split& matrix) const {
  if (!weighted()) return;
  matrix.for_each_column([&](Index j) {
    const Index column = j % entry_gain_.cols();
    for (Index i = 0; i < matrix.rows(); i += kLanes)
      matrix.store(i, j, matrix.load(i, j) * entry_gain_.load(i, column).norm());
  });
}

Split Dictionary::unit_path(const PerAxis& omega) const {
  Split data = atoms(omega)->synthesise(MatrixXcd::Ones(1, 1));
  apply_weights(data);
  return data;
}

}  // namespace pbce
