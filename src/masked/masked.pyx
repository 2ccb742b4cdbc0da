"""Series systems with masked causes. relcore/masked/ checks every index before it comes here."""
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

include "buffers.pxi"
include "exposure.pxi"
include "newton.pxi"
include "root_search.pxi"
include "stopping.pxi"
include "streams.pxi"

include "rows.pxi"
include "texts.pxi"
include "tally.pxi"
include "rates.pxi"
include "rate_limits.pxi"
include "series.pxi"
include "likelihood.pxi"
include "peaks.pxi"
include "hazards.pxi"
include "profile.pxi"
include "limits.pxi"
include "spikes.pxi"
include "draws.pxi"


def number_distinct(text_bytes, Py_ssize_t width, numbers, firsts):
    """Numbers texts of `width` characters by first appearance, noted in `firsts`. Returns how many differ."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t count = numbers.size
    cdef const uint32_t* texts = <const uint32_t*>held.flags(text_bytes, 4 * width * count)
    cdef int64_t* numbers_out = held.integers_out(numbers, count)
    cdef int64_t* firsts_out = held.integers_out(firsts, count)
    cdef Py_ssize_t distinct
    if width < 1:
        raise ValueError("a kernel was given texts without characters")
    with nogil:
        distinct = number_texts(texts, count, width, numbers_out, firsts_out)
    if distinct < 0:
        raise MemoryError("could not set aside a table of the causes")
    return distinct


def fit_rates(source, bint equal, questions, out):
    """Fills a relcore.masked.solver.RateSolution. A question's answers are in failures for each unit of time."""
    cdef Buffers held = Buffers()
    cdef Rows rows
    cdef Tally tally
    cdef Cell cell
    read_rows(&rows, held, source)
    cdef Py_ssize_t cells = out.rates.shape[1]
    cdef int size = out.rates.shape[2]
    cdef Py_ssize_t asked = questions.members.size
    if not 0 < size <= MOST_COMPONENTS:
        raise ValueError("a kernel was given too many components")
    prepare_tally(&tally, held, &rows, source.cell, cells)
    prepare_cell(&cell, held, size)
    cdef const int64_t* asked_cell = held.integers(questions.kind, asked)
    cdef const uint64_t* members = <const uint64_t*>held.integers(questions.members, asked)
    cdef const double* cutoffs = held.doubles(questions.cutoffs, 2 * asked)
    cdef uint8_t* status = held.flags_out(out.status, rows.sets)
    cdef double* loglik = held.doubles_out(out.loglik, rows.sets)
    cdef double* time_on_test = held.doubles_out(out.time_on_test, rows.sets * cells)
    cdef double* failures = held.doubles_out(out.failures, rows.sets * cells)
    cdef double* rates = held.doubles_out(out.rates, rows.sets * cells * size)
    cdef double* errors = held.doubles_out(out.errors, rows.sets * cells * size)
    cdef uint8_t* determined = held.flags_out(out.determined, rows.sets * cells * size)
    cdef double* answers = held.doubles_out(out.answers, rows.sets * asked * 3)
    cdef Py_ssize_t data_set, c, q, here
    cdef bint stopped = False
    cdef double exposure
    cdef int j
    with nogil:
        for data_set in range(rows.sets):
            tally.time_on_test = time_on_test + data_set * cells
            tally_rows(&tally, &rows, data_set)
            status[data_set] = FITTED
            loglik[data_set] = 0.0
            q = 0
            for c in range(cells):
                here = (data_set * cells + c) * size
                exposure = tally.time_on_test[c]
                cell.sets = merge_candidates(&tally, c, size)
                cell.candidates = tally.candidates + tally.first[c]
                cell.failures = tally.failures + tally.first[c]
                if equal:
                    equalise(&cell)
                elif not fit_cell(&cell):
                    status[data_set] = NOT_CONVERGED
                if cell.total > 0.0 and exposure == 0.0:
                    status[data_set] = FAILURE_AT_ZERO
                failures[data_set * cells + c] = cell.total
                loglik[data_set] += cell_log_likelihood(&cell, exposure)
                cell_errors(&cell, equal, errors + here)
                for j in range(size):
                    rates[here + j] = cell.expected[j] / exposure
                    errors[here + j] /= exposure
                    determined[here + j] = sum_is_determined(&cell, only(j))
                # The questions come in order of cell.
                while q < asked and asked_cell[q] == c and not stopped:
                    answer_cell(&cell, members[q], cutoffs + 2 * q, exposure, answers + 3 * (data_set * asked + q))
                    q += 1
                    stopped = size * cell.sets > 256 and interrupted()
    pending_error()


