"""Results from files: our own, and those of the R packages."""

from gsmar_pp._util.files import FilePath, readable
from gsmar_pp.api.model import model_of, results_of
from gsmar_pp.api.pool import Pool
from gsmar_pp.api.posterior import Posterior
from gsmar_pp.api.results import Results
from gsmar_pp.data.dates import order_problem
from gsmar_pp.estimation.bootstrap_record import BootstrapRecord
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.storage.archive import read_archive
from gsmar_pp.storage.damage import reporting_damage
from gsmar_pp.storage.r_objects import read_r_estimate
from gsmar_pp.storage.saved import read_model, warn_of_order
from gsmar_pp.storage.saved_pool import read_pool
from gsmar_pp.studies.bootstrapping import Bootstrap


def load(path: FilePath) -> Results | Posterior | Bootstrap | Pool:
    """Open what any `save` wrote, in this or any earlier release.

    The file holds no code, and nothing in it is run.

    Parameters
    ----------
    path : str or path-like
        The file, whose name may be any.

    Returns
    -------
    Results, Posterior, Bootstrap or Pool
        Whichever was saved, with the same data, estimates and seed to the last bit.

    Raises
    ------
    InputError
        If the file is absent, damaged, not a saved model, or from a newer release.

    Warns
    -----
    FitWarning
        If the rows of its data are in an order that `GSMAR` refuses, such as newest first. An
        earlier release may have accepted them, and made the estimates in that order.

    Examples
    --------
    >>> import tempfile
    >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gs.load(fit.save(f"{folder}/fit.gsmar")).loglik == fit.loglik
    True
    """
    file = readable("path", path)
    content = read_archive(file)
    with reporting_damage(file):
        if content.content.get("kind") == "pool":
            return Pool(read_pool(content))
        saved = read_model(content)
    likelihood = (saved.estimate if isinstance(saved, BootstrapRecord) else saved).likelihood
    # An earlier release accepted orders that are refused today, and its files must still open.
    if problem := order_problem(likelihood.sample.axis):
        warn_of_order(file, problem)
    if isinstance(saved, Estimate):
        return results_of(saved)
    if isinstance(saved, BootstrapRecord):
        return Bootstrap(results_of(saved.estimate), saved)
    return Posterior(model_of(likelihood), saved)


def read_r(path: FilePath) -> Results:
    """Read a model of uGMAR or gmvarkit, with its data, dates and constraints. R is not needed.

    Parameters
    ----------
    path : str or path-like
        What R's ``saveRDS(fit, "fit.rds")`` wrote, or a list or workspace with one such model.
        Data in ``ts``, ``xts`` or ``zoo`` keep their dates.

    Returns
    -------
    Results
        At R's estimate. `refine()` optimises locally from there, and `modes` lists where R's
        estimation rounds ended.

    Raises
    ------
    InputError
        If the file is absent or damaged, holds no model or several, or its model has no data.

    Warns
    -----
    FitWarning
        If the log-likelihood differs from the one that R recorded. Also if the names of the rows
        are dates out of order; the rows are then numbered, in the order in which R used them.
    """
    return results_of(read_r_estimate(readable("path", path)))
