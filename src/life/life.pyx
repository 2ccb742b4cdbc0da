"""Life fits, their likelihood-ratio limits, resampling and simulation. relcore/life/design.py calls these."""
from libc.math cimport NAN
from libc.stdint cimport uint64_t, uint8_t

include "buffers.pxi"
include "streams.pxi"
include "core.pxi"
include "stopping.pxi"
include "simulation.pxi"
include "arguments.pxi"
include "measures.pxi"
include "c_life.pxi"


cdef void answer_requests(
    Engine* engine, const Rows* rows, const Requests* requests, Py_ssize_t index, const double* record, int status
) noexcept nogil:
    cdef bint ready = status == FIT_OK and ready_to_profile(engine, rows, record)
    cdef const double* row
    cdef Py_ssize_t k, place
    cdef int side
    for k in range(requests.targets):
        row = requests.rows + k * (engine.model.terms + 3)
        place = index * requests.targets + k
        for side in range(2 if requests.cutoffs != NULL else 0):
            requests.limits[2 * place + side] = (
                likelihood_limit(engine, row, requests.cutoffs[2 * k + side]) if ready else NAN
            )
        if requests.values != NULL:
            requests.roots[place] = signed_root(engine, row, requests.values[k]) if ready else NAN


def fit(tuple spec, data, stresses, offsets, records, statuses, wanted=None, trace=None):
    """Fits every set of a batch, and returns the status of the last."""
    cdef Buffers held = Buffers()
    cdef Model model
    cdef Batch batch
    cdef Requests requests
    read_model(&model, spec)
    read_batch(&batch, held, model.terms, data, stresses, offsets)
    read_requests(&requests, held, model.terms, batch.sets, wanted)
    cdef double* record_out = held.doubles_out(records, batch.sets * record_size(model.terms))
    cdef uint8_t* status_out = held.flags_out(statuses, batch.sets)
    cdef Engine* engine = new_engine(held, &model, &batch.first)
    cdef Rows rows = batch.first
    cdef PlainWeibull bundle[BUNDLE]
    cdef bint plain = is_plain_weibull(&model, &rows) and trace is None
    cdef int together = prepare_bundle(bundle, held, engine, batch.sets) if plain else 1
    cdef Py_ssize_t first, i
    cdef double* record
    cdef int status = FIT_OK
    engine.solver.trace = held.doubles_out(trace, MOST_ITERATIONS + 1)
    with nogil:
        for first from 0 <= first < batch.sets by together:
            together = min(together, batch.sets - first)
            if plain:
                for i in range(together):
                    select_set(&batch, 0, first + i, &rows)
                    start_plain_weibull(bundle + i, &rows)
                solve_plain_weibulls(together, bundle, record_out + first * record_size(0))
            for i in range(first, first + together):
                select_set(&batch, model.terms, i, &rows)
                record = record_out + i * record_size(model.terms)
                engine.loaded = False
                status = FIT_OK if plain and bundle[i - first].state == SOLVED else fit_rows(engine, &rows, record)
                if requests.targets:
                    answer_requests(engine, &rows, &requests, i, record, status)
                if status_out != NULL:
                    status_out[i] = status
    return status


def refit_weighted(tuple spec, data, stresses, uint64_t key, Py_ssize_t first, records):
    """Refits one data set under Dirichlet weights. Row r of the records is draw first + r."""
    cdef Buffers held = Buffers()
    cdef Model model
    cdef Batch batch
    read_model(&model, spec)
    read_batch(&batch, held, model.terms, data, stresses, None)
    cdef Py_ssize_t draws = len(records)
    cdef Py_ssize_t length = record_size(model.terms)
    cdef double* record_out = held.doubles_out(records, draws * length)
    cdef Engine* engine = new_engine(held, &model, &batch.first)
    cdef Rows rows = batch.first
    cdef double* weights = held.scratch(rows.size)
    cdef double units = 0.0
    cdef uint64_t stream
    cdef Py_ssize_t i
    rows.count = weights
    with nogil:
        for i in range(rows.size):
            units += batch.first.count[i] if batch.first.count != NULL else 1.0
        for i in range(draws):
            stream = open_stream(key, first + i)
            draw_dirichlet(&stream, rows.size, batch.first.count, units, weights)
            fit_rows(engine, &rows, record_out + i * length)


def simulate(source, uint64_t key, Py_ssize_t index, lower, upper, failed):
    """The data of one replicate."""
    cdef Buffers held = Buffers()
    cdef Simulator simulator
    read_simulator(&simulator, held, source)
    simulator.lower = held.doubles_out(lower, simulator.plan.units)
    simulator.upper = held.doubles_out(upper, simulator.plan.units)
    simulator.failed = held.flags_out(failed, simulator.plan.units)
    with nogil:
        draw_data(&simulator, open_stream(key, index))


