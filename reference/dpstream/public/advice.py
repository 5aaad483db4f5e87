"""What to tell a user whose run supports fewer centers than were asked for."""

from dpstream.boundary.settings import Settings
from dpstream.public.published import Published


def shortfall(published: Published, settings: Settings, is_flushed: bool = True) -> str | None:
    """It rests on released values and public parameters alone, so the guarantee covers it."""
    supported, parameters = published.supported(), settings.parameters
    if supported >= parameters.k:
        return None
    remedies = ["more rows", "a larger epsilon"]
    remedies += ["fewer clusters"] * (parameters.k > 1)
    remedies += ["fewer columns"] * (parameters.dimension > 1)
    remedies += ["a delta above 0"] * (parameters.delta == 0 and parameters.dimension > 1)
    remedies += ["a flush at the end"] * (not is_flushed)
    needed = published.full_cell or 0
    needs = f"A center needs about {needed:,.0f} rows of its own. " * (needed > 1)
    return (
        f"the data supports only {supported} of the {parameters.k} centers; do not rely on those "
        f"with the smallest sizes. {needs}"
        f"What may help: {', '.join(remedies)} or tighter public bounds"
    )
