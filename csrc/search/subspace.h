/* Linear constraints in the search. A point keeps all its genes, and every step is mapped into the
 * subspace S that the constraints allow: with information F, a gradient g becomes S (S'FS)^-1 S'g.
 */
#ifndef GSMAR_SUBSPACE_H
#define GSMAR_SUBSPACE_H

#include "genes.h"

/* The entry of F for the genes that two entries of the map move. */
typedef double (*information_entry)(const gsmar_workspace *, const gene_entry *,
                                    const gene_entry *);

/* Translates the constraint map to genes. Call it before the others. */
void gsmar_find_subspaces(gsmar_workspace *work);
/* Writes d x d numbers: 1 where W is not fixed at zero, and 0 where it is. */
void gsmar_find_free_impacts(const gsmar_workspace *work, double *is_free);
/* Stores the Cholesky factor of S'FS in `space`. */
void gsmar_factor_subspace(const gsmar_workspace *work, subspace *space,
                           information_entry information);
/* Replaces the block's part of `genes`, g, with S (S'FS)^-1 S'g; with zeros if F was singular. */
void gsmar_solve_subspace(const gsmar_workspace *work, subspace *space, double *genes);

#endif
