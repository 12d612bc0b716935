#include "matrices.hpp"

#include <nanobind/stl/optional.h>

#include "arrays.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/model/models.hpp"

namespace mfss::python {
namespace {

namespace nb = nanobind;

/// With the GIL held.
UserSample sample_from(nb::handle packed) {
  const auto flat = [&]<typename T>(const char* name, T /*kind*/) {
    const auto array = nb::cast<FlatArray<T>>(packed.attr(name), false);  // `packed` keeps it alive
    return std::span(array.data(), array.size());
  };
  const auto starts = flat("starts", 0);
  const auto columns = flat("columns", 0);
  const auto parts = flat("parts", 0.0);
  const auto coordinates = flat("coordinates", 0.0);
  const auto tolerance = nb::cast<double>(packed.attr("tolerance"));
  const bool is_complex = nb::cast<bool>(packed.attr("is_complex"));
  const int dimension = nb::cast<int>(packed.attr("dimension"));
  const nb::gil_scoped_release release;
  const std::span values(reinterpret_cast<const ComplexNumber*>(parts.data()), parts.size() / 2);
  return {is_complex ? checked_hermitian<ComplexNumber>({starts, columns, values, tolerance})
                     : checked_hermitian<double>({starts, columns, parts, tolerance}),
          {dimension, {coordinates.begin(), coordinates.end()}}};
}

}  // namespace

nb::tuple eigenstates(nb::handle packed, double energy, int count, int threads) {
  const UserSample sample = sample_from(packed);
  Call call(false);
  const cpu::Eigenpairs found = call([&] {
    return cpu::NearestStates().find(sample.hamiltonian, sample.positions, {energy, count, threads, call.stop()});
  });
  std::vector<double> energies, parts;
  for (const Level& level : found.levels) energies.push_back(level.energy);
  for (const std::vector<double>& state : found.states) parts.insert(parts.end(), state.begin(), state.end());
  return nb::make_tuple(flat_array_of(std::move(energies)), flat_array_of(std::move(parts)),
                        sample.hamiltonian.is_complex());
}

std::function<UserSample(const SampleKey&)> drawing_with(nb::handle build, Call& call) {
  return [build, &call](const SampleKey& key) {
    const nb::gil_scoped_acquire acquire;
    try {
      return sample_from(build(key.seed, key.size, key.disorder, key.index, key.scanned_energy));
    } catch (const nb::python_error&) {
      call.keep_exception();
      throw Stopped();
    }
  };
}

std::function<UserSample(const SampleKey&)> trying_with(nb::handle build, Call& call) {
  return [build, &call](const SampleKey& key) {
    const nb::gil_scoped_acquire acquire;
    try {
      const nb::object quietly = nb::module_::import_("mfss.matrices").attr("_quietly");
      return sample_from(quietly(build, key.seed, key.size, key.disorder, key.index, key.scanned_energy));
    } catch (const nb::python_error& error) {
      if (error.matches(PyExc_Exception)) throw std::invalid_argument("the model does not take this key");
      call.keep_exception();  // such as Ctrl-C
      throw Stopped();
    }
  };
}

nb::tuple unpacked_sample(const SampleKey& key) {
  SparseHamiltonian matrix = draw_hamiltonian(key);
  std::vector<double> parts = std::move(matrix.real_hops);
  for (const ComplexNumber hop : matrix.complex_hops) parts.insert(parts.end(), {hop.real(), hop.imag()});
  return nb::make_tuple(flat_array_of(matrix.diagonal), flat_array_of(matrix.pattern->starts),
                        flat_array_of(matrix.pattern->columns), flat_array_of(std::move(parts)), matrix.is_complex());
}

}  // namespace mfss::python