def fit_lives(source, design, questions, out):
    """Fills a relcore.masked.solver.LifeSolution, whose numbers must begin as NaN."""
    cdef Buffers held = Buffers()
    cdef Rows rows
    cdef Series* series = <Series*>held.scratch(sizeof(Series) // 8 + 1)
    cdef Peaks peaks
    cdef Walk walk
    read_rows(&rows, held, source)
    prepare_series(series, held, &rows, source, design)
    prepare_peaks(&peaks, held, series)
    prepare_walk(&walk, held, &peaks)
    cdef Py_ssize_t size = peaks.size
    cdef Py_ssize_t asked = questions.members.size
    cdef Py_ssize_t detail_size = 3 + series.terms
    cdef const int64_t* kinds = held.integers(questions.kind, asked)
    cdef const uint64_t* members = <const uint64_t*>held.integers(questions.members, asked)
    cdef const double* cutoffs = held.doubles(questions.cutoffs, 2 * asked)
    cdef const double* details = held.doubles(questions.details, asked * detail_size)
    cdef uint8_t* status = held.flags_out(out.status, rows.sets)
    cdef double* loglik = held.doubles_out(out.loglik, rows.sets)
    cdef double* rival = held.doubles_out(out.rival, rows.sets)
    cdef int64_t* culprit = held.integers_out(out.culprit, rows.sets)
    cdef int64_t* leader = held.integers_out(out.leader, rows.sets * series.components)
    cdef double* estimates = held.doubles_out(out.estimates, rows.sets * size)
    cdef double* errors = held.doubles_out(out.errors, rows.sets * size)
    cdef double* covariance = held.doubles_out(out.covariance, rows.sets * size * size)
    cdef double* answers = held.doubles_out(out.answers, rows.sets * asked * 3)
    cdef Py_ssize_t i, q
    cdef int j
    with nogil:
        for i in range(rows.sets):
            status[i] = load_series(series, &rows, i)
            culprit[i] = -1
            for j in range(series.components):
                leader[i * series.components + j] = series.leader[j]
            if status[i] == FITTED:
                find_peaks(&peaks)
                status[i] = judge_peaks(&walk)
                culprit[i] = peaks.drifter if status[i] == NO_MAXIMUM else peaks.spiker
            if series.stopped:
                break
            if status[i] != FITTED:
                answers += 3 * asked
                continue
            loglik[i] = peaks.values[0]
            rival[i] = peaks.values[1] if peaks.count > 1 else -INFINITY
            report_peak(
                &peaks, estimates + i * size, errors + i * size,
                NULL if covariance == NULL else covariance + i * size * size,
            )
            for q in range(asked):
                answer(&walk, kinds[q], members[q], details + q * detail_size, cutoffs + 2 * q, answers)
                answers += 3
    pending_error()


def log_lives(families, location, shape, log_hazard, out):
    """The log time at which the components in each row of `location` and `shape` reach a log total hazard."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t count = out.size
    cdef int size = families.size
    if size > MOST_COMPONENTS:
        raise ValueError("a kernel was given too many components")
    cdef const int64_t* family = held.integers(families, size)
    cdef const double* locations = held.doubles(location, count * size)
    cdef const double* shapes = held.doubles(shape, count * size)
    cdef const double* targets = held.doubles(log_hazard, count)
    cdef double* lives = held.doubles_out(out, count)
    cdef Hazards hazards
    cdef Py_ssize_t i
    cdef bint known
    cdef int j
    with nogil:
        for i in range(count):
            hazards.count = 0
            known = True
            for j in range(size):
                known &= locations[i * size + j] == locations[i * size + j]
                hazards.family[hazards.count] = family[j]
                hazards.shape[hazards.count] = shapes[i * size + j]
                hazards.z[hazards.count] = -shapes[i * size + j] * locations[i * size + j]
                hazards.count += locations[i * size + j] < INFINITY
            lives[i] = shift_to(&hazards, targets[i], True) if known else NAN


def simulate(source, experiment, uint64_t key, Py_ssize_t first, time, candidates):
    """Row r gets replicate first + r of a relcore.masked.simulation.Truth."""
    cdef Buffers held = Buffers()
    cdef Plan plan
    cdef Truth truth
    read_plan(&plan, held, experiment)
    truth.components = source.families.size
    truth.steps = source.start.size
    truth.family = held.integers(source.families, truth.components)
    truth.shape = held.doubles(source.shape, truth.components)
    truth.first_step = held.integers(source.first_step, 2)
    truth.profile = held.integers(source.profile, plan.groups)
    truth.start = held.doubles(source.start, truth.steps)
    truth.spent = held.doubles(source.spent, truth.components * truth.steps)
    truth.pace = held.doubles(source.pace, truth.components * truth.steps)
    truth.masking = experiment.masking
    truth.candidates = source.candidates
    cdef Py_ssize_t units = plan.units
    cdef Py_ssize_t replicates = time.size // units
    cdef double* times = held.doubles_out(time, replicates * units)
    cdef uint64_t* causes = <uint64_t*>held.integers_out(candidates, replicates * units)
    cdef double* life = held.scratch(units)
    cdef double* spare = held.scratch(units)
    cdef uint8_t* failed = <uint8_t*>held.scratch(units // 8 + 1)
    cdef uint64_t stream
    cdef Py_ssize_t r
    with nogil:
        for r in range(replicates):
            stream = open_stream(key, first + r)
            draw_lives(&truth, &plan, &stream, life, causes + r * units, spare)
            observe(&plan, life, times + r * units, spare, failed)
            mask_causes(&truth, &stream, units, failed, causes + r * units)
