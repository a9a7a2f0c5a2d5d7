#include "pbce/dictionary/dictionary.hpp"

#include <numeric>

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
  layout.by_offset.resize(layout.columns.size());
  std::iota(layout.by_offset.begin(), layout.by_offset.end(), Index{0});
  std::sort(layout.by_offset.begin(), layout.by_offset.end(),
            [&](Index a, Index b) { return layout.columns[a] < layout.columns[b]; });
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
