// The commands for whole states: state, analyse and correlate.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "command.hpp"
#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/state_analysis.hpp"
#include "host/store/atomic_file.hpp"
#include "run/jobs/correlate.hpp"
#include "run/jobs/run_output.hpp"
#include "run/work/single_state.hpp"

namespace mfss::cli {
namespace {

Status execute_state(const Operands& /*operands*/, const text::Settings& settings) {
  for (const char* name : {"size", "disorder", "out"}) settings.require(name);
  const auto [study, key] = parse_sample(settings);
  const Hardware hardware = parse_hardware(settings);
  const std::filesystem::path out = settings.string("out").value_or("");
  if (!out.has_filename() || std::filesystem::is_directory(out))
    settings.refuse("out", "must name a file, not a folder");
  if (std::filesystem::exists(out) && !std::filesystem::is_empty(out) && !is_state_file(out))
    settings.refuse("out", "names a file that is no state of mfss, and would be lost; choose another name");
  prepare_folder(std::filesystem::absolute(out).parent_path());

  const State state = compute_state(study, key, hardware, note, catch_stop_signals());
  write_state(out, state, *study.model);
  print(settings.flag("json")
            ? dump({{"energy", state.energy}, {"residual", state.residual}, {"file", out.string()}})
            : fmt::format("{}\nenergy {}, residual {:.1e}, saved as {}\n",
                          study.model->is_built_in()
                              ? describe(key)
                              : fmt::format("{}; L = {}, sample {}", describe(study), key.size, key.index),
                          state.energy, state.residual, out.string()));
  return kDone;
}

}  // namespace

Command state_command() {
  return {.name = "state",
          .summary = "Compute one eigenstate and save it as HDF5",
          .examples = {"mfss state --size 20 --disorder 16.5 --out state.h5"},
          .options = {{{"size", "L", "the side of the lattice, at least 3"},
                       {"disorder", "W",
                        "the strength of the disorder, above 0; or the control parameter of a declared model"},
                       {"out", "FILE", "the HDF5 file to write, with the datasets psi and potential"},
                       {"seed", "S", "the random seed, as in a campaign file (default: 1)"},
                       {"sample", "I", "which sample of that seed, L and W to take (default: 0)"},
                       {"distribution", "D", "of the site energies: box (default), gaussian or cauchy"},
                       symmetry_option(),
                       dimension_option(),
                       model_option(),
                       {"energy", "E", "the state nearest this is computed (default: 0)"},
                       {"energy-scan", "", "draw the sample as a scan in energy does, where each E has its own"}},
                      hardware_options(),
                      {json_option()}},
          .run = execute_state};
}

Command analyse_command() {
  return {.name = "analyse",
          .summary = "Print the moments and exponents of one wavefunction from any code",
          .examples = {"mfss analyse state.h5 --q 0,1,2 --boxes 2,4",
                       "mfss analyse ldos.txt --shape 256x256 --values intensity"},
          .operand = {"FILE", "", ".npy, .npz, HDF5, .mat, cube, XSF, CHGCAR or text; any may be gzipped"},
          .options = {{{"q", "Q,...", "the powers of the box probabilities (default: -1 to 2 in steps of 1/4)"},
                       {"boxes", "l,...", "the sides of the boxes (default: every divisor of L below L)"}},
                      formats::read_options(),
                      {json_option()}},
          .run = [](const Operands& operands, const text::Settings& settings) {
            const StateRequest request = parse_state_request(settings);
            const StateAnalysis analysis =
                analyse(formats::read_wavefunction(operands[0], formats::parse_read_options(settings)), request);
            warn(analysis.warnings);
            print(settings.flag("json") ? dump(to_json(analysis)) : to_text(analysis));
            return kDone;
          }};
}

Command correlate_command() {
  return {.name = "correlate",
          .summary = "Measure the correlation C(q, l) of two states, within a sample and between samples",
          .examples = {"mfss correlate --size 20 --disorder 15,16.5,18 --samples 100 --boxes 1,2,4"},
          .options = {correlation_options(), hardware_options(), {save_option("correlation.json"), json_option()}},
          .run = [](const Operands& /*operands*/, const text::Settings& settings) {
            const CorrelationRequest request = parse_correlation_request(settings);
            const auto save = saver(settings, "correlation.json");
            const std::vector<Correlation> found =
                correlate(request, {.stop = catch_stop_signals(), .progress = ProgressDisplay(), .notify = note});
            const std::string json = dump(to_json(request, found));
            print(settings.flag("json") ? json : to_text(request, found));
            save(json);
            return kDone;
          }};
}

}  // namespace mfss::cli
