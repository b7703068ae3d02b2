/* The entry points of the path engine, which pass each job to the chosen instruction set. */
#include "../workspace.h"
#include "layout.h"

size_t gsmar_paths_doubles(const gsmar_process *process, int shocks, int horizon) {
    return lay_out_paths(process, shocks, horizon).end + MAX_LANES;
}

void gsmar_simulate(const gsmar_process *process, const gsmar_simulation *job, double *scratch) {
    gsmar_routines_for(process->isa)->simulate(process, job, align_scratch(scratch));
}

void gsmar_respond(const gsmar_process *process, const gsmar_response *job, double *scratch) {
    gsmar_routines_for(process->isa)->respond(process, job, align_scratch(scratch));
}

size_t gsmar_island_doubles(const gsmar_process *process, ptrdiff_t steps, ptrdiff_t size) {
    return lay_out_island(process, steps, size).end + MAX_LANES;
}

void gsmar_run_island(const gsmar_process *process, const gsmar_filter *job, gsmar_island *island,
                      double *scratch, int32_t *parents) {
    gsmar_routines_for(process->isa)->filter(process, job, island, align_scratch(scratch), parents);
}