def study(tuple spec, source, stresses, uint64_t key, Py_ssize_t first, records, statuses, wanted=None):
    """Draws, fits and profiles the replicates from `first` on, one to a row of the records."""
    cdef Buffers held = Buffers()
    cdef Model model
    cdef Simulator simulator
    cdef Batch batch
    cdef Requests requests
    cdef Rows* rows = &batch.first
    cdef Py_ssize_t replicates = len(records)
    read_model(&model, spec)
    read_simulator(&simulator, held, source)
    rows.size = simulator.plan.units
    rows.lower = simulator.lower = held.scratch(rows.size)
    rows.upper = simulator.upper = held.scratch(rows.size)
    rows.failed = simulator.failed = <uint8_t*>held.scratch(rows.size // 8 + 1)
    if simulator.plan.inspections == NULL and simulator.plan.tested_at == NULL:
        rows.upper = NULL
    rows.count = rows.entry = NULL
    rows.pass_fail = False
    read_stresses(&batch, held, model.terms, stresses, rows.size, rows.size)
    read_requests(&requests, held, model.terms, replicates, wanted)
    cdef double* record_out = held.doubles_out(records, replicates * record_size(model.terms))
    cdef uint8_t* status_out = held.flags_out(statuses, replicates)
    cdef Engine* engine = new_engine(held, &model, rows)
    cdef bint plain = is_plain_study(&simulator, &model, rows)
    cdef PlainWeibull bundle[BUNDLE]
    cdef int together = prepare_bundle(bundle, held, engine, replicates) if plain else 1
    cdef bint fitted
    cdef double* record
    cdef Py_ssize_t done, i
    with nogil:
        for done from 0 <= done < replicates by together:
            together = min(together, replicates - done)
            if plain:
                for i in range(together):
                    draw_plain_weibull(&simulator, open_stream(key, first + done + i), bundle + i)
                solve_plain_weibulls(together, bundle, record_out + done * record_size(0))
            for i in range(done, done + together):
                record = record_out + i * record_size(model.terms)
                fitted = plain and bundle[i - done].state == SOLVED
                if requests.targets or not fitted:
                    draw_data(&simulator, open_stream(key, first + i))
                engine.loaded = False
                status_out[i] = FIT_OK if fitted else fit_rows(engine, rows, record)
                if requests.targets:
                    answer_requests(engine, rows, &requests, i, record, status_out[i])


def likelihood(tuple spec, data, stresses, parameters, score, hessian):
    """The log-likelihood at (intercept, slopes, ln sigma), with its derivatives; NaN for unusable rows."""
    cdef Buffers held = Buffers()
    cdef Model model
    cdef Batch batch
    read_model(&model, spec)
    read_batch(&batch, held, model.terms, data, stresses, None)
    cdef int size = model.terms + 2
    cdef const double* point = held.doubles(parameters, size)
    cdef double* score_out = held.doubles_out(score, size)
    cdef double* hessian_out = held.doubles_out(hessian, size * size)
    cdef Engine* engine = new_engine(held, &model, &batch.first)
    cdef double value = NAN
    with nogil:
        if load_sample(&engine.sample, &batch.first) == FIT_OK:
            value = likelihood_at(&engine.sample, point, score_out, hessian_out)
    return value


def measure(int terms, records, rows, values, errors):
    """Fills a row of values and of errors for each target, with an entry for each record."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t length = record_size(terms)
    cdef Py_ssize_t fits = records.size // length
    cdef Py_ssize_t targets = len(rows)
    cdef const double* record = held.doubles(records, fits * length)
    cdef const double* row = held.doubles(rows, targets * (terms + 3))
    cdef double* value = held.doubles_out(values, targets * fits)
    cdef double* error = held.doubles_out(errors, targets * fits)
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(fits):
            for k in range(targets):
                value[k * fits + i] = measure_target(
                    terms, record + i * length, row + k * (terms + 3), error + k * fits + i
                )


def equivalent_times(start, mu, double use_mu, times, out):
    """The time at log life `use_mu` that ages a unit as much as each time on a profile with these mu."""
    cdef Buffers held = Buffers()
    cdef Py_ssize_t steps = len(start)
    cdef Py_ssize_t size = times.size
    cdef const double* starts = held.doubles(start, max(steps, 1))
    cdef const double* mus = held.doubles(mu, steps)
    cdef const double* source = held.doubles(times, size)
    cdef double* target = held.doubles_out(out, size)
    cdef double* scratch = held.scratch(2 * steps)
    with nogil:
        convert_to_use(steps, starts, mus, use_mu, size, source, target, scratch)
