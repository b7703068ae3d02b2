"""How much a property test tries."""

import os

from hypothesis import settings


def examples(count):
    """CI draws this many examples, and a contributor's run the first third of them."""
    return settings(max_examples=count if os.environ.get("CI") else count // 3)
