/* A C extension on relcore's C interface: a Weibull fit for each row of a table, without the GIL. */
#include <Python.h>
#include <math.h>
#include <relcore.h>
#include <stdlib.h>
#include <string.h>

static const relcore_api *api;

/* Returns 0, or the status of input that cannot be used. A row without an estimate gets NaN. */
static int fit_rows(relcore_data data, ptrdiff_t sets, double *out, double *work, ptrdiff_t work_size) {
    const relcore_model model = {.distribution = RELCORE_WEIBULL};
    for (ptrdiff_t i = 0; i < sets; i++, data.time += data.rows, data.failed += data.rows) {
        double parameters[2], covariance[4];
        int status = api->life_fit(&model, &data, parameters, covariance, NULL, work, work_size);
        if (status < 0) return status;
        double shape = exp(-parameters[1]);
        out[3 * i] = exp(parameters[0]);
        out[3 * i + 1] = shape;
        out[3 * i + 2] = shape * sqrt(covariance[3]);
    }
    return 0;
}

static PyObject *fit_tables(const Py_buffer *time, const Py_buffer *failed, const Py_buffer *out) {
    ptrdiff_t sets = time->shape[0];
    if (failed->shape[0] != sets || failed->shape[1] != time->shape[1] || out->shape[0] != sets || out->shape[1] != 3)
        return PyErr_Format(PyExc_ValueError, "failed needs the shape of time, and out three columns");

    const relcore_model model = {.distribution = RELCORE_WEIBULL};
    const relcore_data data = {.rows = time->shape[1], .time = time->buf, .failed = failed->buf};
    ptrdiff_t work_size = api->life_work_size(&model, &data);
    if (work_size < 0) return PyErr_Format(PyExc_ValueError, "%s", api->status_name((int)work_size));
    double *work = malloc(work_size * sizeof(double));
    if (!work) return PyErr_NoMemory();

    int status;
    Py_BEGIN_ALLOW_THREADS
    status = fit_rows(data, sets, out->buf, work, work_size);
    Py_END_ALLOW_THREADS
    free(work);
    if (status) return PyErr_Format(PyExc_ValueError, "%s", api->status_name(status));
    Py_RETURN_NONE;
}

static int get_table(PyObject *array, const char *format, int flags, Py_buffer *view) {
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags) < 0) return 0;
    if (view->ndim == 2 && strcmp(view->format, format) == 0) return 1;
    PyErr_Format(PyExc_TypeError, "a 2-D array of type '%s' is needed", format);
    return 0;
}

static PyObject *fit(PyObject *module, PyObject *arguments) {
    PyObject *arrays[3], *result = NULL;
    Py_buffer time = {0}, failed = {0}, out = {0};
    (void)module;
    if (PyArg_ParseTuple(arguments, "OOO", &arrays[0], &arrays[1], &arrays[2]) && get_table(arrays[0], "d", 0, &time) &&
        get_table(arrays[1], "?", 0, &failed) && get_table(arrays[2], "d", PyBUF_WRITABLE, &out))
        result = fit_tables(&time, &failed, &out);
    PyBuffer_Release(&time);
    PyBuffer_Release(&failed);
    PyBuffer_Release(&out);
    return result;
}

static PyMethodDef methods[] = {
    {"fit", fit, METH_VARARGS, "fit(time, failed, out): each row of out gets scale, shape and the shape's error."},
    {NULL, NULL, 0, NULL},
};
static PyModuleDef definition = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "weibull_rows", .m_methods = methods};

PyMODINIT_FUNC PyInit_weibull_rows(void) {
    api = relcore_import();
    return api ? PyModule_Create(&definition) : NULL;
}
