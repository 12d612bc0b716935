#include <chrono>
#include <cmath>

#include "support/plain_bar.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier): LAPACK's own names
extern "C" {
void dgeqrf_(int*, int*, double*, int*, double*, double*, int*, int*);
void dorgqr_(int*, int*, int*, double*, int*, double*, double*, int*, int*);
void zgeqrf_(int*, int*, std::complex<double>*, int*, std::complex<double>*, std::complex<double>*, int*, int*);
void zungqr_(int*, int*, int*, std::complex<double>*, int*, std::complex<double>*, std::complex<double>*, int*, int*);
}
// NOLINTEND(bugprone-reserved-identifier)

namespace mfss::testing {
namespace {

using Complex = std::complex<double>;

/// Entry (a, b) of the matrix that a number with so many parts stands for.
Complex entry_of(const double* number, int parts, int a, int b) {
  if (a == b) return {number[0], parts == 1 ? 0 : a == 0 ? number[1] : -number[1]};
  return {a == 0 ? number[2] : -number[2], number[3]};
}

template <typename Scalar>
Scalar as(Complex value) {
  if constexpr (std::is_same_v<Scalar, double>) {
    return value.real();
  } else {
    return value;
  }
}

}  // namespace

std::vector<SliceEntry> slice_entries(const Bar& bar, std::int64_t slice) {
  const int spins = bar.parts == 4 ? 2 : 1;
  std::vector<double> diagonal(bar.sites);
  std::vector<double> hops(static_cast<std::size_t>(bar.sites) * bar.axes * bar.parts, 1);
  bar.draw(slice, diagonal, hops);
  std::vector<SliceEntry> entries;
  entries.reserve(static_cast<std::size_t>(bar.sites) * spins * (1 + 2 * spins * bar.axes));
  for (int site = 0; site < bar.sites; ++site) {
    for (int a = 0; a < spins; ++a) entries.push_back({site * spins + a, site * spins + a, diagonal[site]});
    for (int axis = 0, stride = 1; axis < bar.axes; ++axis, stride *= bar.width) {
      const int next = site + (site / stride % bar.width == bar.width - 1 ? 1 - bar.width : 1) * stride;
      for (int n = 0; n < spins * spins; ++n) {
        const Complex hop = entry_of(&hops[(site * bar.axes + axis) * bar.parts], bar.parts, n / 2, n % 2);
        entries.push_back({site * spins + n / 2, next * spins + n % 2, -hop});
        entries.push_back({next * spins + n % 2, site * spins + n / 2, -std::conj(hop)});
      }
    }
  }
  return entries;
}

template <typename Scalar>
PlainBar<Scalar>::PlainBar(const Bar& bar, const std::vector<double>& vectors)
    : bar_(bar),
      rows_(bar.sites * (bar.parts == 4 ? 2 : 1)),
      x_(2 * rows_ * rows_),
      turned_(x_.size()),
      tau_(rows_),
      work_(64 * rows_) {
  const int spins = rows_ / bar.sites;
  for (int row = 0; row < 2 * rows_; ++row) {
    for (int vector = 0; vector < rows_; ++vector) {
      const double* number = &vectors[(vector / spins * 2 * bar.sites + row / spins) * bar.parts];
      x_[row * rows_ + vector] = as<Scalar>(entry_of(number, bar.parts, row % spins, vector % spins));
    }
  }
}

template <typename Scalar>
std::vector<double> PlainBar<Scalar>::orthonormalise() {
  int tall = 2 * rows_;
  int length = static_cast<int>(work_.size());
  int info = 0;
  for (int i = 0; i < tall; ++i) {
    for (int j = 0; j < rows_; ++j) turned_[j * tall + i] = x_[i * rows_ + j];
  }
  const auto [factorise, form_q] = [] {
    if constexpr (std::is_same_v<Scalar, double>) {
      return std::pair(&dgeqrf_, &dorgqr_);
    } else {
      return std::pair(&zgeqrf_, &zungqr_);
    }
  }();
  const auto start = std::chrono::steady_clock::now();
  factorise(&tall, &rows_, turned_.data(), &tall, tau_.data(), work_.data(), &length, &info);
  std::vector<double> logs(rows_);
  for (int j = 0; j < rows_; ++j) logs[rows_ - 1 - j] = std::log(std::abs(turned_[j * tall + j]));
  form_q(&tall, &rows_, &rows_, turned_.data(), &tall, tau_.data(), work_.data(), &length, &info);
  seconds_in_lapack = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  for (int i = 0; i < tall; ++i) {
    for (int j = 0; j < rows_; ++j) x_[i * rows_ + j] = turned_[j * tall + i];
  }
  return logs;
}

template <typename Scalar>
std::vector<double> PlainBar<Scalar>::walk(std::int64_t first, std::int64_t slices, int interval) {
  std::vector<double> logs(rows_);
  const int n = rows_;
  for (std::int64_t slice = 0; slice < slices; ++slice, is_swapped_ = !is_swapped_) {
    const Scalar* __restrict now = &x_[is_swapped_ ? n * n : 0];
    Scalar* __restrict next = &x_[is_swapped_ ? 0 : n * n];
    for (int i = 0; i < n * n; ++i) next[i] = -next[i];
    for (const SliceEntry& entry : slice_entries(bar_, first + slice)) {
      const auto value = as<Scalar>(entry.value);
      for (int j = 0; j < n; ++j) next[entry.row * n + j] += value * now[entry.column * n + j];
    }
    if ((slice + 1) % interval != 0 && slice + 1 < slices) continue;
    const std::vector<double> growth = orthonormalise();
    for (int j = 0; j < n; ++j) logs[j] += growth[j];
  }
  return logs;
}

template class PlainBar<double>;
template class PlainBar<Complex>;

}  // namespace mfss::testing
