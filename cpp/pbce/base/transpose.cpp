#include "pbce/base/transpose.hpp"

namespace pbce {

void transpose(ConstView from, View to, Index rows, Index cols, double scale) {
  transpose(from, kInOrder, to, kInOrder, rows, cols, scale);
}

}  // namespace pbce
