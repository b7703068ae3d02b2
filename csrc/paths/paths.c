/* Sizes, and the choice of instruction set. */
#include "../workspace.h"
#include "layout.h"

size_t gsmar_paths_doubles(const gsmar_process *process, int shocks, int horizon) {
    return lay_out_paths(process, shocks, horizon).end + MAX_LANES;
}

static double *aligned(double *scratch) {
    return scratch + MAX_LANES - (uintptr_t)scratch / sizeof(double) % MAX_LANES;
}

void gsmar_simulate(const gsmar_process *process, const gsmar_simulation *job, double *scratch) {
    gsmar_routines_for(process->isa)->simulate(process, job, aligned(scratch));
}

void gsmar_respond(const gsmar_process *process, const gsmar_response *job, double *scratch) {
    gsmar_routines_for(process->isa)->respond(process, job, aligned(scratch));
}
