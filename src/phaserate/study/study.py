"""A whole study: its points, figures and audit, and where each file goes.

Every job reads one request file, which holds all that its output depends on, the code's digest
included. A request is rewritten only when it changes. So Snakemake's oldest rule, that an output
older than its input is out of date, reruns exactly what has to, with or without its metadata.
"""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phaserate.digest import numerics_digest, source_digest
from phaserate.errors import InputError
from phaserate.parameters import LINK_PARAMETERS
from phaserate.study.audit.claims import plan_audit
from phaserate.study.config import Config
from phaserate.study.figures import plan_figure
from phaserate.study.files import write_atomically
from phaserate.study.labels import file_name
from phaserate.study.points import Point
from phaserate.study.sweeps import Sweeper, merged, under
from phaserate.study.yaml_files import read_yaml

DEFAULT_CONFIG = Path("config.yaml")
_RESERVED = {"points", "tables", "requests", "logs", "views", "audit.csv", "audit.md"}


@dataclass(frozen=True)
class Study:
    results: str
    figure_folder: str
    points: dict[str, Point]
    figures: dict[str, dict[str, Any]]
    paper_figures: list[str]
    audit: dict[str, Any] | None

    def point_files(self, figure: str) -> list[str]:
        rows = self.figures[figure]["rows"]
        return self._files(
            [row[key] for row in rows for key in ("point", "baseline") if key in row]
        )

    def audit_point_files(self) -> list[str]:
        return self._files(self.audit["commands"] if self.audit else [])

    def _files(self, names: Sequence[str]) -> list[str]:
        return [f"{self.results}/points/{name}.h5" for name in dict.fromkeys(names)]

    def write_requests(self) -> None:
        numerics = {"code": numerics_digest()}
        reports = {
            "code": source_digest("study", "parameters.py", "units.py"),
            "folder": f"{self.results}/points",
        }
        headlines = {
            name: {key: figure[key] for key in ("title", "kind", "axis", "headline")}
            for name, figure in self.figures.items()
            if name in self.headline_figures
        }
        pictures = {"picture_folder": os.path.relpath(self.figure_folder, self.results)}
        requests = {
            "kernels": numerics,
            "headline": reports | {"figures": headlines},
            **{f"points/{name}": numerics | point.record() for name, point in self.points.items()},
            **{f"figures/{name}": reports | figure for name, figure in self.figures.items()},
            **({"audit": reports | self.audit | pictures} if self.audit else {}),
        }
        for name, request in requests.items():
            path = Path(self.results, "requests", f"{name}.json")
            data = json.dumps(request, default=lambda array: array.tolist()).encode()
            if not path.is_file() or path.read_bytes() != data:
                write_atomically(path, data, durable=False)

    @property
    def headline_figures(self) -> list[str]:
        return [name for name, figure in self.figures.items() if figure["headline"]]


def choose_study(configfiles: Sequence[Path], arguments: Mapping[str, Any]) -> Study:
    """The study that Snakemake's --configfile and --config ask for."""
    overrides = {key: str(value) for key, value in arguments.items()}
    files = [*configfiles, *([Path(overrides.pop("study"))] if "study" in overrides else [])]
    if len(files) > 1:
        raise InputError("study: give one config file; they are not merged")
    return load_study(files[0] if files else DEFAULT_CONFIG, overrides)


def load_study(path: Path, overrides: Mapping[str, str] | None = None) -> Study:
    """Reads and checks a config. `overrides` replace its defaults."""
    config = read_yaml(path, Config)
    sweeper = Sweeper(path.parent)
    figures, owners = {}, {"audit": "the audit's figure", "headline": "the table of headline rates"}
    with under("--config"):
        overriding = sweeper.single(dict(overrides or {}))
    with under(path):
        with under("defaults"):
            defaults = merged(sweeper.single(config.defaults), overriding)
        for name, figure in config.figures.items():
            with under(f"figures: {name}"):
                if (owner := owners.setdefault(file_name(name).lower(), name)) != name:
                    raise InputError(f"would share its files with {owner}; rename it")
                figures[file_name(name)] = plan_figure(name, figure, defaults, sweeper)
        with under("audit"):
            audit = (
                plan_audit(config.audit, [*figures], defaults, sweeper) if config.audit else None
            )
        links = {point.link.kind for point in sweeper.points.values()}
        for name in defaults.keys() & LINK_PARAMETERS.keys():
            if not links & set(LINK_PARAMETERS[name].links):
                raise InputError(f"defaults: {name}: has no meaning on any link of this study")
        subfolder = _subfolder(path)
    of_paper = [file_name(name) for name, figure in config.figures.items() if figure.paper_figure]
    return Study(
        f"results{subfolder}", f"figures{subfolder}", sweeper.points, figures, of_paper, audit
    )


def _subfolder(path: Path) -> str:
    """Any config but the default has folders of its own, so the paper's results stay untouched."""
    if path.resolve() == DEFAULT_CONFIG.resolve():
        return ""
    name = file_name(path.stem)
    if name.lower() in _RESERVED:
        raise InputError(f"a study cannot be called {name!r}; rename the file")
    return f"/{name}"
