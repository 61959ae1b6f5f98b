"""Declares policy parameters, and derives the model of an event that changes some of them."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, create_model
from pydantic.fields import FieldInfo

from .fields import Strict

ASSUMPTION = "Assumption"


class Section(Strict):
    """A group of parameters. Its validators check them against each other."""

    def must_sum_to_one(self, *names: str) -> None:
        total = math.fsum(getattr(self, name) for name in names)
        if not math.isclose(total, 1, abs_tol=1e-6):
            raise ValueError(f"expected {', '.join(names)} to sum to 1, got {total:.6g}")

    def must_not_fall(self, *names: str) -> None:
        values = [getattr(self, name) for name in names]
        if values != sorted(values):
            raise ValueError(f"expected {' <= '.join(names)}, got {', '.join(map(str, values))}")


def parameter(default: Any, meaning: str, source: str, **limits: Any) -> Any:
    """Declare a parameter with its default and where that default comes from."""
    return Field(default, description=meaning, json_schema_extra={"source": source}, **limits)


def section_type(annotation: object) -> type[Section] | None:
    """Return the annotation if it is a section, and None for a single parameter."""
    return annotation if isinstance(annotation, type) and issubclass(annotation, Section) else None


def optional_fields(section: type[Section]) -> dict[str, Any]:
    """Return a section's fields, each made optional, without the checks across parameters."""
    fields: dict[str, Any] = {}
    for name, field in section.model_fields.items():
        fields[name] = (_partial_type(field), Field(None, description=field.description))
    return fields


def _partial_type(field: FieldInfo) -> Any:
    if inner := section_type(field.annotation):
        return create_model(f"{inner.__name__}Change", __base__=Strict, **optional_fields(inner))
    return Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation


def flatten(values: Mapping[str, Any], section: type[Section]) -> dict[str, Any]:
    """Turn nested parameters into one entry for each dotted path."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if inner := section_type(section.model_fields[name].annotation):
            flat |= {f"{name}.{path}": leaf for path, leaf in flatten(value, inner).items()}
        else:
            flat[name] = value
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted paths back into nested parameters."""
    nested: dict[str, Any] = {}
    for path, value in flat.items():
        *sections, name = path.split(".")
        place = nested
        for section in sections:
            place = place.setdefault(section, {})
        place[name] = value
    return nested
