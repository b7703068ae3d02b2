"""Every public name has a docstring in numpydoc's form, and its examples run."""

import doctest
import inspect
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import gsmar_pp as gs
from tests.support.public import CONSTRUCTED, FUNCTIONS, RETURNED, members

# The summary starts on the first line, and no docstring needs an extended summary, "See Also" or examples.
OPTIONAL = {"GL01", "GL02", "ES01", "SA01", "EX01"}
# Users do not call these constructors, and a property's summary says what it gives.
OPTIONAL_IF_NOT_CALLED = {"PR01", "RT01"}


def documented():
    """The import path of each public object, with the object and whether users call it."""
    found = {f"{one.__module__}.{one.__name__}": (one, True) for one in FUNCTIONS + CONSTRUCTED}
    for one in (gs.MixtureAR, gs.MixtureAR.dist):
        found[f"{one.__module__}.{one.__qualname__}"] = (one, True)
    for kind in [*RETURNED, gs.InputError, gs.FitWarning]:
        found[f"{kind.__module__}.{kind.__name__}"] = (kind, False)
    for kind in CONSTRUCTED + RETURNED:
        for name in set(members(kind)) - set(getattr(kind, "__dataclass_fields__", ())):
            owner = next(base for base in kind.__mro__ if name in vars(base))
            member = vars(owner)[name]
            is_method = not isinstance(member, property | cached_property)
            found[f"{owner.__module__}.{owner.__name__}.{name}"] = (member, is_method)
    return dict(sorted(found.items()))


DOCUMENTED = documented()


def test_every_docstring_is_complete():
    faults = []
    for path, (_, is_called) in DOCUMENTED.items():
        optional = OPTIONAL if is_called else OPTIONAL | OPTIONAL_IF_NOT_CALLED
        faults += [(path, *fault) for fault in validate(path)["errors"] if fault[0] not in optional]
    assert not faults, "\n".join(map(str, faults))


def test_the_defaults_in_the_docstrings_are_the_true_ones():
    wrong = []
    for path, (member, is_called) in DOCUMENTED.items():
        if not is_called:
            continue
        actual = inspect.signature(member).parameters
        for name, kind, _ in NumpyDocString(inspect.getdoc(member))["Parameters"]:
            (default,) = {actual[one.lstrip("*")].default for one in name.split(", ")}
            if default is inspect.Parameter.empty:
                is_right = "default" not in kind and "optional" not in kind
            elif default is None or default == ():
                is_right = kind.endswith("optional")
            else:
                is_right = kind.replace('"', "'").endswith(f"default {default!r}")
            if not is_right:
                wrong.append((path, name, kind, default))
    assert wrong == []


@pytest.mark.tolerates("at_bound", "df_near_two", "grid_edge", "outliers", "unit_root")
@pytest.mark.parametrize(
    "path", [path for path, (member, _) in DOCUMENTED.items() if ">>>" in (member.__doc__ or "")]
)
def test_examples(path):
    text = inspect.getdoc(DOCUMENTED[path][0])
    examples = doctest.DocTestParser().get_doctest(text, {"gs": gs}, path, None, None)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 < attempted
