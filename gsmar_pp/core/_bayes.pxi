# The binding of csrc/gsmar_bayes.h, included by _native.pyx. A program and its fold travel as
# plain arrays, as a model does. csrc/packed.h gives their layout, and gsmar_pp.bayes writes them.

from libc.string cimport memcpy


cdef extern from "gsmar_bayes.h" nogil:
    ctypedef struct gsmar_fold:
        int modes

    void gsmar_run_program(const gsmar_program *, double *)
    void gsmar_pull_back_program(const gsmar_program *, const double *, double *)
    size_t gsmar_posterior_doubles(const gsmar_program *, const gsmar_fold *)
    double gsmar_log_posterior(
        gsmar_workspace *, const gsmar_program *, const gsmar_fold *, const double *, double *,
        double *, double *,
    )


cdef extern from "packed.h" nogil:
    gsmar_fold gsmar_unpack_fold(const double *, int)


cdef api int gsmar_op_program(
    const int64_t *code, const double *numbers, const double *point, const double *output_gradient,
    int pulls_back, double *result,
) noexcept nogil:
    """Writes the outputs; with `pulls_back`, the gradient in the inputs. Returns 0 without memory."""
    cdef gsmar_program program = gsmar_unpack_program(code, numbers)
    cdef double *memory = <double *>malloc(2 * program.memory * sizeof(double))
    if memory == NULL:
        return 0
    cdef double *adjoints = memory + program.memory
    memcpy(memory, point, program.inputs * sizeof(double))
    gsmar_run_program(&program, memory)
    if pulls_back:
        memcpy(adjoints + program.first_output, output_gradient, program.outputs * sizeof(double))
        gsmar_pull_back_program(&program, memory, adjoints)
        memcpy(result, adjoints, program.inputs * sizeof(double))
    else:
        memcpy(result, memory + program.first_output, program.outputs * sizeof(double))
    free(memory)
    return 1


cdef double evaluate_posterior(
    const int64_t *header, const double *data, const int64_t *code, const double *numbers,
    const double *folding, const double *point, double *gradient, double *parts,
) noexcept nogil:
    """NaN means that memory ran out."""
    cdef gsmar_model model = gsmar_unpack_model(header, data)
    cdef gsmar_program program = gsmar_unpack_program(code, numbers)
    cdef gsmar_fold fold = gsmar_unpack_fold(folding, program.inputs)

    # One allocation holds the scratch and then the workspace.
    cdef size_t scratch_size = gsmar_posterior_doubles(&program, &fold)
    cdef size_t total_bytes = scratch_size * sizeof(double) + gsmar_workspace_bytes(&model)
    cdef double *memory = <double *>malloc(total_bytes)
    if memory == NULL:
        return NAN
    cdef gsmar_workspace *work = gsmar_workspace_init(&model, memory + scratch_size, NULL)
    cdef double density = gsmar_log_posterior(work, &program, &fold, point, gradient, parts, memory)
    free(memory)
    if gradient != NULL and density == -INFINITY:
        for i in range(program.inputs):
            gradient[i] = 0
    return density


cdef api double gsmar_op_posterior(
    const int64_t *header, const double *data, const int64_t *code, const double *numbers,
    const double *folding, const double *point, double *gradient,
) noexcept nogil:
    """The entry point under Numba of the log posterior and its gradient."""
    return evaluate_posterior(header, data, code, numbers, folding, point, gradient, NULL)


def run_program(const int64_t[::1] code, const double[::1] numbers, points, output_gradients=None):
    """The outputs for each row of `points`; given gradients in those, the gradients in the inputs."""
    cdef gsmar_program program = gsmar_unpack_program(&code[0], &numbers[0])
    cdef Py_ssize_t count = len(points)
    cdef bint pulls_back = output_gradients is not None
    cdef Py_ssize_t width = program.inputs if pulls_back else program.outputs
    points = checked(points, count * program.inputs)
    if pulls_back:
        output_gradients = checked(output_gradients, count * program.outputs)
    results = np.empty((count, width))

    cdef const double *output_gradient = NULL
    cdef bint succeeded
    cdef Py_ssize_t i
    for i in range(count):
        if pulls_back:
            output_gradient = doubles(output_gradients) + i * program.outputs
        succeeded = gsmar_op_program(
            &code[0], &numbers[0], doubles(points) + i * program.inputs, output_gradient,
            pulls_back, doubles(results) + i * width,
        )
        if not succeeded:
            raise MemoryError("no memory for the map of the parameters")
    return results


def log_posterior(
    const int64_t[::1] header, const double[::1] data, const int64_t[::1] code,
    const double[::1] numbers, const double[::1] folding, points, bint with_gradient=True,
):
    """For each row of `points`: the log density, its gradient, and the log part of each mode."""
    cdef Py_ssize_t count = len(points)
    cdef Py_ssize_t inputs = gsmar_unpack_program(&code[0], &numbers[0]).inputs
    cdef Py_ssize_t modes = gsmar_unpack_fold(&folding[0], inputs).modes
    points = checked(points, count * inputs)
    densities = np.empty(count)
    gradients = np.empty((count, inputs if with_gradient else 0))
    parts = np.empty((count, modes))

    cdef double *point = doubles(points)
    cdef double *density = doubles(densities)
    cdef double *gradient = doubles(gradients)
    cdef double *part = doubles(parts)
    cdef bint failed = False
    cdef Py_ssize_t i
    with nogil:
        for i in range(count):
            density[i] = evaluate_posterior(
                &header[0], &data[0], &code[0], &numbers[0], &folding[0], point + i * inputs,
                gradient + i * inputs if with_gradient else NULL, part + i * modes,
            )
            if isnan(density[i]):
                failed = True
    if failed:
        raise MemoryError("no memory for the workspace of the likelihood")
    return densities, gradients, parts
