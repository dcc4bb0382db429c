"""How a rate is to be computed, as against what it is the rate of."""

from dataclasses import dataclass, fields

from phaserate.errors import InputError
from phaserate.parameters import Values, default, read

DEFAULT_SEED: int = default("seed")


@dataclass(frozen=True)
class Settings:
    """The run parameters, read and checked. None leaves the choice to phaserate."""

    method: str | None = None
    intervals: int | None = None
    particles: int | None = None
    symbols: int | None = None
    stderr: float | None = None
    seed: int = DEFAULT_SEED
    metric: str | None = None
    receiver: str | None = None
    pilots: int | None = None
    window: int | None = None
    test_phases: int | None = None

    def __post_init__(self) -> None:
        vars(self).update({name: read(name, value) for name, value in vars(self).items()})
        if self.symbols is not None and self.stderr is not None:
            raise InputError("symbols and stderr: give only one of them")

    @property
    def is_practical(self) -> bool:
        """Whether it asks for anything but the limit."""
        return self.receiver is not None or self.metric == "bit"

    @property
    def wanted_stderr(self) -> float:
        """A receiver's slips make its rate scatter three times as widely as the limit's."""
        return float(self.stderr or default("stderr") * (3 if self.receiver else 1))


def settings_from(values: Values) -> Settings:
    """The settings among `values`."""
    names = [field.name for field in fields(Settings)]
    return Settings(**{name: values[name] for name in names if values.get(name) is not None})
