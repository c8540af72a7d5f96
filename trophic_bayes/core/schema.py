"""Settings as users write them, with errors that name the key and suggest the nearest."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_serializer
from pydantic.fields import FieldInfo

from trophic_bayes.core.errors import InputError, Problem, suggest

Model = TypeVar("Model", bound=BaseModel)


class Settings(BaseModel):
    """A table of a study file, or the options of a method. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    yielding: ClassVar[set[str]] = set()
    """Keys whose defaults give way to a survey or another key, and so are not written out."""

    @model_serializer(mode="wrap")
    def _as_meant(self, written: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        unstated = self._unstated()
        return {name: value for name, value in written(self).items() if name not in unstated}

    def _unstated(self) -> set[str]:
        return self.yielding - self.model_fields_set


def key(description: str, unit: str = "", default: Any = ..., **rules: Any) -> Any:
    """Declare a key, as the manual lists it. A pure number's unit is "1"; a name has none."""
    return Field(default, description=description, json_schema_extra={"unit": unit}, **rules)


def unit_of(field: FieldInfo) -> str:
    """Read a key's unit back from the schema."""
    return str(extra["unit"]) if isinstance(extra := field.json_schema_extra, dict) else ""


def validate(model: type[Model], stated: Any, *, source: str = "", place: str = "") -> Model:
    """Validate settings, raising one InputError that lists everything wrong with them."""
    try:
        return model.model_validate(stated)
    except ValidationError as error:
        problems = [_explain(detail, model, source, place) for detail in error.errors()]
        raise InputError(*dict.fromkeys(problems)) from None


def _explain(detail: Mapping[str, Any], model: type[BaseModel], source: str, place: str) -> Problem:
    path = [key for key in detail["loc"] if not _is_union_label(key)]
    for key in path:
        place += f"[{key + 1}]" if isinstance(key, int) else f".{key}" if place else key
    if detail["type"] == "extra_forbidden":
        known = _keys_at(model, path[:-1])
        return Problem("This key is not known.", suggest(str(path[-1]), known), source, place)
    if detail["type"] == "missing":
        return Problem("This key is missing.", "Add it.", source, place)
    if detail["type"] == "value_error":
        return Problem(str(detail["ctx"]["error"]), "", source, place)
    message = detail["msg"].replace("Input should", "It should").replace("dictionary", "table")
    message = message.split(" or instance of")[0]
    found = repr(detail["input"])
    found = found if len(found) <= 60 else f"{found[:57]}..."
    return Problem(f"{found} is not valid here.", f"{message}.", source, place)


def _is_union_label(key: str | int) -> bool:
    """Pydantic names the member of a union in an error's path; a user never wrote that."""
    return isinstance(key, str) and (
        "[" in key or key in ("str", "int", "float", "bool") or key in _model_names()
    )


def _model_names(base: type[BaseModel] = BaseModel) -> set[str]:
    return {n for child in base.__subclasses__() for n in (child.__name__, *_model_names(child))}


def _keys_at(annotation: Any, path: list[str | int]) -> set[str]:
    """List the keys allowed in the table that `path` leads to."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not path:
            return set(fields) - {"domain", "parameters"}
        field = fields.get(str(path[0]))
        return _keys_at(field.annotation, path[1:]) if field else set()
    members = getattr(annotation, "__args__", ())
    if getattr(annotation, "__origin__", None) in (dict, list, tuple):
        path = path[1:]
    return {key for member in members for key in _keys_at(member, path)}
