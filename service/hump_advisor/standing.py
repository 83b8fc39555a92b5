"""Where a tuning value comes from. Each layer keeps its values in one frozen table, typed with these."""

from typing import Annotated, TypeVar

Value = TypeVar("Value")

Published = Annotated[Value, "published"]
Derived = Annotated[Value, "derived"]  # worked out from published values, or from other settings
Assumed = Annotated[Value, "assumed"]  # usual practice or a design choice, not checked against a source
Fitted = Annotated[
    Value, "fitted"
]  # on the simulated bundled yards in fair weather, unless a comment says more
