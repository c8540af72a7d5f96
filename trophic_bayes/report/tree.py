"""Read the parts of a results tree that are not draws."""

from __future__ import annotations

import json

import xarray as xr

from trophic_bayes.core.findings import Findings


def findings_of(tree: xr.DataTree) -> Findings:
    """Return everything that the stages had to tell."""
    return Findings.model_validate_json(str(tree["findings"]["json"].item()))


def with_findings(tree: xr.DataTree, findings: Findings) -> xr.DataTree:
    """Return a tree that holds these findings."""
    stored = tree.copy()
    stored["findings"] = xr.Dataset(
        {"json": xr.DataArray(findings.model_dump_json()).astype(object)}
    )
    return stored


def versions_of(tree: xr.DataTree) -> dict[str, str]:
    """Return the versions of the libraries that made the results."""
    return dict(json.loads(tree.attrs["versions"]))
