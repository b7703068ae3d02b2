/* Everything that is compiled once for each instruction set, after LANES and ROUTINES are defined.
 */
#include "loglik.h"

#include "../paths/filter.h"
#include "../paths/runs.h"

const isa_routines ROUTINES = {
    .loglik = loglik,
    .prepare = prepare_regime,
    .covariance_with = covariance_with,
    .pull_back_covariance = pull_back_covariance,
    .remove_regressors = remove_regressors,
    .weighted_moments = weighted_moments,
    .multiply = multiply,
    .add_product = add_product,
    .dot = dot,
    .add_scaled = add_scaled,
    .simulate = simulate,
    .respond = respond,
    .filter = filter,
};
