/* Everything that is compiled once for each instruction set, after LANES and ROUTINES are defined.
 */
#include "loglik.h"

#include "../paths/runs.h"

const isa_routines ROUTINES = {loglik, prepare_regime, weighted_moments, multiply,
                               dot,    add_scaled,     simulate,         respond};
