# The binding of csrc/gsmar_bayes.h, included by _native.pyx. A program and its fold travel as two
# plain arrays, as a model does; bayes/program.py and bayes/folding.py write them.

from libc.string cimport memcpy


cdef extern from "gsmar_bayes.h" nogil:
    ctypedef struct gsmar_instruction:
        pass

    ctypedef struct gsmar_program:
        int inputs, outputs, instructions
        ptrdiff_t memory, first_output
        const gsmar_instruction *code
        const int64_t *integers
        const double *numbers

    ctypedef struct gsmar_fold:
        int modes, copies, rank, ld
        double tails
        const double *centers
        const double *roots
        const double *log_dets
        const double *loadings
        const double *shifts
        const double *constants

    void gsmar_run_program(const gsmar_program *, double *)
    void gsmar_pull_back_program(const gsmar_program *, const double *, double *)
    double gsmar_program_loglik(
        gsmar_workspace *, const gsmar_program *, const double *, double *, double *
    )
    size_t gsmar_posterior_doubles(const gsmar_program *, const gsmar_fold *)
    double gsmar_log_posterior(
        gsmar_workspace *, const gsmar_program *, const gsmar_fold *, const double *, double *,
        double *, double *,
    )


cdef gsmar_program unpack_program(const int64_t *code, const double *numbers) noexcept nogil:
    cdef gsmar_program program
    program.inputs, program.outputs, program.instructions = code[0], code[1], code[2]
    program.memory, program.first_output = code[3], code[4]
    program.code = <const gsmar_instruction *>(code + 5)
    program.integers = <const int64_t *>(program.code + program.instructions)
    program.numbers = numbers
    return program


cdef gsmar_fold unpack_fold(const double *numbers, int inputs) noexcept nogil:
    cdef gsmar_fold fold
    fold.modes, fold.copies, fold.rank = <int>numbers[0], <int>numbers[1], <int>numbers[2]
    fold.ld, fold.tails = <int>numbers[3], numbers[4]
    fold.centers = numbers + 8
    fold.roots = fold.centers + fold.modes * fold.ld
    fold.loadings = fold.roots + <ptrdiff_t>fold.modes * inputs * fold.ld
    fold.shifts = fold.loadings + fold.modes * fold.copies * fold.rank * fold.ld
    fold.constants = fold.shifts + fold.modes * fold.copies * fold.rank
    fold.log_dets = fold.constants + fold.modes * fold.copies
    return fold


cdef api int gsmar_op_program(
    const int64_t *code, const double *numbers, const double *point, const double *slopes,
    int pulls_back, double *result,
) noexcept nogil:
    """Writes the outputs, or the inputs' slopes given the outputs'. Returns 0 without memory."""
    cdef gsmar_program program = unpack_program(code, numbers)
    cdef double *memory = <double *>malloc(2 * program.memory * sizeof(double))
    if memory == NULL:
        return 0
    cdef double *back = memory + program.memory
    memcpy(memory, point, program.inputs * sizeof(double))
    gsmar_run_program(&program, memory)
    if pulls_back:
        memcpy(back + program.first_output, slopes, program.outputs * sizeof(double))
        gsmar_pull_back_program(&program, memory, back)
        memcpy(result, back, program.inputs * sizeof(double))
    else:
        memcpy(result, memory + program.first_output, program.outputs * sizeof(double))
    free(memory)
    return 1


cdef double evaluate_posterior(
    const int64_t *header, const double *data, const int64_t *code, const double *numbers,
    const double *folding, const double *point, double *gradient, double *parts,
) noexcept nogil:
    """Without `folding`, the likelihood alone. NaN means that memory ran out."""
    cdef gsmar_model model = unpack_model(header, data)
    cdef gsmar_program program = unpack_program(code, numbers)
    cdef gsmar_fold fold
    fold.modes = fold.copies = 0
    if folding != NULL:
        fold = unpack_fold(folding, program.inputs)
    cdef size_t spare = gsmar_posterior_doubles(&program, &fold)
    cdef double *memory = <double *>malloc(spare * sizeof(double) + gsmar_workspace_bytes(&model))
    if memory == NULL:
        return NAN
    cdef gsmar_workspace *work = gsmar_workspace_init(&model, memory + spare, NULL)
    cdef double density = (
        gsmar_program_loglik(work, &program, point, gradient, memory)
        if folding == NULL
        else gsmar_log_posterior(work, &program, &fold, point, gradient, parts, memory)
    )
    free(memory)
    if gradient != NULL and density == -INFINITY:
        for i in range(program.inputs):
            gradient[i] = 0
    return density


cdef api double gsmar_op_posterior(
    const int64_t *header, const double *data, const int64_t *code, const double *numbers,
    const double *folding, const double *point, double *gradient,
) noexcept nogil:
    return evaluate_posterior(header, data, code, numbers, folding, point, gradient, NULL)


cdef api double gsmar_op_program_loglik(
    const int64_t *header, const double *data, const int64_t *code, const double *numbers,
    const double *point, double *gradient,
) noexcept nogil:
    return evaluate_posterior(header, data, code, numbers, NULL, point, gradient, NULL)


def program_loglik(
    const int64_t[::1] header, const double[::1] data, const int64_t[::1] code,
    const double[::1] numbers, point,
):
    """The log-likelihood at the program's outputs, and its gradient in the inputs."""
    point, gradient = checked(point, code[0]), np.empty(code[0])
    cdef double loglik = gsmar_op_program_loglik(
        &header[0], &data[0], &code[0], &numbers[0], doubles(point), doubles(gradient)
    )
    if loglik != loglik:
        raise MemoryError("no memory for the workspace of the likelihood")
    return loglik, gradient


def run_program(const int64_t[::1] code, const double[::1] numbers, points, slopes=None):
    """The outputs for each row of `points`; given the outputs' slopes, the inputs' slopes."""
    cdef Py_ssize_t i, count = len(points), inputs = code[0], outputs = code[1]
    cdef bint pulls_back = slopes is not None
    cdef Py_ssize_t width = inputs if pulls_back else outputs
    points = checked(points, count * inputs)
    slopes = checked(slopes, count * outputs) if pulls_back else np.empty((count, outputs))
    results = np.empty((count, width))
    for i in range(count):
        if not gsmar_op_program(
            &code[0], &numbers[0], doubles(points) + i * inputs, doubles(slopes) + i * outputs,
            pulls_back, doubles(results) + i * width,
        ):
            raise MemoryError("no memory for the map of the parameters")
    return results


def log_posterior(
    const int64_t[::1] header, const double[::1] data, const int64_t[::1] code,
    const double[::1] numbers, const double[::1] folding, points, bint with_gradient=True,
):
    """For each row of `points`: the log density, its gradient, and the log part of each mode."""
    cdef Py_ssize_t i, count = len(points), inputs = code[0], modes = <int>folding[0]
    points = checked(points, count * inputs)
    densities, parts = np.empty(count), np.empty((count, modes))
    gradients = np.empty((count, inputs * with_gradient))
    cdef double *point = doubles(points)
    cdef double *density = doubles(densities)
    cdef double *gradient = doubles(gradients)
    cdef double *part = doubles(parts)
    cdef bint failed = False
    with nogil:
        for i in range(count):
            density[i] = evaluate_posterior(
                &header[0], &data[0], &code[0], &numbers[0], &folding[0], point + i * inputs,
                gradient + i * inputs if with_gradient else NULL, part + i * modes,
            )
            failed |= density[i] != density[i]
    if failed:
        raise MemoryError("no memory for the workspace of the likelihood")
    return densities, gradients, parts
