#include "host/bars/equations.hpp"

#include <algorithm>
#include <numeric>

namespace mfss::bars {
namespace {

void find_sectors(Equations& all) {
  const int rows = all.rows;
  const auto amplitude = [&](int column) { return rows + column - all.period_of(column) * rows; };
  JoinedSets sets(2 * static_cast<std::size_t>(rows));  // the equations, and then the amplitudes
  for (int row = 0; row < rows; ++row) {
    for (const Equations::Entry& entry : all.row(row)) sets.join(row, amplitude(entry.column));
  }
  std::vector<bool> leads_on(2 * static_cast<std::size_t>(rows));
  for (int row = 0; row < rows; ++row) {
    const auto leaves = [&](const Equations::Entry& entry) {
      return all.bar->cells == 1 || all.period_of(entry.column) != 0;
    };
    if (std::ranges::any_of(all.row(row), leaves)) leads_on[sets.root_of(row)] = true;
  }
  std::vector<int> numbers(leads_on.size(), -1);
  for (int row = 0; row < rows; ++row) {
    const int root = sets.root_of(rows + row);
    if (leads_on[root] && numbers[root] < 0) numbers[root] = all.sectors++;
    all.sector_of_amplitude.push_back(numbers[root]);
  }
  for (int row = 0; row < rows; ++row) all.sector_of_equation.push_back(numbers[sets.root_of(row)]);
}

Equations with_period(const SparseBar& bar, int cells) {
  const BarCell& cell = bar.cell;
  const auto cell_values = static_cast<int>(cell.columns.size());
  Equations all{.bar = &bar, .cells = cells, .rows = cells * cell.rows(), .values = cells * cell_values};
  const auto for_each_entry = [&](const auto& visit) {
    for (int row = 0; row < all.rows; ++row) {
      const int copy = row / cell.rows();
      for (int entry = cell.starts[row % cell.rows()]; entry < cell.starts[row % cell.rows() + 1]; ++entry) {
        if (!cell.is_used[entry]) continue;
        const int column = cell.columns[entry] + copy * cell.rows();
        const int source = entry + copy * cell_values;
        const int ahead = column / all.rows;
        visit(row, Equations::Entry{column, source, false});
        if (column != row)
          visit(column % all.rows, Equations::Entry{row - ahead * all.rows, source - ahead * all.values, true});
      }
    }
  };
  all.starts.assign(all.rows + 1, 0);
  for_each_entry([&](int row, Equations::Entry /*entry*/) { ++all.starts[row + 1]; });
  std::partial_sum(all.starts.begin(), all.starts.end(), all.starts.begin());
  all.entries.resize(all.starts.back());
  std::vector<int> next = all.starts;
  for_each_entry([&](int row, Equations::Entry entry) { all.entries[next[row]++] = entry; });

  for (int copy = 0, row = 0; copy < cells; ++copy) {
    for (std::size_t slice = 0; slice < cell.slice_ends.size(); ++slice) {
      all.slice_ends.push_back(cell.slice_ends[slice] + copy * cell.rows());
      all.slice_x.push_back(cell.slice_x[slice] + copy * cell.slice_x.back());
      for (const int first = row; row < all.slice_ends.back(); ++row) {
        for (const Equations::Entry& entry : all.row(row)) {
          all.band = std::max(all.band, std::max(entry.column, row) + 1 - first);
          all.reach = std::max(all.reach, all.period_of(entry.column));
        }
      }
    }
  }
  find_sectors(all);
  return all;
}

}  // namespace

Equations Equations::of(const SparseBar& bar) {
  Equations single = with_period(bar, 1);
  if (bar.cells == 1) return single;
  Equations doubled = with_period(bar, 2);
  return std::move(doubled.sectors > single.sectors ? doubled : single);
}

const double* RecentValues::at(std::int64_t first, int before, int count) {
  const std::int64_t from = first - before;
  if (from < first_ || first + count > end_) {
    const std::int64_t kept = from >= first_ && from < end_ ? end_ - from : 0;
    if (kept > 0 && from > first_)
      std::copy_n(values_.begin() + (from - first_) * stride(), kept * stride(), values_.begin());
    std::tie(first_, end_) = std::pair(from, first + count);
    values_.resize(std::max<std::size_t>(values_.size(), (end_ - first_) * stride()));
    const int cells = equations_.cells;
    for (std::int64_t cell = kept * cells; cell < (end_ - first_) * cells; ++cell)
      equations_.bar->draw(first_ * cells + cell, values_.data() + cell * (stride() / cells));
  }
  return values_.data() + (first - first_) * stride();
}

JoinedSets::JoinedSets(std::size_t count) : parents_(count) { std::iota(parents_.begin(), parents_.end(), 0); }

}  // namespace mfss::bars
